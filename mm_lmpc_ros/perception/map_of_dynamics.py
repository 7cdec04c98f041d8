"""The map of dynamics: the ground over which obstacles have been seen to move."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.world.points import Points

_SPACING = 0.1  # m between its points
_WIDTH = 0.2  # m about each point that count as covered
_OVERSHOOT = 0.3  # m by which that width, and a track that lags, carry the map past a turning point
_FARTHEST = 5.0  # m that are looked ahead
_MOST = 20_000  # points; the oldest go first


@dataclass(frozen=True, eq=False)
class MapOfDynamics:
    """Points along past tracks. Someone may turn back at any moment, but hardly midway along a much-used stretch."""

    points: Array = field(default_factory=lambda: np.zeros(0, dtype=complex))

    @cached_property
    def _index(self) -> Points:
        return Points(self.points)

    def covers(self, points: Array, width: float = _WIDTH) -> Array:
        """A mask of the `points` that lie within `width`, m, of the map."""
        return np.isfinite(self._index.distance(points, width))

    def with_steps(self, steps: list[tuple[complex, complex]]) -> "MapOfDynamics":
        """The map with these segments of tracks added, each as its start and end."""
        new = Points.along(np.array([[[one.real, one.imag] for one in step] for step in steps]), _SPACING).points
        new = new[~self.covers(new, _SPACING)]
        return MapOfDynamics(np.concatenate([self.points, new])[-_MOST:]) if len(new) else self

    def length_ahead(self, place: complex, direction: complex) -> float | None:
        """How far the map goes on along a unit `direction`, m: inf if too far to matter, None if `place` is off it."""
        distances = np.arange(0.0, _FARTHEST, _SPACING)
        is_on_it = self.covers(place + direction * distances)
        if is_on_it.all():
            return np.inf
        return max(distances[is_on_it.argmin()] - _OVERSHOOT, 0.0) if is_on_it[0] else None
