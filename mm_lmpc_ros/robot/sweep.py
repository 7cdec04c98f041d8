"""One `sensor_msgs/LaserScan`: what its ranges mean, and where its beams lay."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, nan, tau

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.motion import Motion, Pose, compose
from mm_lmpc_ros.files import limits
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.robot.laser_drivers import DRIVERS, Timing
from mm_lmpc_ros.robot.settings import LaserSettings

_FARTHEST = 30.0  # m; beyond that, the beams are too far apart to be of use
_LONGEST_SWEEP = 0.5  # s


@dataclass(frozen=True)
class Mount:
    """The laser's pose on the robot."""

    pose: Pose  # in the base's frame
    is_upside_down: bool = False


@dataclass(frozen=True, eq=False)
class Sweep:
    """The fields of one `LaserScan` message, in s, rad and m."""

    stamp: float
    frame: str
    angle_min: float
    angle_increment: float
    time_increment: float
    range_min: float
    range_max: float
    ranges: Array

    @property
    def is_usable(self) -> bool:
        fan = Scan(0j, self.angle_min, abs(self.angle_increment), self.ranges, min(self.range_max, _FARTHEST))
        return fan.is_sound and len(self.ranges) <= limits.BEAMS and 0 <= self.range_min < self.range_max

    @property
    def duration(self) -> float:
        """Seconds from the earliest beam to the latest; 0 if `time_increment` cannot be true."""
        seconds = abs(self.time_increment) * (len(self.ranges) - 1)
        return seconds if seconds < _LONGEST_SWEEP else 0.0

    def reach(self, settings: LaserSettings) -> float:
        """How far a beam without a return shows free space, m."""
        return min(self.range_max, DRIVERS[settings.scan_driver].reach, _FARTHEST)

    def lengths(self, settings: LaserSettings) -> Array:
        """The ranges, m, as a Scan has them. By REP 117, -inf is too near, inf is no return, and NaN is an error.

        A number outside the range limits is to be discarded: laser_filters masks a beam with `range_max` + 1.
        Exactly `range_max` is how older drivers say inf.
        """
        ranges = self.ranges
        no_return = [inf, *DRIVERS[settings.scan_driver].no_return, *[0.0, nan] * settings.scan_zero_is_clear]
        is_valid = (ranges >= self.range_min) & (ranges > 0) & (ranges <= self.range_max)
        is_clear = np.isclose(ranges[:, None], no_return, rtol=1e-6, equal_nan=True).any(axis=1)
        is_clear |= is_valid & (ranges >= self.reach(settings))
        is_clear |= settings.scan_above_max_is_clear & (ranges > self.range_max)
        cases = [self._is_blind(settings), ranges == -inf, is_clear, is_valid]
        return np.select(cases, [nan, self.range_min, inf, ranges], nan)

    def _is_blind(self, settings: LaserSettings) -> Array:
        """For each beam, whether it lies in a sector that the user has declared blind."""
        angles = self.angle_min + self.angle_increment * np.arange(len(self.ranges))
        begin, end = np.reshape(settings.scan_blind_sectors or [], (-1, 2)).T
        return np.array(((angles[:, None] - begin) % tau <= (end - begin) % tau).any(axis=1))

    def placed(
        self, settings: LaserSettings, timing: Timing, mount: Mount, motion_at: Callable[[float], Motion]
    ) -> tuple[Scan, Motion]:
        """The scan, and the robot's motion, in the middle of the sweep.

        A robot that turns meanwhile stretches or squeezes the fan: the last range is taken at a yaw that differs from
        the first's by  turn = yaw rate · (the time of the last - the time of the first).
        """
        last, sign = len(self.ranges) - 1, -1 if mount.is_upside_down else 1
        is_backwards = self.time_increment < 0  # the message's own way to say that the last range came first
        is_stamped_at_the_end = timing.is_stamped_at_the_end or (is_backwards and not timing.is_reversed)
        middle = motion_at(self.stamp + self.duration * (-0.5 if is_stamped_at_the_end else 0.5))
        turn = middle.yaw_rate * self.duration * (-1 if timing.is_reversed or is_backwards else 1)
        turn = float(np.clip(turn, -abs(self.angle_increment) * last / 2, abs(self.angle_increment) * last / 2))
        (x, y, yaw), lengths = compose(middle.pose, mount.pose), self.lengths(settings)
        first, increment = yaw + sign * self.angle_min - turn / 2, sign * self.angle_increment + turn / last
        if increment < 0:
            first, increment, lengths = first + increment * last, -increment, lengths[::-1]
        return Scan(complex(x, y), first, increment, lengths, self.reach(settings), middle.stamp), middle
