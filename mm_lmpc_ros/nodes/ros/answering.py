"""A controller's side of the exchange of states and commands."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mm_lmpc_ros.errors import NoWay
from mm_lmpc_ros.estimation.delay import Delay
from mm_lmpc_ros.estimation.observation import Observation
from mm_lmpc_ros.mpc.controller import Controller, decide
from mm_lmpc_ros.navigation.time_left import TimeLeft
from mm_lmpc_ros.nodes.ros import convert, topics
from mm_lmpc_ros.nodes.ros.base import Endpoints
from mm_lmpc_ros.task.scenario import Scenario


@dataclass
class Drive:
    """The controller of one drive, with what its commands report besides the plan."""

    controller: Controller
    trial: bool = False  # the mode has no run yet, so the drive goes by its guide
    time_left: TimeLeft | None = None


class Answering:
    """The responder that answers each vehicle state with a command, and begins a `Drive` for each new run id."""

    def __init__(self, node: Endpoints, scenario: Scenario, begin: Callable[[Any, Observation], Drive | None]) -> None:
        """`begin` is given a drive's first state. It returns None if that is too early, and may raise NoWay."""
        self._node, self._scenario, self._begin = node, scenario, begin
        self._shapes = (scenario.system.nx,), (Delay(scenario.robot).memory, scenario.system.nu)
        self._commands = node.publisher(topics.COMMAND)
        self._runs: deque[str] = deque(maxlen=100)  # the last is the present one
        self.drive: Drive | None = None
        self._answer: Any = None

    def is_new(self, message: Any) -> bool:
        """Whether the state is the first of a drive that has not been begun."""
        return message.run_id not in self._runs and message.step == 0

    def answer(self, message: Any) -> bool:
        """Publish the command for a state, and return whether a new plan was made. A repeat gets the same answer."""
        observation = convert.from_state(message)
        if not self._fits(message, observation):
            cause = "a vehicle state does not fit the scenario's model, delay and legs"
            self._node.get_logger().error(cause, throttle_duration_sec=5.0)
            return False
        if self.is_new(message):
            self._try_to_begin(message, observation)
        if not self._runs or message.run_id != self._runs[-1]:
            return False
        drive, is_due = self.drive, self._answer is None or message.step > self._answer.step
        if drive and is_due:
            self._answer = convert.to_command(message, decide(drive.controller, observation), drive.trial)
            if drive.time_left:
                elapsed = message.step * self._scenario.system.dt
                self._answer.time_left = drive.time_left.at(observation.state, elapsed)
        if self._answer and message.step == self._answer.step:
            self._commands.publish(self._answer)
        if drive and is_due:
            drive.controller.prepare()
        return bool(drive and is_due)

    def _fits(self, message: Any, observation: Observation) -> bool:
        tour, shapes = self._scenario.task.tour, (observation.state.shape, observation.recent_inputs.shape)
        is_our_leg = tour.has(message.leg) if tour else message.leg < 0
        is_sound = np.isfinite(observation.state).all() and (observation.scan is None or observation.scan.is_sound)
        return shapes == self._shapes and is_our_leg and bool(is_sound)

    def _try_to_begin(self, message: Any, observation: Observation) -> None:
        try:
            if (drive := self._begin(message, observation)) is None:
                return
            self.drive, self._answer = drive, None
        except NoWay as refusal:
            self.drive, self._answer = None, convert.to_refusal(message, str(refusal))
        self._runs.append(message.run_id)
