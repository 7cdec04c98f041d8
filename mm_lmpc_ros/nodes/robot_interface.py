"""Between the controller and a real robot. It has a process of its own, so no solve can hold it up."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from std_msgs.msg import Bool

from mm_lmpc_ros.nodes import convert, topics
from mm_lmpc_ros.nodes.command_output import CommandOutput
from mm_lmpc_ros.nodes.localization import Localization, now
from mm_lmpc_ros.nodes.parameters import RobotParameters
from mm_lmpc_ros.nodes.robot_diagnostics import RobotDiagnostics
from mm_lmpc_ros.nodes.task_node import TaskNode
from mm_lmpc_ros.nodes.uplink import Uplink
from mm_lmpc_ros.robot.driver import Driver, Permission

_OUTPUT_PERIOD = 0.02
_ZERO_FOR = 1.0  # seconds after a stop; then the topic is left free for a joystick


class RobotInterface(TaskNode[RobotParameters]):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        if self.settings.command_type == "ackermann" and self.scenario.spec.model.type != "bicycle":
            raise self.scenario.file.error(("model",), "the command_type 'ackermann' needs the bicycle model")
        self._driver = driver = Driver(self.scenario, self.settings, self.get_parameter("use_sim_time").value)
        self._output = CommandOutput(self)
        self._localization = Localization(self, driver.localizer)
        self._diagnostics = RobotDiagnostics(self, driver, self._output)
        self._uplink = Uplink(self, lambda: None, real_robot=True)
        self._states, self._heartbeat = self.publisher(topics.STATE), self.publisher(topics.ROBOT_BEAT)
        self._quiet_from = 0.0
        self.subscribe(topics.COMMAND, self._on_command)
        self.subscribe(topics.CONTROLLER_BEAT, self._on_heartbeat)
        for channel, action in (
            (topics.START, driver.start),
            (topics.PAUSE, driver.pause),
            (topics.ABORT, driver.abort),
            (topics.EMERGENCY_STOP, driver.emergency_stop),
            (topics.RELEASE, driver.release),
        ):
            self.serve(channel, partial(self._on_request, action))
        self.create_timer(self.scenario.system.dt, self._tick)
        self.every(_OUTPUT_PERIOD, self._send)

    def _on_request(self, action: Callable[[], bool], _: Any, answer: Any) -> Any:
        answer.success = action()
        self._send()
        answer.message = self._driver.status
        return answer

    def _on_heartbeat(self, _: Any) -> None:
        self._driver.heard_at = time.monotonic()

    def _on_command(self, message: Any) -> None:
        inputs = convert.from_matrix(message.plan.inputs)
        self._driver.on_plan(message.run_id, message.step, inputs, message.seconds, message.trial, now(self))
        self._send()

    def _tick(self) -> None:
        if leg := self._driver.tick(now(self), self._uplink.selection):
            self._states.publish(convert.to_state(leg.episode, leg.homing))
        self._send()

    def _send(self) -> None:
        driver, moment = self._driver, now(self)
        driver.watch(moment)
        driving = driver.leg is not None and driver.permission is Permission.GO
        if driving or driver.permission is Permission.EMERGENCY:
            self._quiet_from = moment.steady + _ZERO_FOR
        if moment.steady < self._quiet_from:
            speed, turn = driver.command
            self._output.send(speed, driver.model.yaw_rate(speed, turn), turn)
        self._heartbeat.publish(Bool(data=driving))
        self._hand_over()
        self._diagnostics.show_status()

    def _hand_over(self) -> None:
        while self._driver.finished:
            self._uplink.submit(self._driver.finished.pop(0))

    def close(self) -> None:
        self._output.send_last()
        self._driver.abort("the robot interface was shut down")
        self._hand_over()
