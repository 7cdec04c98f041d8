"""What RViz shows, as plain shapes. The visualizer and the bag export each turn them into their own `Marker`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil, isfinite

import numpy as np
import shapely

from mm_lmpc_ros.arrays import Array, as_rows
from mm_lmpc_ros.dynamics.trajectory import Rollout, Trajectory
from mm_lmpc_ros.experience.modes.stats import ModeStats
from mm_lmpc_ros.task.description import Description
from mm_lmpc_ros.views.palette import mode_colour, rgb
from mm_lmpc_ros.views.snapshot import drawn_axes, drawn_path, landmarks
from mm_lmpc_ros.world.body import placed
from mm_lmpc_ros.world.edges import ring_edges
from mm_lmpc_ros.world.occupancy import OccupancyMap

# The values of visualization_msgs/Marker.
ARROW, LINE_STRIP, LINE_LIST, SPHERE_LIST, TEXT, TRIANGLE_LIST = 0, 4, 5, 7, 9, 11
MOST_ROLLOUTS = 60  # in all modes together
_MOST_POINTS = 100  # of one rollout
_MOST_DOTS = 40
_MOST_EDGES = 20_000
_UNITS_ACROSS_A_TRACK = 15
_INK = "#222222"
_ANY_SITE = [[0.0, 0.0], [10.0, 0.0]]  # m; sizes the markers of a task that has no start and no goal


@dataclass(frozen=True, eq=False)
class Shape:
    """One RViz marker as plain data, with lengths in m."""

    namespace: str
    type: int
    points: Array  # rows of x and y; for TEXT, its one position
    size: float
    colour: str
    alpha: float = 1.0
    layer: int = 0  # higher ones are drawn over lower
    shades: Array | None = None  # for each point, how far its colour is faded to white
    text: str = ""

    @property
    def height(self) -> float:
        return 0.002 * self.layer

    @property
    def scale(self) -> tuple[float, float, float]:
        if self.type in (LINE_STRIP, LINE_LIST):
            return self.size, 0.0, 0.0
        if self.type == TEXT:  # RViz 2 takes x for the width of a space
            return 0.4 * self.size, 0.0, self.size
        return (self.size, 2.5 * self.size, 0.0) if self.type == ARROW else (self.size, self.size, self.size)

    @property
    def rgba(self) -> tuple[float, ...]:
        return (*rgb(self.colour), self.alpha)

    @property
    def point_colours(self) -> list[tuple[float, ...]]:
        shades = [] if self.shades is None else self.shades.tolist()
        return [(*(part + (1 - part) * shade for part in rgb(self.colour)), self.alpha) for shade in shades]


def _thinned(rows: Array, most: int = _MOST_POINTS) -> Array:
    return rows[np.linspace(0, len(rows) - 1, min(len(rows), most)).round().astype(int)]


def _ring(centre: Sequence[float] | Array, radius: float) -> Array:
    return np.array(shapely.Point(centre).buffer(radius, quad_segs=8).exterior.coords)


def _map_edges(grid: OccupancyMap) -> Array:
    """The map's outline, m. Cells are merged, two by two, until it is small enough to send."""
    while len(edges := grid.edges()) > _MOST_EDGES:
        rows, columns = (ceil(size / 2) for size in grid.blocked.shape)
        padded = np.ones((2 * rows, 2 * columns), dtype=bool)
        padded[: grid.blocked.shape[0], : grid.blocked.shape[1]] = grid.blocked
        grid = replace(
            grid, blocked=padded.reshape(rows, 2, columns, 2).max(axis=(1, 3)), resolution=2 * grid.resolution
        )
    return edges


class Scene:
    """The builder of a task's markers. Sizes scale with the span of its start, goal or stops, or its finish line."""

    def __init__(self, description: Description, to_go: Callable[[Trajectory], Array] | None = None) -> None:
        """`to_go`, the cost-to-go, needs a scenario's own code. Without it, safe sets are shaded by the steps left."""
        self._description = description
        self._to_go = to_go or (lambda trajectory: np.arange(len(trajectory), -1, -1))
        self._landmarks = landmarks(description)
        self._places = np.array([point for _, point in self._landmarks] or _ANY_SITE)
        self._unit = (float(np.linalg.norm(np.ptp(self._places, axis=0))) or 1.0) / 100
        if description.line:
            self._unit = float(np.linalg.norm(np.diff(description.line.ends, axis=0))) / _UNITS_ACROSS_A_TRACK

    def world(self) -> list[Shape]:
        world, unit = self._description.world, self._unit
        shapes = []
        if world.grid:
            shapes.append(Shape("map", LINE_LIST, _map_edges(world.grid).reshape(-1, 2), 0.3 * unit, _INK))
        if outlines := [obstacle.outline(0.05 * unit) for obstacle in world.obstacles]:
            pieces = [
                piece
                for outline in outlines
                for piece in shapely.get_parts(shapely.delaunay_triangles(outline))
                if outline.contains(piece.centroid)
            ]
            shapes.append(Shape("obstacles", TRIANGLE_LIST, ring_edges(pieces)[:, 0], 1.0, "#BBBBBB"))
            shapes.append(Shape("obstacles", LINE_LIST, ring_edges(outlines).reshape(-1, 2), 0.2 * unit, _INK, layer=1))
        if line := self._description.line:
            shapes.append(Shape("start", LINE_STRIP, line.ends, 0.3 * unit, _INK, layer=5))
        for name, point in self._landmarks:
            space = "stops" if self._description.tour else name
            shapes.append(Shape(space, LINE_STRIP, _ring(point, 1.5 * unit), 0.3 * unit, _INK, layer=5))
            shapes.append(Shape(space, TEXT, np.array([point]) - (0, 4 * unit), 2.5 * unit, _INK, layer=6, text=name))
        return shapes

    def seen(self, points: Array) -> list[Shape]:
        """The markers of the static obstacles that a laser has seen, from `points` as rows of x and y, m."""
        return [Shape("seen", SPHERE_LIST, _thinned(points, _MOST_EDGES), 0.5 * self._unit, _INK, layer=1)] * bool(
            len(points)
        )

    def modes(
        self,
        modes: Sequence[ModeStats],
        history: Sequence[tuple[Rollout, bool]],
        selected: int | None,
        scores: Mapping[int, float],
    ) -> list[Shape]:
        """Each mode's paths, safe set and label. `history` has (rollout, is in a safe set), each mode's best first."""
        unit, shapes = self._unit, []
        paths = {rollout.uid: drawn_path(self._description, rollout) for rollout, _ in history}
        everything = np.vstack([self._places, *paths.values()])
        corner = np.array([self._places[:, 0].mean(), everything[:, 1].min() - 8 * unit])
        for row, stats in enumerate(modes):
            own = [(rollout, safe) for rollout, safe in history if rollout.mode == stats.mode]
            if not own:
                continue
            chosen, name, colour = stats.mode == selected, f"mode_{stats.mode}", mode_colour(stats.mode)
            for rollout, safe in own:
                path = _thinned(paths[rollout.uid])
                shapes.append(Shape(name, LINE_STRIP, path, 0.12 * unit, colour, 0.4, layer=2))
                if safe:
                    shades = 0.7 * self._share_to_go(rollout)
                    shapes.append(
                        Shape(
                            name,
                            SPHERE_LIST,
                            _thinned(paths[rollout.uid], _MOST_DOTS),
                            (1.7 if chosen else 1.2) * unit,
                            colour,
                            1.0,
                            4,
                            shades,
                        )
                    )
            best, _ = own[0]
            width = (0.7 if chosen else 0.35) * unit
            shapes.append(Shape(name, LINE_STRIP, _thinned(paths[best.uid]), width, colour, layer=3 + chosen))
            score = scores.get(stats.mode, np.inf)
            label = f"mode {stats.mode}: best {stats.best_cost:.4g}, runs {stats.runs}, score "
            label += f"{score:.4g}" if isfinite(score) else "none"
            label += ", blocked" * stats.blocked
            label = f"{leg}, {label}" if (leg := self._description.leg_title(stats.leg)) else label
            place = np.array([corner - (0, 3.6 * unit * row)])
            text = f"> {label} <" if chosen else label
            shapes.append(Shape(name, TEXT, place, (3.0 if chosen else 2.3) * unit, colour, layer=6, text=text))
        return shapes

    def _share_to_go(self, rollout: Rollout) -> Array:
        to_go = self._to_go(rollout.trajectory)
        return np.clip(_thinned(to_go / (to_go[0] or 1.0), _MOST_DOTS), 0, 1)

    def vehicle(self, state: Array, plan: Array | None, mode: int | None) -> list[Shape]:
        """The markers of the vehicle's outline and heading, and of `plan`, which has the planned states."""
        axes, names, unit = drawn_axes(self._description), list(self._description.states), self._unit
        body = self._description.body
        here, radius = state[axes], max(body.half_width, 1.2 * unit)
        outline = (
            as_rows(placed(np.append(body.corners, body.corners[0]), state[None])[0])
            if body.swing
            else _ring(here, radius)
        )
        shapes = [Shape("vehicle", LINE_STRIP, outline, 0.4 * unit, _INK, layer=8)]
        if "yaw" in names:
            yaw = state[names.index("yaw")]
            tip = here + 2 * radius * np.array([np.cos(yaw), np.sin(yaw)])
            shapes.append(Shape("vehicle", ARROW, np.array([here, tip]), 0.3 * radius, _INK, layer=8))
        if plan is not None:
            shapes.append(Shape("plan", LINE_STRIP, plan[:, axes], 0.4 * unit, _INK, layer=7))
            shapes.append(Shape("plan", SPHERE_LIST, plan[-1:, axes], 2 * unit, mode_colour(mode), layer=7))
        return shapes
