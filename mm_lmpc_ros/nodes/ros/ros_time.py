"""ROS time, for the nodes that need it."""

import time
from collections.abc import Callable
from typing import Any

from builtin_interfaces.msg import Time
from rosgraph_msgs.msg import Clock

from mm_lmpc_ros.nodes.ros.base import NEWEST, Endpoints
from mm_lmpc_ros.robot.now import Now

_BILLION = 1_000_000_000


class RosTime:
    """A ROS clock: the system's time, or if `simulated` that of /clock, which is 0 until its first message."""

    def __init__(self, node: Endpoints, simulated: bool) -> None:
        self._node, self.simulated = node, simulated
        self._latest = 0  # ns
        self._timers: list[_SimulatedTimer] = []
        if simulated:
            node.create_subscription(Clock, "/clock", self._on_clock, NEWEST)

    def _on_clock(self, message: Any) -> None:
        self._latest = message.clock.sec * _BILLION + message.clock.nanosec
        for timer in self._timers:
            timer.advance(self._latest)

    def _nanoseconds(self) -> int:
        return self._latest if self.simulated else time.time_ns()

    def now(self) -> Now:
        return Now(time.monotonic(), self._nanoseconds() / _BILLION)

    def stamp(self) -> Any:
        seconds, nanoseconds = divmod(self._nanoseconds(), _BILLION)
        return Time(sec=seconds, nanosec=nanoseconds)

    def every(self, seconds: float, callback: Callable[[], None]) -> None:
        if self.simulated:
            self._timers.append(_SimulatedTimer(round(seconds * _BILLION), callback))
        else:
            self._node.every(seconds, callback)


class _SimulatedTimer:
    """A timer on simulated time, in ns. Like rclpy's, it skips the periods of a leap, and restarts after a reset."""

    def __init__(self, period: int, callback: Callable[[], None]) -> None:
        self._period, self._callback, self._due = period, callback, period

    def advance(self, now: int) -> None:
        if now < self._due - self._period:
            self._due = now + self._period
        elif now >= self._due:
            self._due += ((now - self._due) // self._period + 1) * self._period
            self._callback()
