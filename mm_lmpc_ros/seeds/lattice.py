"""A way that a car can drive forwards, for when it does not face along the shortest one."""

from math import ceil, tau

import numpy as np
import shapely

from mm_lmpc_ros.arrays import Array, as_complex, wrap
from mm_lmpc_ros.task.scenario import Scenario

_HEADINGS = 24  # a step at the tightest turn changes the yaw by one of them
_TURNS = np.array([0.0, -0.5, 0.5, -1.0, 1.0]) * tau / _HEADINGS  # of a step, the gentler first
_MOST_CELLS = 150_000  # of the free space; beyond that, they grow, and the turns widen with them
_KEPT = 0.8  # share of the gap at the start and at the goal that may be asked for in between


def forward_way(scenario: Scenario, radius: float, margin: float) -> Array | None:
    """A polyline from the start's pose to the goal's, with no turn tighter than `radius`.

    A breadth-first search over arcs of one length. As in hybrid A* (Dolgov et al., 2008), poses are continuous, and
    only the first to reach a cell of position and yaw goes on.
    """
    system, world, ends = scenario.system, scenario.world, scenario.route(scenario.start[None])[1:]
    if not world.is_empty:
        margin = min(margin, _KEPT * world.gaps(ends).min())
    turning_circles = np.vstack([ends - 2 * radius, ends + 2 * radius])
    free = world.free_space(world.radius + max(margin, 0.0), max(margin / 4, 1e-3), turning_circles)
    free = min(shapely.get_parts(free), key=shapely.Point(ends[0]).distance, default=free)
    shapely.prepare(free)
    step = max(radius * tau / _HEADINGS, np.sqrt(2 * free.area / _MOST_CELLS))
    shares = np.linspace(0, 1, ceil(step / max(world.radius, 0.02)) + 1)[1:, None]  # so that no thin wall is jumped
    (start, goal), goal_yaw = as_complex(ends), system.named(scenario.goal.state)["yaw"]
    is_yaw_free = not system.named(scenario.goal.fixed)["yaw"]

    places, yaws, bending = np.array([start]), np.array([system.named(scenario.start)["yaw"]]), np.zeros(1)
    layers: list[tuple[Array, Array]] = []  # the places after each step, and the index of the place before each
    seen: set[int] = set()
    while len(places):
        parents, turns = np.repeat(np.arange(len(places)), len(_TURNS)), np.tile(_TURNS, len(places))
        chords = places[parents] + shares * step * np.exp(1j * (yaws[parents] + turns / 2))
        places, yaws, bending = chords[-1], yaws[parents] + turns, bending[parents] + turns**2
        clear = np.flatnonzero(shapely.contains_xy(free, chords.real, chords.imag).all(axis=0))
        clear = clear[np.argsort(bending[clear], kind="stable")]
        cells, first = np.unique(_cells(places[clear] - start, yaws[clear], step), return_index=True)
        kept = clear[first[[cell not in seen for cell in cells.tolist()]]]
        seen.update(cells.tolist())
        places, yaws, bending = places[kept], yaws[kept], bending[kept]
        layers.append((places, parents[kept]))
        misses = np.maximum(
            np.abs(places - goal) / step, 0.0 if is_yaw_free else np.abs(wrap(yaws - goal_yaw)) / _TURNS[-1]
        )
        if misses.min(initial=np.inf) <= 1:
            way = np.array([start, *_traced(layers, int(misses.argmin()))[:-1], goal])
            return np.column_stack([way.real, way.imag])
    return None


def _cells(offsets: Array, yaws: Array, step: float) -> Array:
    """A number for each cell. A step always leaves its cell."""
    columns, rows = (np.floor(part * np.sqrt(2) / step).astype(np.int64) for part in (offsets.real, offsets.imag))
    return np.array((columns * 2**24 + rows) * _HEADINGS + np.round(yaws / _TURNS[-1]).astype(np.int64) % _HEADINGS)


def _traced(layers: list[tuple[Array, Array]], index: int) -> list[complex]:
    way = []
    for places, parents in reversed(layers):
        way.append(places[index])
        index = parents[index]
    return way[::-1]
