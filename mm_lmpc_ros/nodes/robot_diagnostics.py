"""The usual silent mistakes, named in the log and on /diagnostics."""

from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from std_msgs.msg import String

from mm_lmpc_ros.nodes import topics
from mm_lmpc_ros.nodes.base import BaseNode
from mm_lmpc_ros.nodes.command_output import CommandOutput
from mm_lmpc_ros.nodes.localization import now
from mm_lmpc_ros.robot.driver import Driver, Permission

_PERIOD = 1.0


class RobotDiagnostics:
    def __init__(self, node: BaseNode[Any], driver: Driver, output: CommandOutput) -> None:
        self._node, self._driver, self._output = node, driver, output
        self._diagnostics, self._status = node.publisher(topics.DIAGNOSTICS), node.publisher(topics.ROBOT_STATUS)
        self._said: dict[str, str] = {}
        self._missed = 0
        node.every(_PERIOD, self._publish)

    def show_status(self) -> None:
        if (status := self._driver.status) != self._said.get("status"):
            self._said["status"] = status
            self._status.publish(String(data=status))
            self._node.get_logger().info(status)

    def _publish(self) -> None:
        driver, moment = self._driver, now(self._node)
        missed, self._missed = driver.missed_deadlines - self._missed, driver.missed_deadlines
        stopped = "emergency stop" if driver.permission is Permission.EMERGENCY else driver.last_fault
        error, warning = DiagnosticStatus.ERROR, DiagnosticStatus.WARN
        checks = {
            "state": (error, driver.state_fault(moment)),
            "clock": (warning, "use_sim_time is set, and /clock is paused or missing" * driver.clock.is_paused(moment)),
            "commands": (error, self._output.fault()),
            "controller": (error, "no heartbeat from the node lmpc" * (moment.steady - driver.heard_at > _PERIOD)),
            "deadlines": (
                warning,
                f"missed deadlines: {missed} in the last second, {self._missed} in all" * bool(missed),
            ),
            "run": (error, stopped),
        }
        array = DiagnosticArray()
        array.header.stamp = self._node.get_clock().now().to_msg()
        prefix = self._node.get_fully_qualified_name().lstrip("/")
        for name, (level, fault) in checks.items():
            message = fault or (driver.status if name == "run" else "ok")
            status = DiagnosticStatus(
                level=level if fault else DiagnosticStatus.OK, name=f"{prefix}: {name}", message=message
            )
            status.hardware_id = self._node.get_namespace()
            array.status.append(status)
            kind = fault.partition(":")[0]  # what follows is a figure, which changes
            if fault and kind != self._said.get(name) and name != "run":
                self._node.get_logger().warning(fault)
            self._said[name] = kind
        self._diagnostics.publish(array)
