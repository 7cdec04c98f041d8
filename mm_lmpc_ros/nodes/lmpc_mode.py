"""The LMPC node of one mode."""

from typing import Any

from mm_lmpc_ros.estimation.observation import Observation
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.nodes.ros import convert, topics
from mm_lmpc_ros.nodes.ros.answering import Answering, Drive
from mm_lmpc_ros.nodes.ros.base import Caller, Endpoints
from mm_lmpc_ros.task.scenario import Scenario


class LmpcMode(Endpoints):
    """The node that controls one mode. It answers vehicle states only in a run that it was selected for."""

    def __init__(self, mode: int, namespace: str, scenario: Scenario, controllers: Controllers) -> None:
        # Global arguments bring the remappings of topics along.
        super().__init__(f"lmpc_mode_{mode}", namespace=namespace, start_parameter_services=False, enable_rosout=False)
        self._mode, self._controllers = mode, controllers
        self._safe_set: SafeSet | None = None
        self._iteration: int | None = None  # the selected iteration, once its safe set has come
        self._selected: int | None = None
        self._early: Any = None  # a first state that came before the selection or the safe set
        self._caller = Caller(self, topics.GET_SAFE_SET)
        self._answering = Answering(self, scenario, self._begin)
        self.subscribe(topics.STATE, self._on_state)

    def select(self, iteration: int | None) -> None:
        """Select this mode for `iteration` and fetch its safe set, or deselect it with None."""
        self._selected, self._iteration = iteration, None
        if iteration is not None:
            self._caller.call(self._on_safe_set, mode=self._mode)

    def _on_safe_set(self, answer: Any) -> None:
        if answer.known:
            self._safe_set, self._iteration = convert.from_safe_set(answer), self._selected
            if self._early:
                self._on_state(self._early)

    def _on_state(self, message: Any) -> None:
        if message.mode == self._mode:
            self._answering.answer(message)

    def _begin(self, message: Any, observation: Observation) -> Drive | None:
        safe_set, controllers, leg = self._safe_set, self._controllers, convert.from_index(message.leg)
        if safe_set is None or not (message.homing or message.iteration == self._iteration):
            self._early = message
            return None
        self._early = None
        if message.homing:
            return Drive(controllers.for_homing(safe_set))
        if message.purpose == message.OWN_WAY:
            controller, time_left = controllers.for_own_way(safe_set, leg, observation.state, observation.scan)
            return Drive(controller, time_left=time_left)
        controller = controllers.for_leg(safe_set, leg, observation.state, observation.scan)
        time_left_on_leg = None if leg is None else controllers.time_left(controller, safe_set)
        return Drive(controller, not safe_set.runs, time_left_on_leg)
