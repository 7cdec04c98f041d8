"""The LMPC of laps. One plan runs through two laps, and so through two modes, so no mode's node could make it."""

from functools import partial
from typing import Any

from mm_lmpc_ros.estimation.observation import Observation
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.navigation.lap_pipeline import LapPipeline
from mm_lmpc_ros.nodes.ros import convert, topics
from mm_lmpc_ros.nodes.ros.answering import Answering, Drive
from mm_lmpc_ros.nodes.ros.base import Caller, Endpoints
from mm_lmpc_ros.task.scenario import Scenario

Lap = tuple[int, int, int]  # its iteration, its mode, and the mode that follows the line


class LmpcLaps:
    """The lap controller's ROS side. It fetches the safe sets of the vehicle's modes once the lap before is stored."""

    def __init__(self, node: Endpoints, scenario: Scenario, controllers: Controllers) -> None:
        self._controllers, self._caller = controllers, Caller(node, topics.GET_SAFE_SET)
        self._answering = Answering(node, scenario, self._begin)
        self._selected = 0  # the meta-controller's latest iteration
        self._asked: Lap | None = None
        self._fetched: tuple[Lap, SafeSet, SafeSet] | None = None
        self._offered = 0  # the iteration for which the pipeline was last given safe sets
        self._held: Any = None  # a vehicle state that waits for its safe sets
        node.subscribe(topics.STATE, self._on_state)

    def select(self, iteration: int) -> None:
        self._selected, self._asked = iteration, None
        self._try_again()

    def _try_again(self) -> None:
        held, self._held = self._held, None
        if held:
            self._on_state(held)

    def _on_state(self, message: Any) -> None:
        is_run = message.purpose == message.RUN and message.next_mode >= 0
        lap = message.iteration, message.mode, message.next_mode if is_run else message.mode
        self._held = None
        if message.purpose != message.STOP:
            if lap != self._asked and self._selected >= message.iteration:
                self._asked = lap
                self._caller.call(partial(self._on_safe_set, lap, None), mode=lap[1])
            if (message.can_wait or self._answering.is_new(message)) and not (
                self._fetched and self._fetched[0] == lap
            ):
                self._held = message
                return
        is_answered = self._answering.answer(message)
        if is_answered and self._fetched and message.iteration > self._offered + 1:  # its stored laps would run out
            self._offer(message.iteration, self._fetched[2], self._fetched[2])

    @property
    def _pipeline(self) -> LapPipeline | None:
        drive = self._answering.drive
        return drive.controller if drive and isinstance(drive.controller, LapPipeline) else None

    def _on_safe_set(self, lap: Lap, now: SafeSet | None, answer: Any) -> None:
        """Take a fetched safe set: first that of the lap's own mode, and then the next lap's if it differs."""
        if not answer.known:
            return
        safe_set = convert.from_safe_set(answer)
        if now is None and lap[1] != lap[2]:
            self._caller.call(partial(self._on_safe_set, lap, safe_set), mode=lap[2])
            return
        self._fetched = lap, now or safe_set, safe_set
        self._offer(lap[0], now or safe_set, safe_set)
        self._try_again()

    def _offer(self, iteration: int, now: SafeSet, following: SafeSet) -> None:
        if self._answering.drive and (pipeline := self._pipeline):
            pipeline.offer(now, following)
            self._offered, self._answering.drive.trial = iteration, not now.runs

    def _begin(self, message: Any, observation: Observation) -> Drive | None:
        if self._fetched is None:
            return None
        (self._offered, _, _), now, following = self._fetched
        if message.purpose == message.OWN_WAY:
            controller, time_left = self._controllers.for_own_way(now, None, observation.state, observation.scan)
            return Drive(controller, time_left=time_left)
        from_the_start = message.purpose == message.RUN
        return Drive(self._controllers.for_laps(now, following, observation.state, from_the_start), not now.runs)
