"""One sweep of a planar laser."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, tau

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.world.body import Body, seen_from

_FINEST = 1e-5  # rad
_BRIDGED = 0.2  # rad; behind a post, or a few beams without an answer, it is taken to be as clear as on both sides


@dataclass(frozen=True, eq=False)
class Scan:
    """A laser scan placed in the plane. The beams fan out anticlockwise. Points are complex numbers, x + iy, in m."""

    origin: complex  # of the beams
    first: float  # the direction of the first beam, rad
    increment: float  # rad, above 0
    ranges: Array  # m; inf where nothing is within `reach`, and NaN where a beam tells nothing
    reach: float  # m, the laser's maximum range
    stamp: float = 0.0  # s, on any clock that does not jump in a drive
    age: float = 0.0  # s by which it is older than the state that it comes with

    @property
    def is_sound(self) -> bool:
        """Whether the scan's geometry is finite and plausible: a check for scans from outside."""
        is_finite = np.isfinite([self.origin, self.first, self.reach, self.stamp, self.age]).all()
        return bool(is_finite and len(self.ranges) > 1 and self.reach > 0 and _FINEST < self.increment < np.pi + 0.1)

    @cached_property
    def returns(self) -> Array:
        """The points that were hit, in the order of the beams."""
        beams = np.flatnonzero(np.isfinite(self.ranges))
        return np.array(self.origin + self.ranges[beams] * np.exp(1j * (self.first + self.increment * beams)))

    def moved(self, before: Array, after: Array) -> "Scan":
        """The scan as it lies if the robot's pose is not `before` but `after`. Both begin with x, y and yaw."""
        turn = float(after[2] - before[2])
        origin = complex(*after[:2]) + (self.origin - complex(*before[:2])) * np.exp(1j * turn)
        return replace(self, origin=complex(origin), first=self.first + turn)

    def without_body(self, pose: Array, body: Body) -> "Scan":
        """The scan with NaN for each beam that ends inside the robot at `pose`."""
        directions = np.exp(1j * (self.first + self.increment * np.arange(len(self.ranges))))
        ends = self.origin + np.minimum(self.ranges, self.reach) * directions
        return replace(
            self, ranges=np.where(body.distance(seen_from(pose[None], np.nan_to_num(ends))[0]) < 0, np.nan, self.ranges)
        )

    @cached_property
    def _all_round(self) -> Array:
        """How far each beam got, with NaN for those that a full turn would have besides."""
        missing = max(ceil(tau / self.increment - 0.5) - len(self.ranges), 0)
        return np.concatenate([np.minimum(self.ranges, self.reach), np.full(missing, np.nan)])

    @cached_property
    def _bridged(self) -> Array:
        lengths, count = self._all_round, len(self._all_round)
        known = np.flatnonzero(~np.isnan(lengths))
        if not len(known):
            return np.zeros(count)
        known = np.concatenate([known[-1:] - count, known, known[:1] + count])
        following = np.searchsorted(known, np.arange(count))
        before, after = known[following - 1], known[following]
        between = np.minimum(lengths[before % count], lengths[after % count])
        return np.where(np.isnan(lengths), between * ((after - before - 1) * self.increment <= _BRIDGED), lengths)

    def _towards(self, lengths: Array, points: Array) -> Array:
        beam = np.minimum((np.angle(points - self.origin) - self.first) % tau // self.increment, len(lengths) - 1)
        return np.array(np.minimum(lengths[beam.astype(int)], lengths.take(beam.astype(int) + 1, mode="wrap")))

    def measured_towards(self, points: Array) -> Array:
        """The shorter range, m, of the two beams beside each point; NaN if one of them tells nothing."""
        return self._towards(self._all_round, points)

    def looks_towards(self, directions: Array) -> Array:
        """Whether the scan tells anything of what lies in each direction, rad."""
        return np.array(self._towards(self._bridged, self.origin + np.exp(1j * directions)) > 0)

    def shows_free(self, points: Array) -> Array:
        """Which points lie in the space that the laser has looked through."""
        return np.array(np.abs(points - self.origin) < self._towards(self._bridged, points))
