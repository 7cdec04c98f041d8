"""Makes the controller for each run, from solvers that all modes share."""

from functools import cached_property
from time import perf_counter

from mm_lmpc_ros.control.controller import Controller, Observation
from mm_lmpc_ros.control.hull.follower import Follower
from mm_lmpc_ros.control.hull.hull_lmpc import HullLmpc
from mm_lmpc_ros.control.hull.setup import HullSetup
from mm_lmpc_ros.control.safe_set import SafeSet
from mm_lmpc_ros.control.sampled.sampled_lmpc import SampledLmpc
from mm_lmpc_ros.control.sampled.sampled_problems import SampledProblems
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.knowledge import Knowledge
from mm_lmpc_ros.task.scenario import Scenario


class Controllers:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._declared = scenario, Knowledge(scenario.system.parameters)

    @cached_property
    def sampled(self) -> SampledProblems:
        return SampledProblems(self._scenario)

    @cached_property
    def hull(self) -> HullSetup:
        return HullSetup(self._scenario)

    def for_run(self, safe_set: SafeSet, knowledge: Knowledge | None = None) -> Controller:
        """Builds whatever is still missing, so that no step has to. Without `knowledge`, the scenario is believed."""
        if not safe_set.runs:
            return Follower(self.hull, knowledge or self._declared, safe_set.guide)
        if self._scenario.tuning.terminal_set == "hull":
            return HullLmpc(self.hull, knowledge or self._declared, safe_set)
        return SampledLmpc(self._scenario, self.sampled, safe_set)

    def for_homing(self, safe_set: SafeSet, knowledge: Knowledge | None = None) -> Controller:
        return Follower(self.hull, knowledge or self._declared, safe_set.guide, backwards=True)


def timed_plan(controller: Controller, observation: Observation) -> tuple[Trajectory, float]:
    """The plan, and the seconds that it took."""
    began = perf_counter()
    plan = controller.plan(observation)
    return plan, perf_counter() - began
