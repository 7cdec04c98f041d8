"""What `Navigator` must notice in its measurements: a pose that jumps, and a laser that has fallen silent."""

from dataclasses import replace
from math import dist

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.names import YAW
from mm_lmpc_ros.experience.inheritance import SAME_PLACE
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.task.robot import Robot

POSE_JUMP = "the pose jumped"
_SCAN_TIMEOUT, _SCAN_PERIODS = 0.75, 2.5  # s as in the nodes at the most, or so many control periods if that is longer


class SensorWatch:
    """Call `update` once each control period."""

    def __init__(self, robot: Robot) -> None:
        self._dt = robot.system.dt
        self._longest_step = robot.model.top_speed * self._dt + SAME_PLACE  # m
        self._scan_timeout = max(_SCAN_TIMEOUT, _SCAN_PERIODS * self._dt)
        self._position: Array | None = None
        self.scan: Scan | None = None  # the latest one, with its age
        self.has_jumped = False  # in this step, farther than the controller makes up on its way

    def update(self, state: Array | None, scan: Scan | None) -> None:
        """Either is None if this step has none."""
        self.scan = scan or (self.scan and replace(self.scan, age=self.scan.age + self._dt))
        self.has_jumped = False
        if state is not None:
            self.has_jumped = self._position is not None and dist(self._position, state[:YAW]) > self._longest_step
            self._position = state[:YAW]

    @property
    def is_blind(self) -> bool:
        """Whether the robot has a laser, whose latest scan is too old to drive by."""
        return self.scan is not None and self.scan.age > self._scan_timeout
