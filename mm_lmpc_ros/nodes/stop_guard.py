"""Stops the robot if robot_interface is killed or freezes: some bases keep their last command for ever."""

import time
from typing import Any

from mm_lmpc_ros.nodes import topics
from mm_lmpc_ros.nodes.base import BaseNode
from mm_lmpc_ros.nodes.command_output import CommandOutput
from mm_lmpc_ros.robot.settings import OutputSettings

_ZERO_FOR = 2.0  # seconds


class StopGuard(BaseNode[OutputSettings]):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._output = CommandOutput(self)
        self._driven_at: float | None = None  # the latest heartbeat, if it said that the robot is driven
        self.subscribe(topics.ROBOT_BEAT, self._on_heartbeat)
        self.every(0.02, self._check)

    def _on_heartbeat(self, message: Any) -> None:
        self._driven_at = time.monotonic() if message.data else None

    def _check(self) -> None:
        if self._driven_at and 0 < time.monotonic() - self._driven_at - self.settings.controller_timeout < _ZERO_FOR:
            self._output.send()
            self.get_logger().error("robot_interface has fallen silent; sending zero", throttle_duration_sec=_ZERO_FOR)

    def close(self) -> None:
        if self._driven_at:
            self._output.send_last()
