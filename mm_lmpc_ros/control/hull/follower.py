"""Slow driving along a given trajectory: the trial of a seed, and the way back to the start."""

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, interpolate
from mm_lmpc_ros.control.hull.local_problem import LocalProblem, Solution
from mm_lmpc_ros.control.hull.receding_horizon import RecedingHorizon
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.task.scenario import Scenario

_PATIENCE = 4.0  # the reference waits for a robot that is this many full strides behind


class Follower(RecedingHorizon):
    """Tracks the poses of `guide`, at no more than the model's cautious speed.

    Backwards, a wheeled robot reverses along the very same poses, so it needs no room to turn round.
    """

    def __init__(self, scenario: Scenario, problem: LocalProblem, guide: Trajectory, backwards: bool = False) -> None:
        super().__init__(scenario, problem, guide, guide)
        system = scenario.system
        self._inputs = np.tile(system.rest, (problem.steps, 1))
        states = np.vstack([scenario.start, guide.states, scenario.goal.nearest(guide.states[-1])])
        states[:, system.angles] = np.unwrap(states[:, system.angles], axis=0)
        distance = arc_length(scenario.path(states))
        speed, _ = system.model.cruise(distance[-1]) or (np.inf, np.inf)
        if backwards:
            states, distance = states[::-1], distance[-1] - distance[::-1]
            speed = min(speed, -0.8 * system.u_low[0])
        times = np.cumsum([0.0, *np.maximum(np.diff(distance) / (speed * system.dt), 1.0)])
        self._reference = interpolate(np.arange(np.ceil(times[-1]) + 1), times, states)
        self._index = 0
        self._pose_weights = np.zeros(system.nx)
        pose = system.position + system.angles
        self._pose_weights[pose] = 0.3 * self._weights[pose]

    def _advance(self, state: Array, steps: int) -> None:
        lag = self._scenario.path((self._reference[self._index] - state) * self._weights)
        if np.linalg.norm(lag) < _PATIENCE + self._scenario.tuning.margin * self._weights[0] or self._index < 3:
            self._index = min(self._index + steps, len(self._reference) - 1)

    def _solve(self, states: Array) -> Solution | None:
        indices = np.minimum(self._index + np.arange(1, len(states)), len(self._reference) - 1)
        return self._problem.along(self._reference[indices], self._pose_weights)
