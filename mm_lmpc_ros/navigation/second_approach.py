"""A second approach to the goal, for a round base that has come to rest beside it."""

import numpy as np

from mm_lmpc_ros.arrays import Array, wrap
from mm_lmpc_ros.mpc.hull.reference import Reference
from mm_lmpc_ros.task.scenario import Scenario

_NEAR = 5.0  # position tolerances from the goal, within which the robot is beside it
_PATIENCE = 2.0  # s at rest beside the goal before the approach begins
_TURN_RATE, _SPEED = 0.7, 0.15  # rad/s and m/s


class SecondApproach:
    """A reference that turns to the goal, then drives in. Linearised at rest, no input moves a robot sideways."""

    def __init__(self, scenario: Scenario, scales: Array) -> None:
        self._scenario, self._scales, self._resting_for = scenario, scales, 0.0
        self._is_possible = scenario.goal.position is not None and not scenario.task.line
        self.way: Reference | None = None

    def advance(self, state: Array, steps: int) -> None:
        """Advance by `steps` control periods. `way` is the reference while an approach lasts, and otherwise None."""
        system, goal = self._scenario.system, self._scenario.goal
        if self.way:
            self.way.advance(state, steps)
            self.way = None if self.way.ends_within(0) else self.way
        elif self._is_possible:
            offset = -goal.offset(state)[system.position]
            distance = np.linalg.norm(offset) / goal.tolerance[system.position[0]]
            is_resting = 0.3 < distance < _NEAR and abs(system.velocity(state)) < system.speed(self._scales)
            self._resting_for = (self._resting_for + steps * system.dt) * is_resting
            if self._resting_for > _PATIENCE:
                self.way = self._turning(state, offset)
                self._resting_for = 0.0

    def _turning(self, state: Array, offset: Array) -> Reference:
        system, (yaw,) = self._scenario.system, self._scenario.system.angles
        turn = wrap(np.arctan2(offset[1], offset[0]) - state[yaw])
        turning, driving = abs(turn) / _TURN_RATE + system.dt, np.linalg.norm(offset) / _SPEED
        times = np.arange(0, turning + driving + _PATIENCE / 2, system.dt)
        states = np.tile(state, (len(times), 1))
        states[:, yaw] += turn * np.minimum(times / turning, 1)
        states[:, system.position] += np.clip((times - turning) / driving, 0, 1)[:, None] * offset
        return Reference(self._scenario, states, self._scales)
