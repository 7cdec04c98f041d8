"""Makes the controller for each run, from solvers that all modes share."""

from functools import cached_property
from time import perf_counter

from mm_lmpc_ros.control.controller import Controller, Observation
from mm_lmpc_ros.control.hull.follower import Follower
from mm_lmpc_ros.control.hull.hull_lmpc import HullLmpc
from mm_lmpc_ros.control.hull.outlook import DeclaredOutlook
from mm_lmpc_ros.control.hull.setup import HullSetup
from mm_lmpc_ros.control.learned.learned_controller import LearnedController
from mm_lmpc_ros.control.safe_set import SafeSet
from mm_lmpc_ros.control.sampled.sampled_lmpc import SampledLmpc
from mm_lmpc_ros.control.sampled.sampled_problems import SampledProblems
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.learner import Learner
from mm_lmpc_ros.task.scenario import Scenario


class Controllers:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    @cached_property
    def sampled(self) -> SampledProblems:
        return SampledProblems(self._scenario)

    @cached_property
    def hull(self) -> HullSetup:
        return HullSetup(self._scenario)

    @cached_property
    def _learner(self) -> Learner:
        return Learner(self._scenario)

    def for_run(self, safe_set: SafeSet) -> Controller:
        """Builds whatever is still missing, so that no step has to."""
        if safe_set.knowledge:
            return LearnedController(self._scenario, self._learner, safe_set.knowledge, safe_set)
        if not (safe_set.runs or self._scenario.system.model.robot):  # only a robot has a slow pace to follow it at
            safe_set = SafeSet((safe_set.guide,), safe_set.guide)
        if not safe_set.runs:
            return Follower(self.hull, DeclaredOutlook(self.hull, safe_set.guide, safe_set.guide), safe_set.guide)
        if self._scenario.tuning.terminal_set == "hull":
            return HullLmpc(self.hull, DeclaredOutlook(self.hull, safe_set.runs[0], safe_set.guide), safe_set)
        return SampledLmpc(self._scenario, self.sampled, safe_set)

    def for_homing(self, safe_set: SafeSet) -> Controller:
        if safe_set.knowledge:
            return LearnedController(self._scenario, self._learner, safe_set.knowledge, safe_set, homing=True)
        outlook = DeclaredOutlook(self.hull, safe_set.guide, safe_set.guide)
        return Follower(self.hull, outlook, safe_set.guide, backwards=True)


def timed_plan(controller: Controller, observation: Observation) -> tuple[Trajectory, float]:
    """The plan, and the seconds that it took."""
    began = perf_counter()
    plan = controller.plan(observation)
    return plan, perf_counter() - began
