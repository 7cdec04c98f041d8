"""Where a lap ends."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.world.winding import signature
from mm_lmpc_ros.world.world import World

_DRAWN, _FINE = 5.0, 0.01  # m to each side at most, and between the points that are tried


@dataclass(frozen=True, eq=False)
class FinishLine:
    """The line through the start, across its yaw. To each side it reaches as far as can be seen from the start."""

    start: Array
    yaw: float
    world: World

    @property
    def forwards(self) -> Array:
        return np.array([np.cos(self.yaw), np.sin(self.yaw)])

    @property
    def leftwards(self) -> Array:
        return np.array([-np.sin(self.yaw), np.cos(self.yaw)])

    @property
    def ends(self) -> Array:
        """The points where the line meets a wall to the right and to the left, for drawing."""
        ends = []
        for side in (-1, 1):
            points = self.start + np.outer(side * np.arange(0, _DRAWN, _FINE), self.leftwards)
            ends.append(points[np.argmax(self._walls.inside(points)) or -1])
        return np.array(ends)

    def beyond(self, points: Array) -> Array:
        """The signed distance of each point past the line, m."""
        return np.array((points - self.start) @ self.forwards)

    def is_crossed(self, before: Array, after: Array) -> bool:
        """Whether the segment between two positions crosses the line forwards."""
        behind, past = self.beyond(before), self.beyond(after)
        if not behind < 0 <= past:
            return False
        return self.is_in_sight(before + (after - before) * behind / (behind - past))

    @cached_property
    def _walls(self) -> World:
        return self.world.without_specks()

    def is_in_sight(self, point: Array) -> bool:
        """Whether no wall lies between the start and `point`."""
        return bool(self._walls.clearance(np.array([self.start, point]))[0] > -self.world.radius)

    def crossings(self, path: Array) -> list[int]:
        """The indices of a path's points that come just after a forward crossing."""
        is_behind = self.beyond(path) < 0
        forwards = np.flatnonzero(is_behind[:-1] & ~is_behind[1:]).tolist()
        return [step + 1 for step in forwards if self.is_crossed(*path[step : step + 2])]

    def goes_round(self, path: Array) -> bool:
        """Whether a path from the line to the line encloses anything. One that only wavers over it does not."""
        return bool(signature(np.vstack([self.start, path, self.start]), self.world.anchors).any())

    def is_a_lap(self, path: Array) -> bool:
        return any(self.goes_round(path[: step + 1]) for step in self.crossings(path))
