"""States to be tracked, one a step, that wait for a robot which falls behind."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.control.hull.grid import BEAT
from mm_lmpc_ros.control.hull.problem import Plan, Problem
from mm_lmpc_ros.control.hull.terms.steadiness import CRUISING, Steadiness
from mm_lmpc_ros.control.hull.terms.tracking import Tracking
from mm_lmpc_ros.task.scenario import Scenario

_MOST_BEHIND = 0.4  # s at full speed
_JOINING = 0.3  # s for which it does not wait, since a robot may begin beside it


class Reference:
    def __init__(self, scenario: Scenario, states: Array, scales: Array) -> None:
        self._scenario, self._states, self._scales = scenario, states, scales
        self._most_behind = _MOST_BEHIND * scenario.path(scales).max(initial=0.0) / BEAT + scenario.tuning.margin
        self.index = 0

    def advance(self, state: Array, steps: int) -> None:
        behind = np.linalg.norm(self._scenario.path(self._states[self.index] - state))
        if behind <= self._most_behind or self.index * self._scenario.system.dt < _JOINING:
            self.index = min(self.index + steps, len(self._states) - 1)

    def solve(self, problem: Problem) -> Plan | None:
        prediction = problem.prediction
        ahead = self._states.take(self.index + np.arange(prediction.grid.steps + 1), axis=0, mode="clip")
        return problem.solve([Tracking(prediction, ahead, self._scales), Steadiness(prediction, CRUISING)])
