"""The simulated plant, in lockstep with the controller."""

import time
from typing import Any

from mm_lmpc_ros.errors import RunError
from mm_lmpc_ros.learning.simulated_run import SimulatedRun
from mm_lmpc_ros.nodes.ros import convert, topics
from mm_lmpc_ros.nodes.ros.parameters import SimParameters
from mm_lmpc_ros.nodes.ros.ros_time import RosTime
from mm_lmpc_ros.nodes.ros.task_node import TaskNode
from mm_lmpc_ros.nodes.ros.tf_topics import HAS_TF, tf_sender
from mm_lmpc_ros.nodes.ros.uplink import Uplink
from mm_lmpc_ros.simulation.simulator import Simulator

_REPEAT = 0.2  # seconds until an unanswered state is sent again; so the order in which nodes start does not matter


class VehicleSim(TaskNode[SimParameters]):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._simulator = Simulator(self.scenario)
        self._run: SimulatedRun | None = None
        self._command: Any = None  # for the present step
        self._asked_at = 0.0
        self._states = self.publisher(topics.STATE)
        self._uplink = Uplink(self, self._begin, real_robot=False)
        self.subscribe(topics.COMMAND, self._on_command)
        self.every(_REPEAT, self._repeat)
        if self.settings.pace:
            self.every(self.scenario.system.dt / self.settings.pace, self._advance)
        self._state = self.scenario.start  # the plant's own
        if HAS_TF and self.scenario.system.position:
            self._time, self._send_tf = RosTime(self, self.simulated_time), tf_sender(self)
            self.every(0.05, self._publish_tf)

    def _publish_tf(self) -> None:
        system, settings = self.scenario.system, self.settings
        frame = settings.vehicle_frame or f"{self.get_namespace()}/sim_base_link".lstrip("/")
        x, y = self.scenario.path(self._state)
        yaw = self._state[system.states.index("yaw")] if "yaw" in system.states else 0.0
        self._send_tf(convert.to_transform(self._time.stamp(), settings.map_frame, frame, (x, y, yaw)))

    def _begin(self) -> None:
        selection = self._uplink.selection
        if selection is None or (
            self._run and (self._run.episode.observation.step or self._run.episode.selection == selection)
        ):
            return
        self._run = self._command = None
        if selection.finished:
            self.done = self.done or self.settings.exit_when_done
        else:
            self._run = SimulatedRun(self.scenario, selection, self._simulator)
            self._ask(self._run)

    def _ask(self, run: SimulatedRun) -> None:
        self._state = run.episode.true_state
        if run.episode.is_over:
            self._run = None
            self._uplink.submit(run.episode.rollout())
        else:
            self._asked_at = time.monotonic()
            self._states.publish(convert.to_state(run.episode))

    def _repeat(self) -> None:
        waited = time.monotonic() - self._asked_at
        if self._run is None or self._command or waited < _REPEAT:
            return
        if waited > self.settings.answer_timeout and self._run.episode.observation.step:
            raise RunError(
                f"the controller has not answered for {self.settings.answer_timeout:g} s; is the node lmpc alive?"
            )
        if waited > 10:
            self.get_logger().warning("waiting for the node lmpc", throttle_duration_sec=10.0)
        self._states.publish(convert.to_state(self._run.episode))

    def _on_command(self, message: Any) -> None:
        if self._run and (message.run_id, message.step) == (self._run.episode.uid, self._run.episode.observation.step):
            self._command = message
            if not self.settings.pace:
                self._advance()

    def _advance(self) -> None:
        if self._run and self._command:
            command, self._command = self._command, None
            self._run.apply(convert.from_matrix(command.plan.inputs)[0], command.seconds)
            self._ask(self._run)
