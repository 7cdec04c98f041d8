"""The optimal control problem that the robots' controller solves at each step.

From the state x(0) at which the next command will act, over K steps and with the parameters p(k):

    minimise    Σ λ(i) Q(i) + terminal miss     TerminalSet     the cost-to-go from where the plan ends
              + Σ h(x(k), u(k))                 Progress        if the cost is time; StageCost otherwise
              + ∫ (du/dt)² dt                   Smoothness
              + ∫ (plan - guess)² dt            ProximalTerm
              + the prices of all slacks
    over        the inputs u at the knots, the convex weights λ, and the slacks
    subject to  x(k+1) = f(x(k), u(k), p(k))    Predictor       substituted, so the states are not variables
                u within its range, g ≤ slack   Limits
                effort ≤ 1 - reserve + slack    Reserve         of the brakes and the grip
                acceleration ≤ grip + slack     Traction        for a robot
                |steering| ≤ lock - spare       SteeringReserve for a car on its way to a goal
                gap ≥ margin - slack            Clearance       and its inner part, MinimumClearance
                outside the keep-out zones      MovingObstacles of the obstacles that a laser tracks
                λ ≥ 0, Σ λ = 1                  TerminalSet     x(K) near Σ λ(i) x(i), for stored states x(i)

Near the goal, Arrival takes the place of TerminalSet. For a trial and for the return, Tracking takes the place of
both TerminalSet and h, and for a stop on the way SpeedBound joins Tracking.
Each term's file has its equation and its weights. All costs are in seconds, so a weight says how much
time the robot would give up to avoid something, and none depends on `dt`.

The problem is linearised about a guess, the last plan, which makes it one quadratic program. If the solution lies
where the linearisation fails, it is solved again with Damping. Every limit but the range of u has a slack, so only a
numerical fault leaves it unsolved. `Plan` says how much slack was used.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length
from mm_lmpc_ros.mpc.hull.prediction import Prediction, Predictor
from mm_lmpc_ros.mpc.hull.quadratic_program import Solution, solve
from mm_lmpc_ros.mpc.hull.terms.base import Term
from mm_lmpc_ros.mpc.hull.terms.clearance import Clearance
from mm_lmpc_ros.mpc.hull.terms.limits import Limits
from mm_lmpc_ros.mpc.hull.terms.minimum_clearance import MinimumClearance
from mm_lmpc_ros.mpc.hull.terms.moving_obstacles import MovingObstacles
from mm_lmpc_ros.mpc.hull.terms.proximal import Damping
from mm_lmpc_ros.mpc.hull.terms.reserve import RESERVE, Reserve
from mm_lmpc_ros.mpc.hull.terms.smoothness import Smoothness
from mm_lmpc_ros.mpc.hull.terms.traction import Traction
from mm_lmpc_ros.perception.tracked_obstacle import TrackedObstacle
from mm_lmpc_ros.world.world import World

_DAMPINGS = (1.0, 6.0, 40.0)  # s, tried in turn; a pass gains about a second at most
_SMALL_CHANGE = 0.1  # half ranges of an input; up to this change, the linearisation is taken to hold
_MOST_ERROR = 0.03  # share of the plan's length by which its linearised positions may be wrong
_LEAST_ERROR = 0.02  # m of further error that is allowed, for a plan that hardly moves
_REPAIRED_FROM = 1.2  # s, after which a plan need not hold: the next step's warm start repairs it


@dataclass(frozen=True, eq=False)
class Plan:
    """A solution of the problem, with how far it had to relax each kind of constraint."""

    inputs: Array  # for each step
    states: Array  # as the linearisation has them
    clearance: float  # the least gap that it keeps, m
    is_doubtful: bool  # its guess ran through an obstacle, so it may have been pushed out on the far side
    excess: float  # over the model's limits, as a share of them
    reserve_spent: float  # as a share of the reserve
    solution: Solution


class Problem:
    """One step's problem, with the terms that every plan has. Several aims may be tried on it."""

    def __init__(
        self,
        predictor: Predictor,
        prediction: Prediction,
        last_sent: Array,
        world: World,
        margins: Array,
        tracks: Sequence[TrackedObstacle] = (),
    ) -> None:
        self._predictor, self.prediction = predictor, prediction
        self._limits, self._reserve = Limits(prediction), Reserve(prediction)
        self._terms = [self._limits, self._reserve, Smoothness(prediction, last_sent)]
        self._traction = None
        if prediction.traction.value.size:
            self._traction = Traction(prediction)
            self._terms.append(self._traction)
        self._clearance = None
        if not world.is_empty:
            self._clearance = Clearance(prediction, world, margins)
            self._terms += [self._clearance, MinimumClearance(self._clearance)]
        if tracks:
            self._terms.append(MovingObstacles(prediction, tracks, world))

    def add(self, term: Term) -> None:
        """Add a term to every later `solve`."""
        self._terms.append(term)

    def solve(self, aim: Sequence[Term]) -> Plan | None:
        """The optimal plan with the terms of `aim` added, or None if the solver finds none."""
        inputs = self.prediction.inputs
        terms, size = [*self._terms, *aim], inputs.slopes.shape[-1]
        solution = solve(terms, size)
        for weight in _DAMPINGS:
            if solution is None or self._is_as_predicted(solution):
                break
            solution = solve([*terms, Damping(self.prediction, weight)], size)
        if solution is None:
            return None
        overdrawn = self._traction.spent(solution) if self._traction else 0.0
        return Plan(
            inputs=self.prediction.system.clip(inputs.at(solution.changes)),
            states=self.prediction.states.at(solution.changes),
            clearance=self._clearance.least(solution) if self._clearance else np.inf,
            is_doubtful=bool(self._clearance and self._clearance.is_crossed),
            excess=self._limits.excess(solution),
            reserve_spent=max(self._reserve.spent(solution), overdrawn / RESERVE),
            solution=solution,
        )

    def _is_as_predicted(self, solution: Solution) -> bool:
        """Whether the nonlinear model takes the robot about where its linearisation does."""
        prediction, changes, position = self.prediction, solution.changes, self.prediction.system.position
        if not position or np.abs(changes).max() < _SMALL_CHANGE:
            return True
        start, inputs = prediction.states.value[0], prediction.inputs.at(changes)
        path = self._predictor.simulate(start, inputs, prediction.parameters).states[:, position]
        errors = path - prediction.states.at(changes)[:, position]
        judged = slice(round(_REPAIRED_FROM / prediction.grid.dt) + 2)
        path, errors = path[judged], errors[judged]
        return bool(np.abs(errors).max() <= _MOST_ERROR * arc_length(path)[-1] + _LEAST_ERROR)
