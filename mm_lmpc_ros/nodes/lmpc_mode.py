"""The LMPC of one mode. It answers vehicle states only in a run that it was selected for."""

from collections import deque
from typing import Any

import numpy as np

from mm_lmpc_ros.control.controller import Controller
from mm_lmpc_ros.control.controllers import Controllers, timed_plan
from mm_lmpc_ros.control.safe_set import SafeSet
from mm_lmpc_ros.estimation.delay import Delay
from mm_lmpc_ros.estimation.knowledge import Knowledge
from mm_lmpc_ros.nodes.ros import convert, topics
from mm_lmpc_ros.nodes.ros.base import Caller, Endpoints
from mm_lmpc_ros.task.scenario import Scenario


class LmpcMode(Endpoints):
    def __init__(self, mode: int, namespace: str, scenario: Scenario, controllers: Controllers) -> None:
        # Global arguments bring the remappings of topics along.
        super().__init__(f"lmpc_mode_{mode}", namespace=namespace, start_parameter_services=False, enable_rosout=False)
        self._mode, self._controllers = mode, controllers
        self._shapes = (scenario.system.nx,), (Delay(scenario).memory, scenario.system.nu)
        self._safe_set: SafeSet | None = None
        self._iteration: int | None = None  # that it is selected for and has the safe set of
        self._selected: int | None = None
        self._controller: Controller | None = None
        self._trial = False
        self._runs: deque[str] = deque(maxlen=100)  # the last is the present one
        self._answer: Any = None
        self._early: Any = None  # a first state that came before the selection or the safe set
        self._caller = Caller(self, topics.GET_SAFE_SET)
        self._commands = self.publisher(topics.COMMAND)
        self.subscribe(topics.STATE, self._on_state)

    def select(self, iteration: int | None) -> None:
        self._selected, self._iteration = iteration, None
        if iteration is not None:
            self._caller.call(self._on_safe_set, mode=self._mode)

    def _on_safe_set(self, answer: Any) -> None:
        if answer.known:
            runs = tuple(map(convert.from_trajectory, answer.runs))
            guide, knowledge = convert.from_trajectory(answer.guide), Knowledge.from_json(answer.knowledge)
            self._safe_set = SafeSet(runs, guide, answer.stalls, knowledge)
            self._iteration = self._selected
            if self._early:
                self._on_state(self._early)

    def _on_state(self, message: Any) -> None:
        if message.mode != self._mode:
            return
        observation = convert.from_state(message)
        if (observation.state.shape, observation.recent_inputs.shape) != self._shapes or not np.isfinite(
            observation.state
        ).all():
            self.get_logger().error(
                "a vehicle state does not fit the scenario's model and delay", throttle_duration_sec=5.0
            )
            return
        if message.run_id not in self._runs and message.step == 0:
            self._begin(message)
        if self._controller is None or message.run_id != self._runs[-1]:
            return
        if self._answer is None or message.step > self._answer.step:
            self._answer = convert.to_command(message, *timed_plan(self._controller, observation), self._trial)
        if message.step == self._answer.step:  # a repeated state gets the same answer
            self._commands.publish(self._answer)

    def _begin(self, message: Any) -> None:
        if self._safe_set is None or not (message.homing or message.iteration == self._iteration):
            self._early = message
            return
        make = self._controllers.for_homing if message.homing else self._controllers.for_run
        self._controller, self._trial = make(self._safe_set), not self._safe_set.runs
        self._runs.append(message.run_id)
        self._answer = self._early = None
