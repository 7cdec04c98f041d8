"""Stands for AMCL, with the errors and habits that it shows in this world."""

from collections import deque
from math import hypot

import numpy as np

from mm_lmpc_ros.dynamics.motion import Pose, compose, inverse, travel

_EVERY = 0.25, 0.2  # m and rad between two estimates; Nav2's defaults
_LATENCY = 0.15  # s
_ERRORS = 0.04, 0.04, 0.02  # standard deviations, m and rad; the position is then off by 5 cm on average
CLAIMED = 0.25  # m; the standard deviation that it publishes


class Localiser:
    def __init__(self) -> None:
        self._random = np.random.default_rng(1)
        self._estimated_at: Pose | None = None  # by the odometry
        self._under_way: deque[tuple[float, Pose, Pose]] = deque()
        self.correction: Pose | None = None  # the odometry's frame in the map's

    def ask_again(self) -> None:
        self._estimated_at = None

    def update(self, now: float, truth: Pose, odometry: Pose) -> tuple[float, Pose] | None:
        """The stamp and the pose of an estimate that has just become ready."""
        ahead, aside, turn = travel(self._estimated_at, odometry) if self._estimated_at else (np.inf, 0.0, 0.0)
        if hypot(ahead, aside) > _EVERY[0] or abs(turn) > _EVERY[1]:
            x, y, yaw = self._random.normal(truth, _ERRORS).tolist()
            self._under_way.append((now, (x, y, yaw), odometry))
            self._estimated_at = odometry
        if not (self._under_way and now - self._under_way[0][0] >= _LATENCY):
            return None
        stamp, pose, odometry_then = self._under_way.popleft()
        self.correction = compose(pose, inverse(odometry_then))
        return stamp, pose
