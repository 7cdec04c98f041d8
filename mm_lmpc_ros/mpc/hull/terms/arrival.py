"""The terminal constraint of being in the goal at a given time."""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from mm_lmpc_ros.arrays import Array, unit_or_first
from mm_lmpc_ros.mpc.hull.affine import Affine, stacked
from mm_lmpc_ros.mpc.hull.prediction import Prediction
from mm_lmpc_ros.mpc.hull.quadratic_program import Solution
from mm_lmpc_ros.mpc.hull.terms.base import Term, Variables
from mm_lmpc_ros.task.goal import Goal

_MISS = 200.0  # s, for missing the target by the goal's tolerance: it means an overshoot, and a second approach
_PAST_THE_MIDDLE = 5.0  # s, for ending a tolerance past the goal's middle: well above what that adds to progress
_ASIDE = 2.0  # s, for ending a tolerance to the side of the middle, or askew, where a robot may miss the goal
_NOISE_ROOM = 1.5  # standard deviations; the run ends only once a measurement is in the goal too
_SHARES = (0.3, 0.9)  # the least and the most of a tolerance that the target fills
_APPROACH = 0.5  # s before the arrival, in which the guess shows whether it comes forwards or backwards
_SIDES = 16  # of the polygon that stands for a disc


@dataclass(frozen=True, eq=False)
class Target:
    """A polytope within the goal that leaves room for noise: normals @ offset ≤ extents, in tolerances."""

    goal: Goal
    normals: Array
    extents: Array
    room: float  # the least distance to the goal's border, in tolerances

    @classmethod
    def within(cls, goal: Goal, noise: Array) -> "Target":
        """The target inside `goal`, for measurement `noise` with this standard deviation in each state."""
        normals, extents, shares = [], [], []
        for indices, tolerance in goal.groups:
            shares.append(float(np.clip(1 - _NOISE_ROOM * noise[indices].max() / tolerance, *_SHARES)))
            faces, extent = _inside_the_unit_ball(len(indices))
            normals.append(faces @ np.eye(len(noise))[indices] / tolerance)
            extents += [shares[-1] * extent] * len(faces)
        return cls(goal, np.vstack(normals), np.array(extents), 1 - max(shares))

    def facing(self, direction: Array, position: list[int]) -> "Target":
        """The target with its polygon turned square to `direction`. A plan would weave towards a jutting corner."""
        turn = np.arctan2(direction[1], direction[0])
        normals = self.normals.copy()
        normals[:, position] = normals[:, position] @ [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
        return replace(self, normals=normals)

    def holds(self, state: Array) -> bool:
        """Whether a state is inside the target, or nearer to it than to the goal's border."""
        return bool((self.normals @ self.goal.offset(state) <= self.extents + self.room / 2).all())

    def inside(self, state: Affine) -> Affine:
        """How far a state is inside each face, in tolerances."""
        return Affine(self.extents - self.normals @ self.goal.offset(state.value), -self.normals @ state.slopes)


def _inside_the_unit_ball(dimensions: int) -> tuple[Array, float]:
    """The normals of a polytope's faces, and their distance from the centre."""
    if dimensions == 2:
        turns = np.linspace(0, 2 * np.pi, _SIDES, endpoint=False)
        return np.column_stack([np.cos(turns), np.sin(turns)]), float(np.cos(np.pi / _SIDES))
    return np.vstack([np.eye(dimensions), -np.eye(dimensions)]), dimensions**-0.5


class Arrival(Term):
    """normals @ (x(step) - goal) ≤ extents + m,  at the cost _MISS · m².  It takes the terminal set's place.

    The far half of the goal is room for error, which progress would spend. So with the direction of approach d,
    d · (position(step) - goal) ≤ s,  at the cost _PAST_THE_MIDDLE · s².  Both slacks are in tolerances.
    """

    own = Variables(2, weight=np.array([_MISS, _PAST_THE_MIDDLE]))

    def __init__(self, prediction: Prediction, target: Target, step: float) -> None:
        system, goal, state = prediction.system, target.goal, prediction.state_at(step)
        approach = slice(max(ceil(step) - ceil(_APPROACH / system.dt), 0), ceil(step))
        wished, centring = [], []
        if goal.position is not None:
            end, tolerance = state[system.position], goal.tolerance[system.position[0]]
            direction = _direction(prediction.states.value[approach.start, system.position], end.value)
            target, ahead = target.facing(direction, system.position), direction[None] / tolerance
            wished.append(Affine(ahead @ (goal.position - end.value), -ahead @ end.slopes))
            aside = np.sqrt(_ASIDE) * ahead[:, ::-1] * [-1, 1]
            centring.append(Affine(aside @ (end.value - goal.position), aside @ end.slopes))
        if system.angles and goal.fixed[system.angles].all():
            askew = np.sqrt(_ASIDE) * np.eye(system.nx)[system.angles] / goal.tolerance[system.angles, None]
            centring.append(Affine(askew @ goal.offset(state.value), askew @ state.slopes))
        if centring:
            self.squares = stacked(*centring)
        required = [target.inside(state)]
        if system.model.robot and system.speed(goal.fixed) and not system.velocity(goal.state):
            required += _stopping(prediction, target, step, approach)
        rows = stacked(*required, *wished)
        slack_of = np.arange(len(rows.value)) >= len(rows.value) - len(wished)
        self.at_least_zero = rows.plus_own(np.column_stack([~slack_of, slack_of]))

    def miss(self, solution: Solution) -> float:
        """The distance by which the solution misses the target, in tolerances."""
        return float(solution.own[self][0])


def _direction(start: Array, end: Array) -> Array:
    """The unit vector from `start` to `end`, or zero for a robot that stands. Within one pass it is taken as fixed."""
    return (end - start) / max(np.hypot(*(end - start)), 1e-9)


def _stopping(prediction: Prediction, target: Target, step: float, approach: slice) -> list[Affine]:
    """The further constraints on a robot that is to stop in the goal.

    It may not turn back on its approach, or a later arrival would be an overshoot. And its speed and its yaw rate
    must still be in the target at the end of the period, so that it has stopped and is not just passing through 0.
    """
    speeds, knots = prediction.system.speeds, prediction.grid.knots
    travelled = prediction.states.value[approach, speeds].sum(axis=0)
    direction = unit_or_first(travelled) * travelled.any() / target.goal.tolerance[speeds]
    on_the_way = prediction.states[knots[(knots >= approach.start) & (knots + 1 < step)] + 1][:, speeds]
    bounds_a_rate = target.normals[:, speeds + prediction.system.turn_rates].any(axis=1)
    afterwards = target.inside(prediction.states[approach.stop])[np.flatnonzero(bounds_a_rate)]
    return [on_the_way.along(direction), prediction.state_at(step)[speeds].along(direction), afterwards]
