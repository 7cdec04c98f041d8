"""A robot's laser: its messages as scans in the scenario's frame, and whether they can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import atan2, inf

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.files import limits
from mm_lmpc_ros.robot.localizer import Localizer
from mm_lmpc_ros.robot.motion import Now, Pose, compose
from mm_lmpc_ros.robot.settings import RobotSettings
from mm_lmpc_ros.world.body import Body
from mm_lmpc_ros.world.frames import FrameTree
from mm_lmpc_ros.world.scan import Scan

_FARTHEST = 30.0  # m; beyond that, the beams are too far apart to be of use
_LEVEL = 0.9  # the cosine of the most that a laser may be tilted
_LONGEST_SWEEP = 0.5  # s


@dataclass(frozen=True, eq=False)
class Sweep:
    """What a `sensor_msgs/LaserScan` holds."""

    stamp: float  # of the first beam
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

    def lengths(self, zero_is_clear: bool) -> Array:
        """As a Scan has them. By REP 117, -inf is too near to measure, inf is no return, and NaN is an error.

        A number below `range_min` is to be discarded. One from `range_max` on is how older drivers say inf.
        """
        ranges = self.ranges
        is_clear = (ranges >= min(self.range_max, _FARTHEST)) | (zero_is_clear & ~(np.abs(ranges) > 0))
        is_valid = (ranges >= self.range_min) & (ranges > 0)
        return np.select([ranges == -inf, is_clear, is_valid], [self.range_min, inf, ranges], np.nan)


@dataclass(frozen=True)
class Mount:
    pose: Pose  # in the base's frame
    is_upside_down: bool = False


class Laser:
    def __init__(self, settings: RobotSettings, localizer: Localizer, body: Body) -> None:
        self._settings, self._localizer, self._body = settings, localizer, body
        given = settings.scan_offset_x, settings.scan_offset_y, settings.scan_offset_yaw, settings.scan_upside_down
        x, y, yaw, is_upside_down = (value or 0.0 for value in given)
        self.needs_tf = all(value is None for value in given)
        self._mount = None if self.needs_tf else Mount((x, y, yaw), bool(is_upside_down))
        self.trees: Sequence[FrameTree] = ()  # the first that joins two frames is believed
        self._sweep: Sweep | None = None
        self._received: Now | None = None
        self._complaint = ""  # about the latest message

    def forget_stamps(self) -> None:
        """For when the clock has jumped."""
        self._sweep = self._received = None

    def on_sweep(self, sweep: Sweep, now: Now) -> None:
        settings, age, self._complaint = self._settings, now.ros - sweep.stamp, ""
        if not sweep.is_usable:
            self._complaint = f"the scan on '{settings.scan_topic}' has no usable angles, ranges or range limits"
        elif not -settings.max_clock_offset <= age <= settings.max_clock_offset + settings.scan_timeout:
            self._complaint = f"mismatched clocks: the scan is stamped {age:+.3g} s before now; check use_sim_time"
        elif self._sweep is None or sweep.stamp > self._sweep.stamp:  # a repeated stamp is no news
            if self.needs_tf and (self._mount is None or self._sweep is None or sweep.frame != self._sweep.frame):
                self._mount = self._looked_up(sweep.frame)
            self._sweep, self._received = sweep, now

    def _looked_up(self, frame: str) -> Mount | None:
        if frame == (base := self._localizer.base_frame):
            return Mount((0.0, 0.0, 0.0))
        for tree in self.trees:
            if tree.latest(base, frame) is not None:
                (matrix,) = tree.lookup(base, frame, np.array([inf]))
                if abs(matrix[2, 2]) < _LEVEL:
                    self._complaint = f"the laser's frame '{frame}' is tilted, and its scan must lie level"
                    return None
                return Mount((matrix[0, 3], matrix[1, 3], atan2(matrix[1, 0], matrix[0, 0])), matrix[2, 2] < 0)
        return None

    def fault(self, now: Now, simulated: bool) -> str:
        """Why there is no scan to go by, or nothing. With `simulated` time, age is counted in that."""
        topic, received = self._settings.scan_topic, self._received
        if self._sweep is None or received is None:
            return self._complaint or f"no scan on '{topic}'"
        if (now.ros - received.ros if simulated else now.steady - received.steady) > self._settings.scan_timeout:
            return self._complaint or f"stale scan: no fresh one on '{topic}'"
        if self._mount is None:
            frames = f"from '{self._localizer.base_frame}' to the laser's '{self._sweep.frame}'"
            return self._complaint or f"no transform {frames}; publish it, or give the mount as scan_offset_x"
        return ""

    def scan(self, now: Now) -> Scan:
        """The latest, from the pose at its stamp. Neither this nor the localizer may have a `fault`.

        A robot that turns during a sweep stretches or squeezes its fan.
        """
        sweep, mount = self._sweep, self._mount
        assert sweep is not None and mount is not None
        last = len(sweep.ranges) - 1
        seconds = sweep.time_increment * last if 0 < sweep.time_increment * last < _LONGEST_SWEEP else 0.0
        middle, sign = self._localizer.at(sweep.stamp + seconds / 2), -1 if mount.is_upside_down else 1
        (x, y, yaw), turn = compose(middle.pose, mount.pose), middle.yaw_rate * seconds
        turn = float(np.clip(turn, -abs(sweep.angle_increment) * last / 2, abs(sweep.angle_increment) * last / 2))
        first, increment = yaw + sign * sweep.angle_min - turn / 2, sign * sweep.angle_increment + turn / last
        lengths = sweep.lengths(self._settings.scan_zero_is_clear)
        if increment < 0:
            first, increment, lengths = first + increment * last, -increment, lengths[::-1]
        scan = Scan(complex(x, y), first, increment, lengths, min(sweep.range_max, _FARTHEST), middle.stamp)
        scan = scan.without_body(np.array(middle.pose), self._body)
        return replace(scan, age=max(now.ros - middle.stamp, 0.0))
