"""The solvers that all runs with a sampled safe set share."""

from functools import cache

import numpy as np

from mm_lmpc_ros.mpc.sampled.cost_estimate import CostEstimate
from mm_lmpc_ros.mpc.sampled.keep_out import KeepOut
from mm_lmpc_ros.mpc.sampled.point_problem import PointProblem
from mm_lmpc_ros.task.scenario import Scenario


class SampledProblems:
    """A cache of point problems and cost estimates. Each is built at first need, once for each horizon."""

    def __init__(self, scenario: Scenario) -> None:
        system = scenario.system
        # Sizes come from the scenario and not from data, so that a resumed store is solved as an unbroken one.
        distance = np.abs(scenario.goal.offset(scenario.start))
        self.scale = np.full(system.nx, np.linalg.norm(distance) / 10)
        self.keep_out = KeepOut(scenario.world, float(self.scale[0]))
        self._built: dict[int, PointProblem] = {}
        self._scenario = scenario
        self.estimate = cache(lambda steps: CostEstimate(scenario, steps))

    def problem(self, steps: int) -> PointProblem:
        if steps not in self._built:
            self._built[steps] = PointProblem(self._scenario, self.keep_out, self.scale, steps)
        return self._built[steps]

    @property
    def solver_seconds(self) -> float:
        return sum(problem.solver_seconds for problem in self._built.values())
