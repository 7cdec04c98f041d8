"""The stages of a pipeline that depend on the model: a robot's, or those of any other system."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.belief import Belief
from mm_lmpc_ros.dynamics.explanation import Activity, Explanation, Limit
from mm_lmpc_ros.dynamics.response.planning_model import PlanningModel
from mm_lmpc_ros.dynamics.response.response import BRAKING, rate_of
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.envelope import Envelope
from mm_lmpc_ros.estimation.estimator import Estimator
from mm_lmpc_ros.estimation.excitation import with_excitation
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.estimation.model_estimator import ModelEstimator
from mm_lmpc_ros.estimation.process_model import ProcessModel
from mm_lmpc_ros.estimation.robot_estimator import RobotEstimator
from mm_lmpc_ros.mpc.controller import Decision
from mm_lmpc_ros.mpc.hull.grid import BEAT
from mm_lmpc_ros.mpc.hull.setup import HullSetup
from mm_lmpc_ros.navigation.planning_scenario import planning_scenario, with_hidden_states
from mm_lmpc_ros.navigation.replanner import Replanner
from mm_lmpc_ros.perception.local_perception import LocalPerception
from mm_lmpc_ros.perception.obstacle_memory import ObstacleMemory
from mm_lmpc_ros.perception.scene import Scene
from mm_lmpc_ros.safety.candidate import Candidates
from mm_lmpc_ros.safety.constraint_tightening import ConstraintTightening
from mm_lmpc_ros.safety.free_space import FreeSpace
from mm_lmpc_ros.safety.laser_speeds import LaserSpeeds
from mm_lmpc_ros.safety.line import Line
from mm_lmpc_ros.safety.model_limits import ModelLimits
from mm_lmpc_ros.safety.robot_limits import RobotLimits
from mm_lmpc_ros.safety.safety_filter import SafetyFilter
from mm_lmpc_ros.safety.tube import Tube
from mm_lmpc_ros.task.scenario import Scenario

_ROUNDING = 1e-9  # a smaller command is what the solver has made of zero


@dataclass(frozen=True, eq=False)
class PlannedStep:
    """What the stages up to the MPC have made of one observation."""

    belief: Belief
    scene: Scene
    committed: int  # how many of the plan's commands may go out before a stop can begin
    plan: Trajectory  # in the planning model's states
    line: Line  # the same, with its limits and the states that it is meant to pass through
    explanation: Explanation


class Stages(ABC):
    """The model-dependent parts of a pipeline: the MPC's setup, the estimator, perception and the limits."""

    setup: HullSetup  # with the scenario that plans are made in
    estimator: Estimator
    perception: LocalPerception
    limits: RobotLimits | ModelLimits

    @abstractmethod
    def lifted(self, run: Trajectory) -> Trajectory:
        """A run of the scenario's model, converted to the planning model's states."""

    @abstractmethod
    def for_the_vehicle(self, step: PlannedStep) -> Decision:
        """A plan of the planning model, converted to what the vehicle is sent."""

    @abstractmethod
    def replanner(self, run: Trajectory) -> Replanner | None:
        """A replanner for the route of `run`, or None if the model cannot have a laser."""


class ModelStages(Stages):
    """The stages for a disturbed system that is no robot. Its planning model is its declared one."""

    def __init__(self, setup: HullSetup, run: Trajectory, guide: Trajectory) -> None:
        """`run` shows how fast the states change, and `guide` where the way is narrow."""
        self.setup, scenario = setup, setup.scenario
        rates, holding = setup.state_scales(run) / BEAT, scenario.system.holding(scenario.start)
        self.estimator = ModelEstimator(scenario.robot, rates, holding)
        self.perception = LocalPerception(scenario.world, ObstacleMemory(), 0j)
        self.limits = ModelLimits(scenario, scenario.poses(guide.states))

    def lifted(self, run: Trajectory) -> Trajectory:
        return run

    def for_the_vehicle(self, step: PlannedStep) -> Decision:
        return Decision(step.plan, step.explanation)

    def replanner(self, run: Trajectory) -> None:
        return None


class RobotStages(Stages):
    """The stages for every robot. One whose physics is declared differs only in its `identified` model, a tight prior.

    `setup`, `estimator` and `limits` each take some milliseconds to build, when they are first asked for.
    """

    def __init__(
        self,
        scenario: Scenario,
        process: ProcessModel,
        identified: IdentifiedModel,
        memory: ObstacleMemory,
        guides: Sequence[Trajectory],
    ) -> None:
        """`guides` show where the way is narrow."""
        self._scenario, self._process, self._guides = scenario, process, guides
        self.envelope = Envelope(process.response, identified)
        self._model = PlanningModel(
            process.response, identified.estimates, identified.spreads, self.envelope.ceiling, identified.drive_limits
        )
        self._planning = planning_scenario(scenario, self._model, identified)
        self._filter = SafetyFilter(scenario.system)
        self.perception = LocalPerception(scenario.world, memory, complex(*scenario.path(scenario.start)))

    @cached_property
    def setup(self) -> HullSetup:  # type: ignore[override]
        return HullSetup(self._planning)

    @cached_property
    def estimator(self) -> RobotEstimator:  # type: ignore[override]
        return RobotEstimator(self._process, self.envelope, self._scenario.system.holding(self._scenario.start))

    @cached_property
    def tube(self) -> Tube:
        return Tube(self._scenario, self.envelope, self.estimator)

    @cached_property
    def _tightening(self) -> ConstraintTightening:
        paths = [self._scenario.poses(guide.states) for guide in self._guides]
        return ConstraintTightening(self._planning, self.envelope, self.tube, paths)

    @cached_property
    def limits(self) -> RobotLimits:  # type: ignore[override]
        laser, laps = LaserSpeeds(self.perception.scene), self._scenario.task.line is not None
        return RobotLimits(self._model, self.envelope, self.estimator, self.tube, self._tightening, laser, laps)

    def take_over(self, before: Stages) -> None:
        """Go on from the estimate and the perception of other stages, in the middle of a drive."""
        assert isinstance(before, RobotStages)
        self.estimator.take_over(before.estimator)
        self.tube.take_over(before.tube)
        self._filter = before._filter
        self.perception, self.limits.laser = before.perception, before.limits.laser

    def lifted(self, run: Trajectory) -> Trajectory:
        return with_hidden_states(self._scenario, self._planning.system, run)

    def for_the_vehicle(self, step: PlannedStep) -> Decision:
        """The plan without hidden states, with a first command that the safety filter has let through."""
        plan, explanation, wanted = step.plan, step.explanation, self._wanted(self._within_limits(step), step.belief)
        space = FreeSpace(step.scene, self.tube, self._tightening.room_at)
        candidates = Candidates(self._model, self.estimator, self.tube, space, step.belief.last_sent)
        stop = self._filter.check(wanted[: step.committed], step.line, step.belief, candidates)
        if (stop.commands[0] != wanted[0]).any():
            explanation = explanation._replace(limit=Limit.SAFETY_FILTER)
        if self.tube.is_broken:
            explanation = explanation._replace(activity=Activity.RECALIBRATING)
        inputs = np.vstack([stop.commands[0], wanted[1:]])
        return Decision(Trajectory(plan.states[:, : self._scenario.system.nx], inputs), explanation, stop=stop)

    def stop_on_another_line(self, line: Line) -> Trajectory | None:
        """The stop that is going on, in the planning model's states, if it is an earlier one than that on `line`."""
        latest = self._filter.latest
        if latest is None or latest.backup.line is line or latest.sweep is None:
            return None
        return Trajectory(latest.backup.states, latest.backup.commands)

    def _within_limits(self, step: PlannedStep) -> Trajectory:
        """The plan with its first commands held to the envelope, since the error bound is calibrated no further."""
        system, allowed, state = self._planning.system, self.envelope.allowed, step.belief.state
        most = np.array([allowed[axis] for axis in self._model.robot.drives])
        inputs = np.clip(np.nan_to_num(step.plan.inputs), -most, most)
        inputs[np.abs(inputs) < _ROUNDING] = 0.0
        for command, parameters in zip(inputs[: step.committed], step.line.parameters, strict=False):
            saturated = system.saturate(state, command, parameters)
            command[:] = np.where(np.isclose(saturated, command, rtol=0), command, saturated)
            state = system.step(state, command, parameters)
        return Trajectory(step.plan.states, inputs)

    def _wanted(self, plan: Trajectory, belief: Belief) -> Array:
        """The plan's commands, with the excitation that tests the drive's limits, and with pulses for a dead band."""
        response, estimates, limits = self._process.response, self.estimator.estimates, self.estimator.limits
        set_points = self._planning.system.holding(plan.states[0])
        first = with_excitation(self.envelope, estimates, belief.last_sent, set_points, plan.inputs)
        ramps = np.array(
            [(1 / estimates[one.slowness], limits[rate_of(axis)]) for axis, one in response.actuators.items()]
        )
        ramps[0, 1] = limits[BRAKING]
        pulsed = self._model.drive_limits.pulsed(np.vstack([first, plan.inputs[1:]]), set_points, ramps, self._model.dt)
        return self._scenario.system.clip(pulsed)

    def replanner(self, run: Trajectory) -> Replanner:
        return Replanner(self._scenario.system, run)
