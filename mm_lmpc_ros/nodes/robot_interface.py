"""The `robot_interface` executable. It has a process of its own, so no solve can delay a command."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from mm_lmpc_ros.nodes.robot_io.command_output import CommandOutput
from mm_lmpc_ros.nodes.robot_io.guard_link import GuardLink
from mm_lmpc_ros.nodes.robot_io.localization import Localization, with_available_source
from mm_lmpc_ros.nodes.robot_io.robot_diagnostics import RobotDiagnostics
from mm_lmpc_ros.nodes.robot_io.scans import listen_to_laser
from mm_lmpc_ros.nodes.ros import convert, topics
from mm_lmpc_ros.nodes.ros.go_to import GoToServer
from mm_lmpc_ros.nodes.ros.parameters import RobotParameters
from mm_lmpc_ros.nodes.ros.ros_time import RosTime
from mm_lmpc_ros.nodes.ros.task_node import TaskNode
from mm_lmpc_ros.nodes.ros.uplink import Uplink
from mm_lmpc_ros.robot.driver import Driver, Permission

_OUTPUT_PERIOD = 0.02  # s
_ZERO_FOR = 1.0  # s for which zero is sent after a stop; then the topic is left free for a joystick


class RobotInterface(TaskNode[RobotParameters]):
    """The node between the controller and a real robot: it publishes states, and sends the base its commands."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        settings, self._time = with_available_source(self.settings), RosTime(self, self.simulated_time)
        self._driver = driver = Driver(self.scenario, settings, self.simulated_time)
        self._output = CommandOutput(self, settings.command_topic, settings.command_type, settings.command_frame)
        self._guard = GuardLink(self, self._output.topic)
        self._localization = Localization(self, settings, driver.localizer, self._time)
        if driver.laser:
            listen_to_laser(self, settings.scan_topic, driver.laser, self._time)
        self._diagnostics = RobotDiagnostics(self, driver, self._output, self._guard, self._time)
        self._uplink = Uplink(self, lambda: None, real_robot=True)
        self._states = self.publisher(topics.STATE)
        self._quiet_from, self._is_driving = 0.0, False
        self.subscribe(topics.COMMAND, self._on_command)
        self.follow(topics.CONTROLLER_BEAT, self._on_heartbeat)
        for channel, action in (
            (topics.START, driver.start),
            (topics.PAUSE, driver.pause),
            (topics.ABORT, driver.abort),
            (topics.EMERGENCY_STOP, driver.emergency_stop),
            (topics.RELEASE, driver.release),
        ):
            self.serve(channel, partial(self._on_request, action))
        trips = driver.dispatcher.trips
        self._go_to = trips and GoToServer(self, trips, driver.go_to, driver.cancel, lambda: driver.status)
        self._time.every(self.scenario.system.dt, self._tick)
        self.every(_OUTPUT_PERIOD, self._beat)

    def _on_request(self, action: Callable[[], bool], _: Any, answer: Any) -> Any:
        answer.success = action()
        self._send()
        answer.message = self._driver.status
        if self._driver.permission is Permission.GO and (unguarded := self._guard.fault()):
            answer.message += f". Take care: {unguarded}"
        return answer

    def _on_heartbeat(self, _: Any) -> None:
        self._driver.heard_at = time.monotonic()

    def _on_command(self, message: Any) -> None:
        if message.refusal:
            self._driver.on_refusal(message.run_id, message.refusal)
        else:
            decision, left, now = convert.from_command(message), convert.from_time_left(message), self._time.now()
            self._driver.on_plan(message.run_id, message.step, decision, message.trial, now, left)
        self._send()

    def _tick(self) -> None:
        if outing := self._driver.tick(self._time.now(), self._uplink.selection):
            self._states.publish(convert.to_state(outing.episode))  # its answer is sent on at once
        elif self._is_driving:
            self._send()
        self._uplink.ask_for_the_leg(self._driver.dispatcher)

    def _beat(self) -> None:
        self._send()
        self._guard.beat(self._is_driving)

    def _send(self) -> None:
        driver, moment = self._driver, self._time.now()
        driver.watch(moment)
        driving = driver.outing is not None and driver.may_move
        if driving and not self._is_driving:
            self._guard.beat(True)  # before the first command, which might be the last
        self._is_driving = driving
        if driving or driver.permission is Permission.EMERGENCY:
            self._quiet_from = moment.steady + _ZERO_FOR
        if moment.steady < self._quiet_from or driver.must_wake_base(moment):
            self._output.send(self._time.stamp(), *driver.twist, driver.steering)
        self._hand_over()
        self._diagnostics.show_status()

    def _hand_over(self) -> None:
        while self._driver.finished:
            self._uplink.submit(self._driver.finished.pop(0))

    def close(self) -> None:
        self._output.send_last(self._time.stamp())
        self._guard.beat(False)
        self._driver.abort("the robot interface was shut down")
        self._hand_over()
        if self._go_to:
            self._go_to.close()
        self._uplink.close()
