"""The figures that show the task from above. Each function draws on axes that it is given."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Circle
from matplotlib.transforms import Affine2D

from mm_lmpc_ros.arrays import Array, as_rows
from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.errors import PlaceError
from mm_lmpc_ros.task.description import Description
from mm_lmpc_ros.views.drawing import ALARM, MOST_RUNS, SEED, legend
from mm_lmpc_ros.views.findings import marked_places
from mm_lmpc_ros.views.palette import mode_colour
from mm_lmpc_ros.views.snapshot import Snapshot, best_first, drawn_axes, drawn_path, drawn_poses, landmarks, mode_label
from mm_lmpc_ros.views.units import cost_text, unit_of, with_unit
from mm_lmpc_ros.world.body import Body, Disc, placed, sweeps_of

_MOST_FOOTPRINTS = 25
_LEAST_ROBOT = 0.008  # of the scene's size, as a radius
_SQUARE = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
_PLACE_COLOURS = {"slow": "#F0A0A0", "slippery": "#9CCFF0", "unpredictable": "#C9B3E6", "near miss": "#F3DE8A"}


def draw_scene(axes: Axes, description: Description, whole_room: bool = True) -> None:
    """Draw obstacles, map, start and goal. The view holds what is drawn so far, and with `whole_room` all obstacles."""
    world = description.world
    for index, (name, (x, y)) in enumerate(landmarks(description)):
        axes.plot(x, y, "*" if index else "o", color="black", markersize=7 if index else 5, zorder=4)
        axes.annotate(name, (x, y), xytext=(0, 9), textcoords="offset points", ha="center", zorder=5)
        if (index or description.tour) and (tolerance := goal_radius(description)):
            axes.add_patch(Circle((x, y), tolerance, fill=False, linestyle=":", linewidth=1.0, zorder=4))
    if description.line:
        axes.plot(*description.line.ends.T, color="black", linewidth=1.2)
    shown = axes.dataLim.get_points().copy()
    for outline in world.outlines:
        corners = np.array(outline.simplify(outline.length / 2000).exterior.coords)
        axes.fill(*corners.T, facecolor="#CCCCCC", edgecolor="#555555", linewidth=0.8)
        shown = np.vstack([shown, corners]) if whole_room else shown
    if grid := world.grid:
        rows, columns = grid.blocked.shape
        place = Affine2D().scale(grid.resolution).rotate(grid.origin[2]).translate(*grid.origin[:2]) + axes.transData
        blocked = np.ma.masked_equal(grid.blocked.view(np.uint8), 0)
        extent = (0, columns, 0, rows)
        axes.imshow(blocked, cmap="Greys", vmin=0, vmax=2, origin="lower", extent=extent, transform=place, zorder=1)
        shown = np.vstack([shown, grid.edges().reshape(-1, 2)]) if whole_room else shown
    shown = shown[np.isfinite(shown).all(axis=1)] if np.isfinite(shown).any() else np.zeros((1, 2))
    low, high = shown.min(axis=0), shown.max(axis=0)
    size = np.full(2, (high - low).max()) if description.position else high - low
    pad = (0.04 if whole_room else 0.1) * np.where(size > 0, size, 1.0)
    names = [list(description.states)[index] for index in drawn_axes(description)]
    xlabel, ylabel = (with_unit(name, unit_of(description, name)) for name in names)
    axes.set(xlim=(low[0] - pad[0], high[0] + pad[0]), ylim=(low[1] - pad[1], high[1] + pad[1]))
    axes.set(xlabel=xlabel, ylabel=ylabel, aspect="equal" if description.position else "auto")


def goal_radius(description: Description) -> float:
    """The position tolerance, m, of the goal or a stop; 0 if that is no circle in the plane."""
    names = [list(description.states)[index] for index in description.position]
    if description.laps or not names or not set(names) <= set(description.goal_tolerance):
        return 0.0
    return description.goal_tolerance[names[0]]


def draw_routes(axes: Axes, description: Description, rollouts: Sequence[Rollout], names: Mapping[int, str]) -> None:
    """Draw the rollouts' paths over the scene: seeds dashed, runs thin, and the best of each mode bold."""
    best: dict[int | None, Rollout] = {}
    for rollout in () if description.is_any_goal else best_first(rollouts):  # trips have too many modes to label
        best.setdefault(rollout.mode, rollout)
    every = len(rollouts) // MOST_RUNS + 1
    for index, rollout in enumerate(rollouts):
        path = drawn_path(description, rollout)
        if not rollout.success:
            axes.plot(*path[-1], "x", color=ALARM)
        if index % every == 0 or not rollout.iteration:
            colour, style = mode_colour(rollout.mode if rollout.usable else None), "-" if rollout.iteration else "--"
            axes.plot(*path.T, style, color=colour, linewidth=0.8, alpha=0.35 if rollout.iteration else 0.8)
    for mode, rollout in sorted(best.items(), key=lambda item: item[0] or 0):
        label = f"{mode_label(mode, names)}: {cost_text(description, rollout.cost)}" + SEED * (not rollout.iteration)
        look: Any = {"linewidth": 2.4} if rollout.iteration else {"linewidth": 0.8, "linestyle": "--"}
        axes.plot(*drawn_path(description, rollout).T, color=mode_colour(mode), label=label, **look)
        poses = drawn_poses(description, rollout)
        if description.world.footprint:
            _draw_footprints(axes, description.body, poses, mode_colour(mode))
        else:
            _draw_footprints(axes, description.body, poses[:1], "#555555")
    draw_scene(axes, description)
    legend(axes)


def _draw_footprints(axes: Axes, body: Body, poses: Array, colour: str) -> None:
    """Draw the robot's outline at both ends of `poses`, and about once for each of its lengths in between."""
    if not body.outer_radius:
        return
    swept = np.cumsum(np.append(0.0, sweeps_of(poses, body.swing)))
    count = int(np.clip(swept[-1] / (2 * body.outer_radius), 1, _MOST_FOOTPRINTS)) + 1
    for outline in placed(body.corners, poses[np.searchsorted(swept, np.linspace(0, swept[-1], count))]):
        axes.fill(outline.real, outline.imag, fill=False, edgecolor=colour, linewidth=0.6, alpha=0.7)


def draw_seen(axes: Axes, snapshot: Snapshot) -> None:
    if len(snapshot.seen):
        axes.plot(*snapshot.seen.T, ".", color="#555555", markersize=1.5, label="seen by the laser")


def draw_learned_routes(axes: Axes, snapshot: Snapshot) -> None:
    draw_seen(axes, snapshot)
    draw_routes(axes, snapshot.description, snapshot.rollouts, snapshot.mode_names)


def draw_speeds(axes: Axes, snapshot: Snapshot) -> None:
    """Draw the best run of each leg, coloured by its ground speed, m/s."""
    description, runs = snapshot.description, snapshot.best_of_each_leg
    paths = [drawn_path(description, run) for run in runs]
    segments = np.concatenate([np.stack([path[:-1], path[1:]], axis=1) for path in paths])
    speeds = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1) / description.dt
    line = LineCollection(list(segments), array=speeds, cmap="viridis", linewidths=3.5, capstyle="round", zorder=3)
    line.set_clim(0, speeds.max(initial=1e-9))
    axes.add_collection(line)
    for run in runs:
        _draw_footprints(axes, description.body, drawn_poses(description, run), "#777777")
    draw_scene(axes, description, whole_room=False)
    axes.figure.colorbar(line, cax=axes.inset_axes((1.03, 0, 0.03, 1)), label="speed, m/s")


def squares_about(points: Array, side: float) -> list[Array]:
    return list(points[:, None] + side * _SQUARE)


def shade_places(axes: Axes, kind: str) -> PolyCollection:
    """Add a legend entry and an empty collection of squares, for one kind of the traction map's marked points."""
    squares = PolyCollection([], facecolors=_PLACE_COLOURS[kind], antialiaseds=False, zorder=0.5)
    axes.add_collection(squares, autolim=False)
    axes.plot([], [], "s", color=_PLACE_COLOURS[kind], label=f"found: {kind}")
    return squares


def draw_places(axes: Axes, snapshot: Snapshot) -> None:
    """Draw the traction map's marked points, under the best run."""
    assert snapshot.identified is not None
    places = snapshot.identified.traction_map
    for kind, marked in reversed(marked_places(snapshot.identified).items()):
        shade_places(axes, kind).set_verts(squares_about(places.points[marked], places.spacing))
    for index, run in enumerate(snapshot.best_of_each_leg):
        path = drawn_path(snapshot.description, run)
        axes.plot(*path.T, color="#333333", linewidth=1.0, label="" if index else "the best run")
    draw_seen(axes, snapshot)
    draw_scene(axes, snapshot.description)
    legend(axes)


def draw_refusal(axes: Axes, refusal: PlaceError, body: Body) -> None:
    """Draw the recording that was refused, and the robot at the position that the error names."""
    if refusal.path is not None:
        axes.plot(*refusal.path.T, color=ALARM, linewidth=1.2, label="the recording", zorder=3)
    if refusal.spot is not None:
        shape = body if len(refusal.spot) > 2 else Disc(body.inner_radius)  # without a yaw, what it surely covers
        (outline,) = placed(shape.corners, np.append(refusal.spot, 0.0)[None])
        axes.fill(*as_rows(outline).T, facecolor=ALARM, alpha=0.3, zorder=3)
        axes.plot(*refusal.spot[:2], "x", color=ALARM, markersize=14, markeredgewidth=2, label="refused here", zorder=4)


def robot_outline(description: Description, axes: Axes) -> Array:
    """The robot's outline for an animation, m, as x + iy in its own frame. One too small to see is enlarged."""
    least = _LEAST_ROBOT * max(np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim()))
    body = description.body if description.body.outer_radius >= least else Disc(least)
    if isinstance(body, Disc) and description.robot:  # a spoke shows where it faces
        return np.array([0, *body.corners, body.corners[0]])
    return body.corners
