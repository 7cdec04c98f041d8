"""Reference tracking that waits for a robot which falls behind."""

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, interpolate, wrap
from mm_lmpc_ros.dynamics.gears import gears_of
from mm_lmpc_ros.mpc.hull.grid import BEAT
from mm_lmpc_ros.mpc.hull.problem import Plan, Problem
from mm_lmpc_ros.mpc.hull.terms.base import Term
from mm_lmpc_ros.mpc.hull.terms.proximal import CRUISING, ProximalTerm
from mm_lmpc_ros.mpc.hull.terms.tracking import Tracking
from mm_lmpc_ros.task.scenario import Scenario

_MOST_BEHIND = 0.4  # s at full speed by which the robot may lag before the reference waits
_JOINING = 0.3  # s at the start in which the reference does not wait, since a robot may begin beside it
_LEAST_GRAIN = 0.02  # m
_LOOSER = 2.0  # times the usual scales of the states, since a robot has little speed to spare for catching up


class Reference:
    """The states to track, one per step, and the `index` of the one that is due now."""

    def __init__(self, scenario: Scenario, states: Array, scales: Array) -> None:
        scales = _LOOSER * scales
        self._scenario, self._states, self._scales = scenario, states, scales
        self._most_behind = _MOST_BEHIND * scenario.path(scales).max(initial=0.0) / BEAT + scenario.tuning.margin
        self._path = scenario.path(states)
        self._distance = arc_length(self._path)
        self._grain = max(scenario.tuning.margin, _LEAST_GRAIN)  # m; positions nearer than this may differ by noise
        robot = scenario.system.model.robot
        # m for each rad. With a cusp or a turn on the spot, position alone does not tell how far a robot has come.
        self._arm = scenario.world.body.swing
        if robot and len(gears_of(states, robot.turning_radius).cusps):
            self._arm = max(self._arm, robot.turning_radius)
        self.index = 0

    def advance(self, state: Array, steps: int) -> None:
        """Move on by `steps`, unless the robot lags. One that has dodged something may be far aside, yet ahead."""
        way = self._path[self.index] - self._scenario.path(state)
        is_ahead = way @ self._onward(np.array([self.index]))[0] < 0
        behind = np.linalg.norm(way) + self._askew(state[None], np.array([self.index]))[0, 0]
        if behind <= self._most_behind or is_ahead or self.index * self._scenario.system.dt < _JOINING:
            self.index = min(self.index + steps, len(self._states) - 1)

    def _askew(self, states: Array, steps: Array) -> Array:
        """The distance, m, that each state's yaw error adds to its distance from each of the `steps`."""
        if not self._arm:
            return np.zeros((1, 1))
        return np.array(self._arm * np.abs(wrap(states[:, 2:3] - self._states[steps, 2])))

    def skip_to(self, state: Array) -> None:
        """Jump to the reference step nearest to `state`, searching from the step beside it to the end."""
        steps = np.arange(self.step_beside(state), len(self._states))
        gaps = np.linalg.norm(self._path[steps] - self._scenario.path(state), axis=1) + self._askew(state[None], steps)
        self.index = int(steps[gaps.argmin()])

    def ends_within(self, steps: int) -> bool:
        return self.index + steps >= len(self._states) - 1

    def step_beside(self, state: Array) -> int:
        """The reference step that is nearest to `state`, up to the one that is due."""
        return int(self._beside(state[None], np.array([self.index]))[0])

    def onward_from(self, state: Array) -> Array:
        return self._states[self.step_beside(state) :]

    def solve(self, problem: Problem, *others: Term) -> Plan | None:
        """The plan that tracks the reference, with any `others` terms added. None if the solver finds none."""
        prediction = problem.prediction
        ahead = self.ahead_of(prediction.states.value)
        return problem.solve([Tracking(prediction, ahead, self._scales), ProximalTerm(prediction, CRUISING), *others])

    def ahead_of(self, guess: Array) -> Array:
        """A state to aim at for each state of `guess`.

        Where the guess is late, the state that is due may lie round a bend, and would pull it into the wall. So the
        aim is the state that it is beside, moved straight on along the way by the distance that it is late.
        """
        due = np.minimum(self.index + np.arange(len(guess)), len(self._states) - 1)
        position = self._scenario.system.position
        if not position:
            return self._states[due]
        beside = self._beside(guess, due)
        aims = self._states[beside]
        aims[:, position] += (self._distance[due] - self._distance[beside])[:, None] * self._onward(beside)
        return aims

    def _onward(self, steps: Array) -> Array:
        """The unit tangent of the reference path at each of the `steps`."""
        onward = interpolate(self._distance[steps] + self._grain, self._distance, self._path) - self._path[steps]
        return np.array(onward / np.maximum(np.linalg.norm(onward, axis=1, keepdims=True), 1e-9))

    def _beside(self, states: Array, due: Array) -> Array:
        """For each state, the latest step up to the one that is due whose position is about the nearest."""
        first = np.searchsorted(self._distance, self._distance[self.index] - 2 * self._most_behind)
        steps = np.arange(first, due[-1] + 1)
        points, (x, y) = self._scenario.path(states), self._path[steps].T
        gaps = np.hypot(points[:, :1] - x, points[:, 1:] - y) + self._askew(states, steps)
        gaps = np.where(steps <= due[:, None], gaps, np.inf)
        is_near = gaps <= gaps.min(axis=1, keepdims=True) + self._grain
        return np.array((is_near * steps).max(axis=1))
