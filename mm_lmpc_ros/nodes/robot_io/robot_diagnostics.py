"""The usual silent mistakes, named in the log and on /diagnostics."""

from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_msgs.msg import String

from mm_lmpc_ros.dynamics.explanation import meaning_of
from mm_lmpc_ros.nodes.robot_io.command_output import CommandOutput
from mm_lmpc_ros.nodes.robot_io.guard_link import GuardLink
from mm_lmpc_ros.nodes.ros import topics
from mm_lmpc_ros.nodes.ros.ros_time import RosTime
from mm_lmpc_ros.nodes.ros.task_node import TaskNode
from mm_lmpc_ros.perception.scan_matcher import MISFIT
from mm_lmpc_ros.robot.driver import Driver, Permission
from mm_lmpc_ros.robot.now import Now

_PERIOD = 1.0  # s
_DISCOVERY = 5.0  # seconds that the guard may take to be found, unless the robot is started
_POINT = "the robot is planned as a point, and will graze what it passes; set model.radius or footprint in the scenario"
_NO_LASER = "the scenario simulates a laser, but scan_topic is not set, so the robot sees nothing"
_BLIND = (
    "the laser shows no free space before the robot; if there is some, check its mount and scan_blind_sectors, "
    "or set scan_driver, scan_zero_is_clear or scan_above_max_is_clear"
)
_NO_BASE_IN_TF = "TF does not lead from the odometry's frame to the base, so the pose on odom_topic stands in for that"
_OLD_POSE = "the pose is from before this node started, and is off by as much as the robot has moved since"


class RobotDiagnostics:
    """The publisher of robot_interface's status and health checks. It also logs each new fault."""

    def __init__(
        self, node: TaskNode[Any], driver: Driver, output: CommandOutput, guard: GuardLink, clock: RosTime
    ) -> None:
        self._node, self._driver, self._output, self._guard, self._clock = node, driver, output, guard, clock
        self._diagnostics, self._status = node.publisher(topics.DIAGNOSTICS), node.publisher(topics.ROBOT_STATUS)
        self._said = {"parameters": node.unknown_parameters.partition(":")[0]}
        self._counts: dict[str, int] = {}
        self._began = clock.now().steady
        node.every(_PERIOD, self._publish)

    def show_status(self) -> None:
        """Publish the status if it has changed. The log leaves out each step's explanation, which changes too often."""
        if (status := self._driver.status) == self._said.get("status"):
            return
        self._said["status"], outing = status, self._driver.outing
        self._status.publish(String(data=status))
        logged = status.removesuffix(f"; {outing.explanation}") if outing else status
        if logged != self._said.get("logged"):
            self._said["logged"] = logged
            self._node.get_logger().info(logged)

    def _explanation(self) -> list[Any]:
        """The present step's activity and binding limit, with what that means; nothing while the robot stands."""
        outing = self._driver.outing
        if outing is None or not outing.under_way:
            return []
        activity, limit = outing.explanation
        values = {"activity": activity, "limit": limit, "meaning": meaning_of(limit)}
        return [KeyValue(key=key, value=str(value)) for key, value in values.items()]

    def _lately(self, what: str, count: int) -> str:
        new, self._counts[what] = count - self._counts.get(what, 0), count
        return f"{what}: {new} in the last second, {count} in all" * bool(new)

    def _checks(self) -> dict[str, tuple[Any, str]]:
        """Each check's severity and fault message, by name. The message is empty if the check passes."""
        driver, localizer, moment = self._driver, self._driver.localizer, self._clock.now()
        stopped = "emergency stop" if driver.permission is Permission.EMERGENCY else driver.last_fault
        needs_guard = driver.permission is Permission.GO or moment.steady - self._began > _DISCOVERY
        error, warning = DiagnosticStatus.ERROR, DiagnosticStatus.WARN
        return {
            "state": (error, driver.state_fault(moment)),
            "odometry": (warning, self._lately("twists that the robot cannot have", localizer.gated)),
            "pose": (warning, _OLD_POSE * localizer.is_provisional + _NO_BASE_IN_TF * localizer.lacks_base_in_tf),
            "laser": (warning, self._of_the_laser(moment)),
            "scan timing": (warning, driver.laser.timing_check.mismatch if driver.laser else ""),
            "clock": (warning, "use_sim_time is set, and /clock is paused or missing" * driver.clock.is_paused(moment)),
            "commands": (error, self._output.fault()),
            "guard": (error, self._guard.fault() * (needs_guard and self._output.is_heard)),
            "controller": (error, "no heartbeat from the node lmpc" * (moment.steady - driver.heard_at > _PERIOD)),
            "safety filter": (warning, self._lately("commands that it has replaced", driver.filtered_steps)),
            "error bound": (warning, self._lately("steps at which it broke", driver.broken_steps)),
            "deadlines": (warning, self._lately("missed deadlines", driver.missed_deadlines)),
            "scenario": (warning, _POINT * (not self._node.scenario.world.body.half_width)),
            "parameters": (warning, self._node.unknown_parameters),
            "run": (error, stopped),
        }

    def _of_the_laser(self, moment: Now) -> str:
        driver = self._driver
        if driver.laser is None:
            return _NO_LASER * bool(self._node.scenario.simulation.laser)
        return _BLIND if driver.is_blind(moment) else MISFIT * driver.scan_matcher.is_lost

    def _publish(self) -> None:
        array = DiagnosticArray()
        array.header.stamp = self._clock.stamp()
        prefix = self._node.get_fully_qualified_name().lstrip("/")
        for name, (level, fault) in self._checks().items():
            message = fault or (self._driver.status if name == "run" else "ok")
            status = DiagnosticStatus(
                level=level if fault else DiagnosticStatus.OK, name=f"{prefix}: {name}", message=message
            )
            status.hardware_id = self._node.get_namespace()
            status.values = self._explanation() if name == "run" else []
            array.status.append(status)
            kind = fault.partition(":")[0]  # what follows is a figure, which changes
            if fault and kind != self._said.get(name) and name != "run":
                self._node.get_logger().warning(fault)
            self._said[name] = kind
        self._diagnostics.publish(array)
