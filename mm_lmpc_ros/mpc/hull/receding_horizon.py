"""What the controllers of a disturbed plant share: one step from a measurement to a plan."""

import logging
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, interpolate
from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.controller import Observation
from mm_lmpc_ros.mpc.hull.grid import BEAT
from mm_lmpc_ros.mpc.hull.problem import Plan, Problem
from mm_lmpc_ros.mpc.hull.setup import HullSetup
from mm_lmpc_ros.mpc.hull.warm_start import along, repaired
from mm_lmpc_ros.navigation.recovery import Recovery
from mm_lmpc_ros.navigation.second_approach import SecondApproach
from mm_lmpc_ros.perception.seen_world import SeenWorld
from mm_lmpc_ros.safety.outlook import Outlook
from mm_lmpc_ros.world.world import World

log = logging.getLogger(__name__)
_GRAZE = 0.005  # m; about what the outlines that are steered by add to an obstacle
_WARM_UP_PASSES = 25  # at most, before a run: a seed's slow pace becomes a plan at full speed
_SETTLED = 0.03  # half ranges; a pass that changes no input by more ends the warm-up
_FRESH_PASSES = 2  # linearisations when there is no recent plan to start from
_RETHINK = 3  # steps without a safe plan, after which a learned model's guess is laid along a known way again
_MOST_PASSES = 4  # otherwise there is one for each 0.1 s, so that a long `dt` refines its plans as fast as a short one


@dataclass(frozen=True, eq=False)
class _Situation:
    state: Array  # at which the next command will act
    last_sent: Array
    world: World
    parameters: Array  # a row for each step of the plan


class RecedingHorizon(ABC):
    """Estimate the state, shift the last plan, improve it, and fall back on it if that fails."""

    def __init__(self, setup: HullSetup, outlook: Outlook, run: Trajectory) -> None:
        """`run` gives the first guess."""
        scenario = setup.scenario
        self.setup, self._scenario, self._system, self.outlook = setup, scenario, scenario.system, outlook
        self._scales = setup.state_scales(run)
        self._plan = run.window(0, setup.steps)
        robot = scenario.system.model.robot
        self._recovery = Recovery(scenario, self._scales) if robot and scenario.goal.position is not None else None
        is_round = robot and not (robot.turning_radius or scenario.world.footprint or robot.sideways_axis)
        self._second_approach = SecondApproach(scenario, self._scales) if is_round else None
        self._ends_in_the_goal = True
        self._step, self._has_warned = 0, False
        self._age = setup.steps  # steps since the last good plan
        self._intended = np.zeros((0, self._system.nx))  # its states from now on, as its linearisation had them

    @property
    def latest_plan(self) -> Trajectory:
        return self._plan

    @property
    def is_recovering(self) -> bool:
        return bool(self._recovery and self._recovery.way)

    def _take_over(self, before: "RecedingHorizon", way: Array) -> None:
        """Go on from another's plan. A longer horizon is filled along `way`, which begins at the robot."""
        steps, path = self.setup.steps, self._scenario.path
        self._plan, self._step, self._age = before._plan.window(0, steps), before._step, before._age
        self._intended = before._intended[: steps + 1]
        if before._age == 0 and (missing := steps + 1 - len(self._intended)):
            covered = arc_length(path(self._intended))
            onward = covered[-1] + (covered[-1] - covered[-2]) * np.arange(1, missing + 1)
            self._intended = np.vstack([self._intended, interpolate(onward, arc_length(path(way)), way)])

    def set_out_on(self, run: Trajectory) -> None:
        """Make a run that begins at the robot the guess."""
        self._plan = run.window(0, self.setup.steps)
        self._intended, self._age = self._plan.states, 0

    @abstractmethod
    def _solve(self, problem: Problem) -> Plan | None:
        """Add the terms that say where to go, and solve."""

    @abstractmethod
    def _advance(self, state: Array, steps: int) -> Trajectory | None:
        """Note that `steps` steps have passed since the last plan. May return a guess to start afresh from."""

    @abstractmethod
    def _way_ahead(self, state: Array) -> Array:
        """The states of a way that is known to be clear, from beside `state` on."""

    @abstractmethod
    def _rejoin(self, state: Array) -> None:
        """Go on from beside `state`, after a recovery."""

    def _on_the_way(self, state: Array, passed: int) -> Trajectory | None:
        """Like `_advance`, for whatever the robot follows now."""
        if self._recovery:
            was_recovering, outlook = self.is_recovering, self.outlook
            if run := self._recovery.advance(state, passed, outlook.world, outlook.tracks, self._way_ahead):
                return run.window(0, self.setup.steps)
            if self.is_recovering:
                return None
            if was_recovering:
                self._rejoin(state)
        afresh = self._advance(state, passed)
        if self._second_approach:
            self._second_approach.advance(state, passed)
        if self._system.model.is_learned and self._age % _RETHINK == _RETHINK - 1 and self._step:
            return along(self._system, self._plan, state, self._way_ahead(state), self._scenario.world.body.swing)
        return afresh

    def plan(self, observation: Observation) -> Trajectory:
        passed, self._step = observation.step - self._step, observation.step
        state = self.outlook.update(observation, passed, observation.world or self._scenario.world)
        world = self.outlook.world
        self._plan, self._age = self._plan.window(passed, self.setup.steps), self._age + passed
        if halt := self._halt_in_the_goal(state, observation.recent_inputs[-1]):
            self._plan, self._intended, self._age = halt, halt.states, 0
            return halt
        afresh = self._on_the_way(state, passed)
        now = _Situation(state, observation.recent_inputs[-1], world, self.outlook.parameters(afresh or self._plan))
        self._intended = self._intended[passed:]
        self._plan = self._repaired(now, self._plan, self._intended)
        guess = self._plan if afresh is None else self._repaired(now, afresh, afresh.states)

        is_fresh = afresh is not None or self._age > 1
        passes = min(max(round(self._system.dt / BEAT), _FRESH_PASSES if is_fresh else 1), _MOST_PASSES)
        plan = self._improved(now, guess.inputs, passes)
        if plan and self._is_safe(now, plan):
            inputs, self._intended, self._age = plan.inputs, plan.states, 0
        else:
            inputs = self._fallback(now, self._plan.inputs)
            if self._system.model.is_learned:  # the old plan may be no safer; take what leaves the most time
                ways = [inputs] if guess is self._plan else [inputs, self._fallback(now, guess.inputs)]
                ways += [plan.inputs] if plan else []
                best = max(ways, key=lambda way: self._steps_to_contact(now, way))
                inputs, self._intended = best, self._intended if best is inputs else self._intended[:0]
            if isinstance(world, SeenWorld) and self._is_too_fast(now, inputs[0]):
                inputs = self._braking(now, inputs, 0)
        inputs[0] = self._system.clip(self._system.saturate(state, inputs[0], now.parameters[0]))
        self._plan = self.setup.predictor.simulate(state, inputs, now.parameters)
        return self._plan

    def _halt_in_the_goal(self, state: Array, last_sent: Array) -> Trajectory | None:
        """The plan that only brakes, for a robot that is in the goal and would come to rest well within it.

        To go on optimising there would chase the noise, and the robot would never be still.
        """
        system, goal = self._system, self._scenario.goal
        if not (self._ends_in_the_goal and goal.is_a_halt and goal.contains(state)):
            return None
        now = _Situation(state, last_sent, self.outlook.world, self.outlook.parameters(self._plan))
        steering = system.model.robot and system.model.robot.steering_input
        zero = np.where([name == steering for name in system.inputs], last_sent, 0.0)
        inputs = self._braking(now, np.tile(zero, (self.setup.steps, 1)), 0)
        halt = self.setup.predictor.simulate(state, inputs, now.parameters)
        return halt if self.setup.target.holds(halt.states[-1]) else None

    def _warm_up(self) -> None:
        """Improve the first guess from the scenario's start, so that the first step has little to catch up."""
        start, world = self._scenario.start, self.outlook.world
        self._intended = self._plan.states
        for _ in range(_WARM_UP_PASSES):
            now = _Situation(start, self._system.holding(start), world, self.outlook.parameters(self._plan))
            if not (plan := self._improved(now, self._repaired(now, self._plan, self._intended).inputs, 1)):
                return
            improved = self.setup.predictor.simulate(start, plan.inputs, now.parameters)
            if not np.isfinite(improved.states).all():
                return
            self._plan, self._intended = improved, plan.states
            if np.abs(plan.solution.changes).max() < _SETTLED:
                return

    def _repaired(self, now: _Situation, guess: Trajectory, intended: Array) -> Trajectory:
        if not self._system.model.is_learned:
            return guess
        grid = self.setup.grids.at(self._step)
        return repaired(self.setup.predictor, grid, now.state, guess.inputs, now.parameters, intended, self._scales)

    def _improved(self, now: _Situation, guess: Array, passes: int) -> Plan | None:
        """Each pass linearises about the last one's plan, and solves."""
        grid, plan = self.setup.grids.at(self._step), None
        for _ in range(passes):
            prediction = self.setup.predictor(now.state, guess, now.parameters, grid)
            if not prediction.is_finite:
                if not self._has_warned:
                    log.warning("the model gives numbers that are not finite within its limits, so no plan is found")
                self._has_warned = True
                return None
            margins = self.outlook.margins(prediction.states.value, grid.checks)
            problem = Problem(self.setup.predictor, prediction, now.last_sent, now.world, margins, self.outlook.tracks)
            way = next((one.way for one in (self._recovery, self._second_approach) if one and one.way), None)
            if not (plan := way.solve(problem) if way else self._solve(problem)):
                return None
            guess = plan.inputs
        return plan

    def _is_safe(self, now: _Situation, plan: Plan) -> bool:
        """A plan may use up the margin, or stay as near as the robot already is, but go no nearer."""
        path = self._scenario.poses
        clearance = plan.clearance
        if plan.is_doubtful:
            states = self.setup.predictor.simulate(now.state, plan.inputs, now.parameters).states
            clearance = now.world.clearance(path(states)).min()
        return clearance >= -_GRAZE or clearance >= now.world.clearance(path(np.array([now.state] * 2)))[0] - _GRAZE

    def _is_too_fast(self, now: _Situation, command: Array) -> bool:
        system, model = self._system, self._system.model
        ranges = model.input_ranges(by_name(model.parameters, now.parameters[0]))
        low, high = np.array([ranges[name] for name in system.inputs]).T
        return bool((np.maximum(low - command, command - high)[system.speed_inputs] > 1e-3).any())

    def _steps_to_contact(self, now: _Situation, inputs: Array) -> int:
        """One more than the inputs, if there is none."""
        ahead = self.setup.predictor.simulate(now.state, inputs, now.parameters).states
        contact = now.world.first_contact(self._scenario.poses(ahead)) if np.isfinite(ahead).all() else None
        return len(inputs) + 1 if contact is None else contact

    def _fallback(self, now: _Situation, inputs: Array) -> Array:
        """The last good plan for as long as there is room to stop on it in today's world, and then the brakes."""
        system, model, state, parameters = self._system, self._system.model, now.state, now.parameters
        stopping = model.stopping_time(system.named(state), by_name(model.parameters, parameters[0]))
        clear_steps = min(len(inputs) - self._age, self._steps_to_contact(now, inputs))
        return self._braking(now, inputs, clear_steps - 1 - stopping / system.dt)

    def _braking(self, now: _Situation, inputs: Array, to_follow: float) -> Array:
        """`inputs` for so many steps, and then the brakes."""
        system, model, state, parameters = self._system, self._system.model, now.state, now.parameters
        inputs = inputs.copy()
        for step, row in enumerate(parameters):
            if step >= to_follow:
                braking = model.brake(
                    system.named(state), by_name(system.inputs, inputs[step]), by_name(model.parameters, row)
                )
                inputs[step] = system.clip(np.array([float(braking[name]) for name in system.inputs]))
            state = system.step(state, inputs[step], row)
        return inputs
