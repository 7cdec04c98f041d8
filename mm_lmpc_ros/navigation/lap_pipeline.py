"""The controller of an outing: all the laps from one standstill to the next."""

from collections.abc import Callable, Iterator, Sequence

from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.controller import Observation
from mm_lmpc_ros.mpc.hull.hull_lmpc import HullLmpc
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.navigation.basis import Basis
from mm_lmpc_ros.navigation.lap_course import course
from mm_lmpc_ros.navigation.pipeline import Pipeline
from mm_lmpc_ros.navigation.replanner import Replanner
from mm_lmpc_ros.task.scenario import Scenario

MakeBasis = Callable[[Scenario, SafeSet, Sequence[Trajectory]], Basis]


class LapPipeline(Pipeline):
    """What a lap has taught arrives during the next. A new planner is then built between the steps, a stage after each,
    and takes over the old one's plan and estimate. So no command waits for it.
    """

    def __init__(
        self, scenario: Scenario, make_basis: MakeBasis, now: SafeSet, following: SafeSet, from_the_start: bool
    ) -> None:
        """The robot is in `scenario.start`. `now` is of the mode up to the line, and `following` of the next lap's."""
        self._scenario, self._make_basis, self._state = scenario, make_basis, scenario.start
        self._stages: Iterator[None] = iter(())
        basis = make_basis(scenario, now, [now.guide, following.guide])
        ahead = course(scenario, now, following, None if from_the_start else scenario.start)
        super().__init__(
            basis,
            HullLmpc(basis.setup, basis.outlook, ahead.mapped(basis.lifted)),
            Replanner(scenario.system, ahead.runs[0]),
            ahead.runs[0].states,
        )

    def plan(self, observation: Observation) -> Trajectory:
        self._state = observation.state
        return super().plan(observation)

    def offer(self, now: SafeSet, following: SafeSet) -> None:
        self._stages = self._renewing(now, following)

    def prepare(self) -> None:
        super().prepare()
        if not self.is_stopping:
            next(self._stages, None)

    def _renewing(self, now: SafeSet, following: SafeSet) -> Iterator[None]:
        basis = self._make_basis(self._scenario, now, [now.guide, following.guide])
        yield
        setup = basis.setup
        yield
        outlook = basis.outlook
        yield
        ahead = course(self._scenario, now, following, self._state)
        outlook.take_over(self._basis.outlook)
        self._basis, self._planner = basis, HullLmpc(setup, outlook, ahead.mapped(basis.lifted), self._planner)
        if self._replanner and (detour := self._replanner.follow(ahead.runs[0])):
            self._turn_onto(detour)
