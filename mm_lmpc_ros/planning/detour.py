"""The replanner's search for a path round observed obstacles, back to the route."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array, as_rows
from mm_lmpc_ros.perception.cloud import RANGE_ERROR
from mm_lmpc_ros.perception.seen_world import SeenWorld
from mm_lmpc_ros.planning.elastic_band import centred, pulled_taut
from mm_lmpc_ros.planning.wavefront import Window, cheapest_way
from mm_lmpc_ros.world.points import Points

LEAST_ROOM = RANGE_ERROR + 0.015  # m to each side, in the middle of a passage that counts as open
_ROOM, _NEARNESS = 0.25, 1.5  # m of wanted clearance; with none of it, a metre costs this many more
_TIGHT, _TIGHTNESS = 0.06, 15.0  # m below which the robot would have to crawl, and a metre's extra cost at no gap
_CRAMPING = 2.0  # a metre's extra cost with none of the room that a footprint needs to turn
_SHUNNED = 0.15  # m about a position at which the robot got stuck
_STRETCHES = (1.25, 2.5, 6.0, 20.0)  # path lengths searched in turn, in multiples of (straight distance + 2 m)
_CELLS_ALONG, _FINEST, _MOST_CELLS = 350, 0.04, 3_000_000
_SURROUNDS = 1.0  # m outside everything, beyond which no way gains anything


@dataclass(frozen=True, eq=False)
class Request:
    """The query for a detour. Points are complex numbers, m."""

    lead: Array  # the way begins with these
    heading: float  # at their end, rad
    turning_radius: float  # m
    targets: Array  # it ends on one of these
    to_go: Array  # m from each
    shunned: Array  # positions to keep away from


def find_detour(world: SeenWorld, request: Request) -> Generator[int, None, tuple[Array, int] | None]:
    """Search for a detour. Yields the work done, in cells; returns its points and its target's index, or None."""
    start, target = request.lead[-1], request.targets[-1]
    known = np.concatenate([world.cloud.points, world.mapped.border.points, request.targets, [start]])
    low, high = (
        end(as_rows(known), axis=0) + sign * (world.body.outer_radius + _SURROUNDS)
        for end, sign in ((np.min, -1), (np.max, 1))
    )
    low, high = (
        np.minimum(low, as_rows(start) - 3 * request.turning_radius),
        np.maximum(high, as_rows(start) + 3 * request.turning_radius),
    )
    yield len(known) // 10
    for stretch in _STRETCHES:
        longest = stretch * (abs(target - start) + 2.0) + 7 * request.turning_radius
        cell = min(max(longest / _CELLS_ALONG, _FINEST), world.body.half_width / 2.5)
        middle = as_rows((start + target) / 2)
        first, last = np.maximum(low, middle - longest / 2), np.minimum(high, middle + longest / 2)
        if np.prod(last - first) > _MOST_CELLS * cell**2:
            break
        window = Window(complex(*first), complex(*last), cell)
        prices = _Prices(world, request, cell, longest)
        if found := (yield from cheapest_way(window, start, request.targets, request.to_go, prices)):
            points = np.concatenate([request.lead, found[0][1:-1], request.targets[[found[1]]]])
            points = yield from pulled_taut(world, points, _ROOM, prices.is_barred)
            points[1:-1] = centred(world, points, _TIGHT, _TIGHT)[0][1:-1]
            return points, found[1]
        if not prices.has_cut_off:
            break
    return None


class _Prices:
    """The cost of a metre at each point of the search, or inf where the path may not go."""

    def __init__(self, world: SeenWorld, request: Request, cell: float, longest: float) -> None:
        self._world, self._request, self._longest, self._shunned = world, request, longest, Points(request.shunned)
        self._aside = cell / 2  # by which the middle of a passage may lie beside that of a cell
        self.has_cut_off = False

    def __call__(self, points: Array) -> Array:
        request = self._request
        start, gaps = request.lead[-1], self._world.border_gaps(points, _ROOM)
        prices = 1 + _NEARNESS * (1 - gaps / _ROOM) ** 2 + _TIGHTNESS * np.maximum(1 - gaps / _TIGHT, 0) ** 2
        if to_turn := min(self._world.body.outer_radius - self._world.body.half_width, _ROOM):
            prices += _CRAMPING * np.maximum(1 - gaps / to_turn, 0)
        is_by_the_start = np.abs(points - start) < min(
            _SHUNNED, self._world.body.half_width / 2
        )  # which may be too near something
        is_closed = ((gaps + self._aside < LEAST_ROOM) & ~is_by_the_start) | self.is_barred(points)
        is_too_far = np.abs(points - start) + np.abs(points - request.targets[-1]) > self._longest
        self.has_cut_off |= bool((is_too_far & ~is_closed).any())
        return np.where(is_closed | is_too_far, np.inf, prices)

    def is_barred(self, points: Array) -> Array:
        """Whether each point is shunned or, for a car, just behind it or inside the circles of its tightest turns."""
        request, radius = self._request, self._request.turning_radius
        ahead = (points - request.lead[-1]) * np.exp(-1j * request.heading)
        is_shunned = np.isfinite(self._shunned.distance(points, _SHUNNED)) & (np.abs(ahead) > _SHUNNED / 2)
        is_in_a_circle = np.abs(ahead.real + 1j * (np.abs(ahead.imag) - radius - 2 * self._aside)) < radius
        is_behind = (-radius < ahead.real) & (ahead.real < 0) & (np.abs(ahead.imag) < radius)
        return np.array(is_shunned | is_in_a_circle | is_behind)
