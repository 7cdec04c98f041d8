"""A robot's laser: its messages as scans in the scenario's frame, and whether they can be trusted."""

from collections.abc import Sequence
from dataclasses import replace
from math import atan2, inf

import numpy as np

from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.robot.laser_drivers import DRIVERS
from mm_lmpc_ros.robot.localizer import Localizer
from mm_lmpc_ros.robot.now import Now
from mm_lmpc_ros.robot.settings import RobotSettings
from mm_lmpc_ros.robot.sweep import Mount, Sweep
from mm_lmpc_ros.robot.timing_check import TimingCheck
from mm_lmpc_ros.world.body import Body
from mm_lmpc_ros.world.frames import FrameTree

_LEVEL = 0.9  # the cosine of the most that a laser may be tilted


class Laser:
    """The latest `LaserScan`, with the laser's mount and the checks on its age and timing."""

    def __init__(self, settings: RobotSettings, localizer: Localizer, body: Body) -> None:
        self._settings, self._localizer, self._body = settings, localizer, body
        given = settings.scan_offset_x, settings.scan_offset_y, settings.scan_offset_yaw, settings.scan_upside_down
        x, y, yaw, is_upside_down = (value or 0.0 for value in given)
        self.needs_tf = all(value is None for value in given)
        self._mount = None if self.needs_tf else Mount((x, y, yaw), bool(is_upside_down))
        self.trees: Sequence[FrameTree] = ()  # the first that joins two frames is believed
        self._sweep: Sweep | None = None
        self._received: Now | None = None
        self._timeout = settings.new_scan_timeout()
        self.timing_check = TimingCheck(settings, localizer.odometry_at)
        self._complaint = ""  # about the latest message

    def forget_stamps(self) -> None:
        """Drop the latest sweep, after the clock has jumped."""
        self._sweep = self._received = None

    def on_sweep(self, sweep: Sweep, now: Now) -> None:
        settings, age, self._complaint = self._settings, now.ros - sweep.stamp, ""
        if not sweep.is_usable:
            self._complaint = f"the scan on '{settings.scan_topic}' has no usable angles, ranges or range limits"
        elif not -settings.max_clock_offset <= age <= settings.max_clock_offset + self._timeout.seconds:
            self._complaint = f"mismatched clocks: the scan is stamped {age:+.3g} s before now; check use_sim_time"
        elif self._sweep is None or sweep.stamp > self._sweep.stamp:  # a repeated stamp is no news
            if self.needs_tf and (self._mount is None or self._sweep is None or sweep.frame != self._sweep.frame):
                self._mount = self._looked_up(sweep.frame)
            if self._sweep:
                self._timeout.note(sweep.stamp - self._sweep.stamp)
            if self._mount and self._localizer.has_odometry:
                self.timing_check.take(sweep, age, self._mount)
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
        """The reason why there is no usable scan, or an empty string. If `simulated`, age is counted in ROS time."""
        topic, received = self._settings.scan_topic, self._received
        if self._sweep is None or received is None:
            return self._complaint or f"no scan on '{topic}'"
        if (now.ros - received.ros if simulated else now.steady - received.steady) > self._timeout.seconds:
            return self._complaint or f"stale scan: no fresh one on '{topic}'"
        if self._mount is None:
            frames = f"from '{self._localizer.base_frame}' to the laser's '{self._sweep.frame}'"
            return self._complaint or f"no transform {frames}; publish it, or give the mount as scan_offset_x"
        return ""

    def scan(self, now: Now) -> Scan:
        """The latest scan, from the pose at which it was taken. Neither laser nor localizer may have a `fault`."""
        settings = self._settings
        assert self._sweep is not None and self._mount is not None
        scan, middle = self._sweep.placed(
            settings, DRIVERS[settings.scan_driver].timing, self._mount, self._localizer.at
        )
        scan = scan.without_body(np.array(middle.pose), self._body)
        return replace(scan, age=max(now.ros - middle.stamp, 0.0))
