"""The MPC of the pipeline: sequential quadratic programming, warm-started from the last plan."""

import logging
from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, interpolate
from mm_lmpc_ros.dynamics.belief import Belief
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.hull.grid import BEAT
from mm_lmpc_ros.mpc.hull.objective import Directive, Objective
from mm_lmpc_ros.mpc.hull.problem import Plan, Problem
from mm_lmpc_ros.mpc.hull.setup import HullSetup
from mm_lmpc_ros.mpc.hull.stage_limits import StageLimits
from mm_lmpc_ros.mpc.hull.warm_start import repaired
from mm_lmpc_ros.perception.scene import Scene

log = logging.getLogger(__name__)

_WARM_UP_PASSES = 25  # at most, before a run: a seed's slow pace becomes a plan at full speed
_SETTLED = 0.03  # half ranges; a pass that changes no input by more ends the warm-up
_FRESH_PASSES = 2  # linearisations when there is no recent plan to start from
_MOST_PASSES = 4  # at most; there is one for each 0.1 s, so that a long `dt` refines its plans as fast as a short one


@dataclass(frozen=True, eq=False)
class Proposal:
    """The MPC's result at one step, before `Fallback` checks it."""

    solution: Plan | None  # None if the solver found none
    guesses: tuple[Trajectory, ...]  # the rest of the last plan, and then the supervisor's fresh guess if it gave one
    age: int  # steps since a solution was last accepted
    parameters: Array  # a row for each step


@dataclass(frozen=True, eq=False)
class Verdict:
    """The result of `Fallback`'s check of a proposal."""

    plan: Trajectory  # to be driven
    accepted: Plan | None  # the solution, if the plan is that
    is_the_old_plan: bool  # perhaps with the brakes applied


@dataclass(frozen=True, eq=False)
class _Start:
    """The initial condition, the surroundings and the parameters of one solve."""

    state: Array  # at which the next command will act
    last_sent: Array
    scene: Scene
    parameters: Array  # a row for each step of the plan


class RecedingHorizon:
    """The MPC's solver loop, with its warm start. Each step calls `shift`, `solve` and `commit`, in this order."""

    def __init__(self, setup: HullSetup, scales: Array, guess: Trajectory) -> None:
        """`scales` has, for each state, the difference that takes about 0.1 s to make up."""
        self._setup, self._system, self._scales = setup, setup.scenario.system, scales
        self.plan = guess.window(0, setup.steps)  # what is left of the latest plan
        self.age = setup.steps  # steps since a solution was last accepted
        self._intended = np.zeros((0, self._system.nx))  # that solution's states from now on, as it predicted them
        self._step, self._has_warned = 0, False

    @property
    def intention(self) -> Trajectory:
        """The plan with the states that its solution predicted. A fast car's own rollout leaves them at its far end."""
        return self.plan if self.age else Trajectory(self._intended, self.plan.inputs)

    def take_over(self, before: "RecedingHorizon", way: Array) -> None:
        """Continue from the plan of `before`. A longer horizon is filled along `way`, which begins at the robot."""
        steps, path = self._setup.steps, self._setup.scenario.path
        self.plan, self._step, self.age = before.plan.window(0, steps), before._step, before.age
        self._intended = before._intended[: steps + 1]
        if before.age == 0 and (missing := steps + 1 - len(self._intended)):
            covered = arc_length(path(self._intended))
            onward = covered[-1] + (covered[-1] - covered[-2]) * np.arange(1, missing + 1)
            self._intended = np.vstack([self._intended, interpolate(onward, arc_length(path(way)), way)])

    def set_out_on(self, run: Trajectory, is_accepted: bool = True) -> None:
        """Make `run`, which begins at the robot, the current plan and so the next warm start."""
        self.plan = run.window(0, self._setup.steps)
        self._intended, self.age = self.plan.states, 0 if is_accepted else self.age

    def warm_up(self, state: Array, scene: Scene, objective: Objective, limits: StageLimits) -> None:
        """Improve the first guess from `state` before the drive, so that its first step has little to catch up."""
        self._intended = self.plan.states
        for _ in range(_WARM_UP_PASSES):
            start = _Start(state, self._system.holding(state), scene, limits.parameters(self.plan))
            guess = self._repaired(start, self.plan, self._intended)
            if not (solution := self._improved(start, guess.inputs, objective, limits, passes=1)):
                return
            improved = self._setup.predictor.simulate(state, solution.inputs, start.parameters)
            if not np.isfinite(improved.states).all():
                return
            self.plan, self._intended = improved, solution.states
            if np.abs(solution.solution.changes).max() < _SETTLED:
                return

    def shift(self, belief: Belief) -> None:
        """Drop the steps that have passed."""
        self._step, self.age = belief.step, self.age + belief.passed
        self.plan, self._intended = self.plan.window(belief.passed, self._setup.steps), self._intended[belief.passed :]

    def solve(self, belief: Belief, scene: Scene, directive: Directive, limits: StageLimits) -> Proposal:
        """Repair the warm start, and optimise the directive's objective from it."""
        fresh = directive.guess
        start = _Start(belief.state, belief.last_sent, scene, limits.parameters(fresh or self.plan))
        guesses = [self._repaired(start, self.plan, self._intended)]
        guesses += [self._repaired(start, fresh, fresh.states)] if fresh else []
        passes = min(max(round(self._system.dt / BEAT), _FRESH_PASSES if fresh or self.age > 1 else 1), _MOST_PASSES)
        solution = self._improved(start, guesses[-1].inputs, directive.objective, limits, passes)
        return Proposal(solution, tuple(guesses), self.age, start.parameters)

    def commit(self, verdict: Verdict) -> None:
        """Make the plan that is driven the next step's guess."""
        self.plan = verdict.plan
        if verdict.accepted:
            self._intended, self.age = verdict.accepted.states, 0
        elif not verdict.is_the_old_plan:
            self._intended = self._intended[:0]

    def _repaired(self, start: _Start, guess: Trajectory, intended: Array) -> Trajectory:
        predictor, grid = self._setup.predictor, self._setup.grids.at(self._step)
        return repaired(predictor, grid, start.state, guess.inputs, start.parameters, intended, self._scales)

    def _improved(
        self, start: _Start, guess: Array, objective: Objective, limits: StageLimits, passes: int
    ) -> Plan | None:
        """The solution after some SQP `passes`, each linearised about the one before. None if a pass fails."""
        predictor, grid, solution = self._setup.predictor, self._setup.grids.at(self._step), None
        for _ in range(passes):
            prediction = predictor(start.state, guess, start.parameters, grid)
            if not prediction.is_finite:
                if not self._has_warned:
                    log.warning("the model gives numbers that are not finite within its limits, so no plan is found")
                self._has_warned = True
                return None
            margins = limits.margins(prediction.states.value, grid.checks)
            problem = Problem(predictor, prediction, start.last_sent, start.scene.world, margins, start.scene.tracks)
            if not (solution := objective.solve(problem)):
                return None
            guess = solution.inputs
        return solution
