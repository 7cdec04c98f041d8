"""What a drive is for, and how it is seen to be over."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Protocol

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.task.finish_line import FinishLine
from mm_lmpc_ros.task.goal import Goal
from mm_lmpc_ros.task.scenario import Scenario

_AT_REST = 0.1  # m/s, from which a command of zero does the rest
_BESIDE, _GIVING_UP = 0.5, 3.0  # m and s: a car that has stood so near its goal for so long gets no nearer
_STILL, _UNTURNED = 0.02, 0.3  # m/s on average, and rad


class Purpose(IntEnum):
    """As in msg/VehicleState.msg. Only the first is archived."""

    RUN = 0
    HOMING = 1  # backwards along the route, to the start
    OWN_WAY = 2  # forwards on a way of its own, to where the next run begins
    REJOIN = 3  # from somewhere on the lap to the line
    STOP = 4  # coming to rest on the way


class Ending(Protocol):
    def is_reached(self, states: Sequence[Array]) -> bool:
        """To be asked once for each new state."""


class InGoal:
    def __init__(self, goal: Goal) -> None:
        self._goal = goal

    def is_reached(self, states: Sequence[Array]) -> bool:
        return self._goal.contains(states[-1])


class OverTheLine:
    def __init__(self, scenario: Scenario, line: FinishLine, whole_lap: bool) -> None:
        self._path, self._line, self._whole_lap, self._is_over = scenario.path, line, whole_lap, False
        line.is_in_sight(line.start)  # prepares the map now, and not in a control period

    def is_reached(self, states: Sequence[Array]) -> bool:
        if not self._is_over and len(states) > 1 and self._line.is_crossed(*map(self._path, states[-2:])):
            self._is_over = not self._whole_lap or self._line.goes_round(self._path(np.array(states)))
        return self._is_over


class AtRest:
    def __init__(self, scenario: Scenario) -> None:
        self._speed = scenario.system.velocity

    def is_reached(self, states: Sequence[Array]) -> bool:
        return len(states) > 1 and abs(self._speed(states[-1]) + self._speed(states[-2])) / 2 < _AT_REST


class InOrBesideGoal:
    def __init__(self, scenario: Scenario, goal: Goal) -> None:
        self._scenario, self._goal, self._steps = scenario, goal, round(_GIVING_UP / scenario.system.dt)

    def is_reached(self, states: Sequence[Array]) -> bool:
        scenario, lately = self._scenario, np.array(states[-self._steps :])
        is_beside = np.linalg.norm(scenario.path(lately - self._goal.state), axis=1).max() < _BESIDE
        turned = np.ptp(np.unwrap(scenario.system.named(lately)["yaw"]))
        is_still = abs(scenario.system.velocity(lately).mean()) < _STILL and turned < _UNTURNED
        return self._goal.contains(states[-1]) or bool(len(states) > self._steps and is_beside and is_still)


def ending_of(scenario: Scenario, purpose: Purpose, goal: Goal) -> Ending:
    if purpose is Purpose.STOP:
        return AtRest(scenario)
    if purpose is Purpose.OWN_WAY:
        return InOrBesideGoal(scenario, goal)
    if scenario.line and purpose in (Purpose.RUN, Purpose.REJOIN):
        return OverTheLine(scenario, scenario.line, whole_lap=purpose is Purpose.RUN)
    return InGoal(goal)
