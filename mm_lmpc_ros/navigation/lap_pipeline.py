"""The controller of all the laps from one standstill to the next."""

from collections.abc import Callable, Iterator, Sequence

from mm_lmpc_ros.dynamics.explanation import Explanation
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.dynamics.verified_stop import VerifiedStop
from mm_lmpc_ros.estimation.observation import Observation
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.navigation.lap_course import course
from mm_lmpc_ros.navigation.pipeline import Pipeline
from mm_lmpc_ros.navigation.stages import RobotStages
from mm_lmpc_ros.task.scenario import Scenario

MakeStages = Callable[[Scenario, SafeSet, Sequence[Trajectory]], RobotStages]


class LapPipeline:
    """A `Pipeline` that drives lap after lap, and takes on newer safe sets and models on the move.

    What a lap has taught arrives during the next. New stages are then built between control steps, one part after each,
    and take over the plan and the estimate. So no command waits for them.
    """

    def __init__(
        self, scenario: Scenario, make_stages: MakeStages, now: SafeSet, following: SafeSet, from_the_start: bool
    ) -> None:
        """The robot is in `scenario.start`. `now` is this lap's safe set, and `following` the next lap's."""
        self._scenario, self._make_stages, self._state = scenario, make_stages, scenario.start
        self._renewal: Iterator[None] = iter(())
        stages = make_stages(scenario, now, [now.guide, following.guide])
        ahead = course(scenario, now, following, None if from_the_start else scenario.start)
        self._pipeline = Pipeline.learning(stages, ahead)

    @property
    def explanation(self) -> Explanation:
        return self._pipeline.explanation

    @property
    def stop(self) -> VerifiedStop | None:
        return self._pipeline.stop

    def plan(self, observation: Observation) -> Trajectory:
        self._state = observation.state
        return self._pipeline.plan(observation)

    def offer(self, now: SafeSet, following: SafeSet) -> None:
        """Begin to change over to newer safe sets, and to the identified model that comes with them."""
        self._renewal = self._renewing(now, following)

    def prepare(self) -> None:
        self._pipeline.prepare()
        if not self._pipeline.is_stopping:
            next(self._renewal, None)

    def _renewing(self, now: SafeSet, following: SafeSet) -> Iterator[None]:
        stages = self._make_stages(self._scenario, now, [now.guide, following.guide])
        yield
        _ = stages.setup
        yield
        _ = stages.limits
        yield
        self._pipeline.renew(stages, course(self._scenario, now, following, self._state))
