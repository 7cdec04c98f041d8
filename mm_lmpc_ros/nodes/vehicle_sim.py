"""The `vehicle_sim` executable, which stands in for a robot."""

import time
from typing import Any

from mm_lmpc_ros.errors import RunError
from mm_lmpc_ros.nodes.ros import convert, topics
from mm_lmpc_ros.nodes.ros.go_to import GoToServer
from mm_lmpc_ros.nodes.ros.parameters import SimParameters
from mm_lmpc_ros.nodes.ros.ros_time import RosTime
from mm_lmpc_ros.nodes.ros.task_node import TaskNode
from mm_lmpc_ros.nodes.ros.tf_topics import HAS_TF, tf_sender
from mm_lmpc_ros.nodes.ros.uplink import Uplink
from mm_lmpc_ros.simulation.simulated_vehicle import SimulatedVehicle

_REPEAT = 0.2  # seconds until an unanswered state is sent again; so the order in which nodes start does not matter


class VehicleSim(TaskNode[SimParameters]):
    """The node that steps the simulated plant, in lockstep with the controller or at a set `pace`."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._vehicle = vehicle = SimulatedVehicle(self.scenario, self.settings, can_wait=not self.settings.pace)
        self._asked = "", 0  # the run_id and the step of the latest state that was sent
        self._command: Any = None  # for the present step
        self._asked_at = self._leaves_at = 0.0
        self._states = self.publisher(topics.STATE)
        self._uplink = Uplink(self, self._go_on, real_robot=False)
        self.subscribe(topics.COMMAND, self._on_command)
        self.every(_REPEAT, self._repeat)
        if self.settings.pace:
            self.every(self.scenario.system.dt / self.settings.pace, self._advance)
        trips = vehicle.dispatcher.trips
        self._go_to = trips and GoToServer(self, trips, trips.ask, vehicle.cancel, lambda: vehicle.status)
        if HAS_TF and self.scenario.system.position:
            self._time, self._send_tf = RosTime(self, self.simulated_time), tf_sender(self)
            self.every(0.05, self._publish_tf)

    def _publish_tf(self) -> None:
        system, settings = self.scenario.system, self.settings
        frame = settings.vehicle_frame or f"{self.get_namespace()}/sim_base_link".lstrip("/")
        state = self._vehicle.true_state
        x, y = self.scenario.path(state)
        yaw = state[system.states.index("yaw")] if "yaw" in system.states else 0.0
        self._send_tf(convert.to_transform(self._time.stamp(), settings.map_frame, frame, (x, y, yaw)))

    def _go_on(self) -> None:
        """Hand over what is finished, and ask the controller for the next step if there is one."""
        vehicle, pace = self._vehicle, self.settings.pace
        if vehicle.finished and pace:
            self._leaves_at = time.monotonic() + vehicle.dispatcher.wait / pace
        self._hand_over()
        if time.monotonic() >= self._leaves_at:
            vehicle.update(selection := self._uplink.selection)
            self._hand_over()
            self._uplink.ask_for_the_leg(vehicle.dispatcher)
            if selection and selection.finished and not (vehicle.is_driving or vehicle.dispatcher.trips):
                self.done = self.done or self.settings.exit_when_done
        if (episode := vehicle.episode) and (step := (episode.outing, episode.observation.step)) != self._asked:
            self._asked, self._asked_at, self._command = step, time.monotonic(), None
            self._states.publish(convert.to_state(episode, vehicle.can_wait))

    def _hand_over(self) -> None:
        while self._vehicle.finished:
            self._uplink.submit(self._vehicle.finished.pop(0))

    def _repeat(self) -> None:
        self._go_on()
        episode, waited = self._vehicle.episode, time.monotonic() - self._asked_at
        if episode is None or self._command or waited < _REPEAT:
            return
        if waited > self.settings.answer_timeout and episode.observation.step:
            raise RunError(
                f"the controller has not answered for {self.settings.answer_timeout:g} s; is the node lmpc alive?"
            )
        if waited > 10:
            self.get_logger().warning("waiting for the node lmpc", throttle_duration_sec=10.0)
        self._states.publish(convert.to_state(episode, self._vehicle.can_wait))

    def _on_command(self, message: Any) -> None:
        if not (episode := self._vehicle.episode) or (message.run_id, message.step) != self._asked:
            return
        if message.refusal:
            self._vehicle.refuse(message.refusal)
            return
        self._vehicle.dispatcher.on_answer(episode, convert.from_time_left(message))
        self._command = message
        if not self.settings.pace:
            self._advance()

    def _advance(self) -> None:
        if self._vehicle.episode and self._command:
            command, self._command = self._command, None
            self._vehicle.apply(convert.from_command(command))
            self._go_on()

    def close(self) -> None:
        if self._go_to:
            self._go_to.close()
        self._hand_over()
        self._uplink.close()
