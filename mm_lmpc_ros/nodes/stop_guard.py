"""Stops the robot if robot_interface is killed or freezes: some bases keep their last command for ever."""

import time
from math import inf
from typing import Any

from mm_lmpc_ros.nodes.robot_io.command_output import CommandOutput
from mm_lmpc_ros.nodes.robot_io.guard_link import command_route
from mm_lmpc_ros.nodes.ros import topics
from mm_lmpc_ros.nodes.ros.base import BaseNode, Endpoints
from mm_lmpc_ros.nodes.ros.ros_time import RosTime
from mm_lmpc_ros.robot.settings import OutputSettings

_ZERO_FOR = 2.0  # s for which zero is sent once the heartbeat is lost
_ZERO_PERIOD = 0.02  # s
_REPORT_PERIOD = 0.5  # s


class StopGuard(BaseNode[OutputSettings]):
    """The watchdog. It sends zero on the topic that robot_interface announces, or else on that of its parameters."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._route = command_route(self, self.resolve_topic_name(self.settings.command_topic))
        self._output: CommandOutput | None = None
        self._output_node: Endpoints | None = None
        self._time: RosTime | None = None
        self._is_driven, self._heard_at = False, -inf
        self._reports = self.publisher(topics.GUARDED_ROUTE)
        self.subscribe(topics.COMMAND_ROUTE, self._on_route)
        self.follow(topics.ROBOT_BEAT, self._on_heartbeat)
        self._watchdog = self.every(_ZERO_PERIOD, self._check)
        self.every(_REPORT_PERIOD, self._report)

    def _on_route(self, route: Any) -> None:
        if "controller_timeout" in self.settings.model_fields_set:
            route.timeout = self.settings.controller_timeout
        if route != self._route or self._output is None:
            self._route = route
            self._connect()

    def _connect(self) -> None:
        if self._output_node:
            self._output_node.destroy_node()
        # The topic has been remapped already. A node of its own keeps this process's rules from moving it again.
        self._output_node = Endpoints(
            f"_{self.get_name()}_output",
            namespace=self.get_namespace(),
            use_global_arguments=False,
            start_parameter_services=False,
            enable_rosout=False,
        )
        route = self._route
        self._output = CommandOutput(self._output_node, route.topic, route.command_type, route.frame_id)

    def _on_heartbeat(self, message: Any) -> None:
        self._is_driven, self._heard_at = message.data, time.monotonic()
        if self._is_driven and self._output is None:
            self._connect()

    def _report(self) -> None:
        """Report the guarded topic once the base subscribes, which can take seconds after the interface is found."""
        if self._output and self._output.is_heard and time.monotonic() - self._heard_at < _REPORT_PERIOD:
            self._reports.publish(self._route)

    def _stamp(self) -> Any:
        """A stamp. /clock is followed from the first need; until it comes this is 0, which bases take for now."""
        if self._time is None or self._time.simulated != self._route.use_sim_time:
            self._time = RosTime(self, self._route.use_sim_time)
        return self._time.stamp()

    def _check(self) -> None:
        overdue = time.monotonic() - self._heard_at - self._route.timeout
        # Sleep until the latest heartbeat runs out, and not for many short periods.
        self._watchdog.timer_period_ns = round(1e9 * (0.001 - overdue if overdue < 0 else _ZERO_PERIOD))
        self._watchdog.reset()
        if self._is_driven and self._output and 0 <= overdue < _ZERO_FOR:
            self._output.send(self._stamp())
            self.get_logger().error(
                f"robot_interface has fallen silent; sending zero on {self._output.topic}",
                throttle_duration_sec=_ZERO_FOR,
            )

    def close(self) -> None:
        if self._is_driven and self._output:
            self._output.send_last(self._stamp())
        if self._output_node:
            self._output_node.destroy_node()
