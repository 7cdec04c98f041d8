"""Makes the controller for each drive, from solvers that all modes share."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.errors import NoWay
from mm_lmpc_ros.estimation.envelope import Envelope
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.estimation.priors import first_model
from mm_lmpc_ros.estimation.process_model import ProcessModel
from mm_lmpc_ros.mpc.controller import Controller
from mm_lmpc_ros.mpc.hull.setup import HullSetup
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.mpc.sampled.sampled_lmpc import SampledLmpc
from mm_lmpc_ros.mpc.sampled.sampled_problems import SampledProblems
from mm_lmpc_ros.navigation.blind_sides import with_view, within_view
from mm_lmpc_ros.navigation.departure import from_this_pose
from mm_lmpc_ros.navigation.lap_course import is_on_the_route
from mm_lmpc_ros.navigation.lap_pipeline import LapPipeline
from mm_lmpc_ros.navigation.own_way import own_way
from mm_lmpc_ros.navigation.pipeline import Pipeline
from mm_lmpc_ros.navigation.stages import ModelStages, RobotStages, Stages
from mm_lmpc_ros.navigation.time_left import TimeLeft
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.task.scenario import Scenario

OFF_THE_ROUTE = "the robot does not stand on the lap's route, facing along it"


class Controllers:
    """The controller factory. Each method builds whatever is still missing, so that no control step has to."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario.without_simulation()

    @cached_property
    def sampled(self) -> SampledProblems:
        return SampledProblems(self._scenario)

    @cached_property
    def hull(self) -> HullSetup:
        return HullSetup(self._scenario)

    @cached_property
    def _process(self) -> ProcessModel:
        """The process model of a robot that is being identified."""
        robot = self._scenario.robot
        return ProcessModel(robot.model.response(robot.command_delay))

    @cached_property
    def _declared_process(self) -> ProcessModel:
        """The process model of a robot whose physics is declared."""
        robot = self._scenario.robot
        response = robot.model.response(robot.command_delay)
        response.declare(robot.command_delay)
        return ProcessModel(response)

    def for_run(self, safe_set: SafeSet) -> Controller:
        """The controller for a run from the scenario's start to its goal."""
        if not (safe_set.runs or self._scenario.system.model.robot):  # only a robot can follow a guide slowly
            safe_set = SafeSet((safe_set.guide,), safe_set.guide)
        if safe_set.runs and self._scenario.tuning.terminal_set != "hull":
            return SampledLmpc(self._scenario, self.sampled, safe_set)
        return self._to_the_goal(self._scenario, safe_set)

    def for_leg(self, safe_set: SafeSet, leg: int | None, state: Array, scan: Scan | None = None) -> Controller:
        """The controller for a tour's `leg` from `state`, given `scan`. Without a `leg`, it is for a plain run."""
        if leg is None and not (scan and safe_set.identified):
            return self.for_run(safe_set)
        scenario = with_view(self._scenario, scan, state)
        if leg is None:
            return self._to_the_goal(scenario, within_view(scenario, safe_set))
        return self.for_stored_trip(scenario.on_leg(leg).from_state(state), safe_set)

    def for_stored_trip(self, task: Scenario, safe_set: SafeSet) -> Pipeline:
        """The pipeline for a repeated trip, from the start of `task`. The robot's yaw may differ from the runs'."""
        return self._to_the_goal(task, from_this_pose(task, within_view(task, safe_set)))

    def for_new_trip(self, task: Scenario, safe_set: SafeSet, under_way: Pipeline | None = None) -> Pipeline:
        """The pipeline along a guide that was planned for `task`: from rest, or from a drive that is `under_way`."""
        if under_way is None:
            return self._to_the_goal(task, safe_set)
        stages = self.robot_stages(task, safe_set, [safe_set.guide])
        return under_way.redirected(stages, safe_set.guide, _must_follow(task, safe_set))

    def envelope(self, identified: IdentifiedModel) -> Envelope:
        """The limits on a robot's commands that follow from its identified model."""
        return Envelope(self._process.response, identified)

    def for_laps(self, now: SafeSet, following: SafeSet, state: Array, from_the_start: bool) -> LapPipeline:
        """The controller for consecutive laps. Raises NoWay if the robot is to rejoin the lap and is not on it."""
        scenario = self._scenario.from_state(state)
        if not (from_the_start or any(is_on_the_route(scenario, lap, state) for lap in (*now.runs, now.guide))):
            raise NoWay(OFF_THE_ROUTE)
        return LapPipeline(scenario, self.robot_stages, now, following, from_the_start)

    def for_homing(self, safe_set: SafeSet) -> Controller:
        """The controller that follows the guide backwards, to the start."""
        return self._following(self._scenario, safe_set, backwards=True)

    def for_own_way(
        self, safe_set: SafeSet, leg: int | None, state: Array, scan: Scan | None = None
    ) -> tuple[Controller, TimeLeft]:
        """The controller and the time estimate for a drive to where the next run begins. Raises NoWay."""
        task, guide = own_way(with_view(self._scenario, scan, state), leg, state)
        controller = Controllers(task)._following(task, replace(safe_set, guide=guide))
        return controller, TimeLeft.of_run(guide.states, task.system.dt)

    def time_left(self, pipeline: Controller, safe_set: SafeSet) -> TimeLeft:
        """The estimator of the remaining time, for a `pipeline` that `for_leg` has made for a leg of a tour."""
        assert isinstance(pipeline, Pipeline)
        dt = self._scenario.system.dt
        if safe_set.identified is None:
            return TimeLeft.of_run(pipeline.reference_states, dt)
        limits = self.envelope(safe_set.identified).allowed
        if safe_set.runs:
            return TimeLeft.of_best_run(pipeline.reference_states, dt, limits)
        return TimeLeft.of_guide(pipeline.reference_states, limits, min_duration=dt if pipeline.is_following else 0.0)

    def _to_the_goal(self, scenario: Scenario, safe_set: SafeSet) -> Pipeline:
        if _must_follow(scenario, safe_set):
            return self._following(scenario, safe_set)
        stored = SafeSet(safe_set.runs or (safe_set.guide,), safe_set.guide)
        return Pipeline.learning(self._stages(scenario, safe_set), stored)

    def _following(self, scenario: Scenario, safe_set: SafeSet, backwards: bool = False) -> Pipeline:
        return Pipeline.following(self._stages(scenario, replace(safe_set, runs=())), safe_set.guide, backwards)

    def _stages(self, scenario: Scenario, safe_set: SafeSet) -> Stages:
        if scenario.system.model.robot:
            return self.robot_stages(scenario, safe_set, [safe_set.guide])
        return ModelStages(self.hull, (*safe_set.runs, safe_set.guide)[0], safe_set.guide)

    def robot_stages(self, scenario: Scenario, safe_set: SafeSet, guides: Sequence[Trajectory]) -> RobotStages:
        """A robot's pipeline stages. A safe set without an identified model means that the physics is declared."""
        process = self._process if safe_set.identified else self._declared_process
        identified = safe_set.identified or first_model(scenario, process.response)
        return RobotStages(scenario, process, identified, safe_set.memory, guides)


def _must_follow(scenario: Scenario, safe_set: SafeSet) -> bool:
    """Whether a mode without runs must track its guide. Once an identified robot has arrived, LMPC starts from it."""
    identified, ends_at_rest = safe_set.identified, not scenario.system.velocity(scenario.goal.state)
    return not safe_set.runs and (identified is None or (ends_at_rest and identified.is_untried))
