"""The purposes of a drive, and the termination condition of each."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Protocol

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.task.coasting import assumed_delay, coasted, commanded
from mm_lmpc_ros.task.finish_line import FinishLine
from mm_lmpc_ros.task.goal import Goal
from mm_lmpc_ros.task.scenario import Scenario

_AT_REST = 0.1  # m/s, below which a zero command completes the stop
_BESIDE, _GIVING_UP = 0.5, 3.0  # m and s: a car that has stood so near its goal for so long gets no nearer
_STILL, _UNTURNED = 0.02, 0.3  # m/s of mean velocity and rad of turning, below which it has stood


class Purpose(IntEnum):
    """What a drive is for, numbered as in msg/VehicleState.msg. Only a `RUN` is archived."""

    RUN = 0
    HOMING = 1  # backwards along the route, to the start
    OWN_WAY = 2  # on a newly planned path, to where the next run begins
    REJOIN = 3  # from somewhere on the lap to the line
    STOP = 4  # coming to rest on the way


class Ending(Protocol):
    """A drive's termination condition."""

    def is_reached(self, states: Sequence[Array], sent: Sequence[Array]) -> bool:
        """Whether the drive is over. To be called once for each new state, with the commands sent before it."""


class InGoal:
    """The ending at the first state in the goal set."""

    def __init__(self, goal: Goal) -> None:
        self._goal = goal

    def is_reached(self, states: Sequence[Array], sent: Sequence[Array]) -> bool:
        return self._goal.contains(states[-1])


class AtRestInGoal:
    """The ending at rest in the goal. Zero is sent from then on, so the robot must stay there without the controller.

    Every axis is at rest, as measured and as last commanded, and the little motion that the tolerances leave does not
    carry it out of the goal. A yaw rate, unlike a speed, changes sign on the way in. So that one which only passes
    through 0 is not taken for rest, it must have been at rest for as long as a command takes to act.
    """

    def __init__(self, scenario: Scenario, goal: Goal, real: bool) -> None:
        self._scenario, self._goal, self._delay = scenario, goal.at_rest, assumed_delay(scenario.robot, real)
        self._samples = 1 + round(self._delay / scenario.system.dt)

    def is_reached(self, states: Sequence[Array], sent: Sequence[Array]) -> bool:
        scenario, goal, state = self._scenario, self._goal, states[-1]
        if not (goal.contains(state) and goal.contains(commanded(scenario, state, sent[-1]))):
            return False
        lately = [*states[-self._samples :], *(commanded(scenario, state, one) for one in sent[-self._samples :])]
        turns = scenario.system.turn_rates
        is_turning = (np.abs(np.array(lately)[:, turns]) > goal.tolerance[turns]).any()
        return not is_turning and goal.contains(coasted(scenario, state, self._delay))


class OverTheLine:
    """The ending at the finish line. With `whole_lap`, a crossing counts only after a path round the track."""

    def __init__(self, scenario: Scenario, line: FinishLine, whole_lap: bool) -> None:
        self._path, self._line, self._whole_lap, self._is_over = scenario.path, line, whole_lap, False
        line.is_in_sight(line.start)  # prepares the map now, and not in a control period

    def is_reached(self, states: Sequence[Array], sent: Sequence[Array]) -> bool:
        if not self._is_over and len(states) > 1 and self._line.is_crossed(*map(self._path, states[-2:])):
            self._is_over = not self._whole_lap or self._line.goes_round(self._path(np.array(states)))
        return self._is_over


class AtRest:
    """The ending at a standstill anywhere, judged by the mean of the latest two states."""

    def __init__(self, scenario: Scenario) -> None:
        self._system, self._yaw_rate = scenario.system, scenario.task.tolerance.rest_yaw_rate

    def is_reached(self, states: Sequence[Array], sent: Sequence[Array]) -> bool:
        mean = np.mean(states[-2:], axis=0)
        is_turning = (np.abs(mean[self._system.turn_rates]) > self._yaw_rate).any()
        return len(states) > 1 and abs(self._system.velocity(mean)) < _AT_REST and not is_turning


class InOrBesideGoal:
    """The ending at rest in the goal, or after a long standstill near it."""

    def __init__(self, scenario: Scenario, goal: Goal, real: bool) -> None:
        self._scenario, self._goal, self._steps = scenario, goal, round(_GIVING_UP / scenario.system.dt)
        self._in_goal = AtRestInGoal(scenario, goal, real)

    def is_reached(self, states: Sequence[Array], sent: Sequence[Array]) -> bool:
        scenario, lately = self._scenario, np.array(states[-self._steps :])
        is_beside = np.linalg.norm(scenario.path(lately - self._goal.state), axis=1).max() < _BESIDE
        turned = np.ptp(np.unwrap(scenario.system.named(lately)["yaw"]))
        is_still = abs(scenario.system.velocity(lately).mean()) < _STILL and turned < _UNTURNED
        return self._in_goal.is_reached(states, sent) or bool(len(states) > self._steps and is_beside and is_still)


def ending_of(scenario: Scenario, purpose: Purpose, goal: Goal, real: bool) -> Ending:
    """The termination condition for a drive of this purpose. `real` is true for a real robot."""
    if purpose is Purpose.STOP:
        return AtRest(scenario)
    if purpose is Purpose.OWN_WAY:
        return InOrBesideGoal(scenario, goal, real)
    if scenario.task.line and purpose in (Purpose.RUN, Purpose.REJOIN):
        return OverTheLine(scenario, scenario.task.line, whole_lap=purpose is Purpose.RUN)
    # A sampled safe set is the paper's: its runs end in the first state of the goal, as the proof of its costs needs.
    if goal.is_a_halt and scenario.tuning.terminal_set == "hull":
        return AtRestInGoal(scenario, goal, real)
    return InGoal(goal)
