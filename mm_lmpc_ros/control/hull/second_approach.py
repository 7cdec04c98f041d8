"""A way into the goal for a robot that has come to rest beside it."""

import numpy as np

from mm_lmpc_ros.arrays import Array, wrap
from mm_lmpc_ros.control.hull.reference import Reference
from mm_lmpc_ros.task.scenario import Scenario

_NEAR = 5.0  # tolerances from the goal
_PATIENCE = 2.0  # s at rest there
_TURN_RATE, _SPEED = 0.7, 0.15  # rad/s and m/s
_BACKING_SPEED, _BACKING_SHARE = 0.4, 0.8  # m/s, and a share of the reverse speed, at most
_BACKING_OUT = 3.0  # times √(turning radius · offset); two arcs at full lock take twice that root


class SecondApproach:
    """To a linearisation about a robot that stands, no input moves it sideways.

    So a base is told to turn, and then go. A car is told to back out along the goal's axis, and to come in on it.
    """

    def __init__(self, scenario: Scenario, scales: Array) -> None:
        robot = scenario.system.model.robot
        self._scenario, self._scales, self._resting_for = scenario, scales, 0.0
        self._radius, self._reverse_speed = (robot.turning_radius, robot.max_reverse_speed) if robot else (np.inf, 0.0)
        has_a_place = scenario.goal.position is not None and not scenario.line
        can_slide = robot and robot.sideways_axis
        self._is_possible = has_a_place and bool(not self._radius or self._reverse_speed) and not can_slide
        self.way: Reference | None = None

    def advance(self, state: Array, steps: int) -> None:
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
                self.way = self._backing_out(state, offset) if self._radius else self._turning(state, offset)
                self._resting_for = 0.0

    def _backing_out(self, state: Array, offset: Array) -> Reference | None:
        """On the way out it swerves onto the axis, along half a cosine. None if something is in the way."""
        scenario, system, (yaw,) = self._scenario, self._scenario.system, self._scenario.system.angles
        aim, scales = scenario.goal.nearest(state), self._scales.copy()
        axis = np.exp(1j * aim[yaw])
        ahead, aside = (along := complex(*offset) / axis).real, along.imag
        length = _BACKING_OUT * np.sqrt(self._radius * abs(aside)) + 2 * self._radius * abs(aim[yaw] - state[yaw])
        stride = min(_BACKING_SPEED, _BACKING_SHARE * self._reverse_speed) * system.dt
        shares = np.linspace(0, 1, int(length / stride) + 2)
        out = -(ahead + length * shares) - 1j * aside * (1 + np.cos(np.pi * shares)) / 2
        back_in = np.linspace(out[-1], 0, int(abs(out[-1]) / stride) + 2)
        places = axis * np.concatenate([out, back_in, np.zeros(round(_PATIENCE / system.dt))])
        states = np.tile(aim, (len(places), 1))
        states[:, system.position] += np.column_stack([places.real, places.imag])
        states[: len(out), yaw] += np.angle(-np.gradient(out))
        scales[system.position] = np.minimum(scales, scenario.goal.tolerance / 2)[system.position]
        return (
            Reference(scenario, states, scales)
            if scenario.world.first_contact(scenario.poses(states)) is None
            else None
        )

    def _turning(self, state: Array, offset: Array) -> Reference:
        system, (yaw,) = self._scenario.system, self._scenario.system.angles
        turn = wrap(np.arctan2(offset[1], offset[0]) - state[yaw])
        turning, driving = abs(turn) / _TURN_RATE + system.dt, np.linalg.norm(offset) / _SPEED
        times = np.arange(0, turning + driving + _PATIENCE / 2, system.dt)
        states = np.tile(state, (len(times), 1))
        states[:, yaw] += turn * np.minimum(times / turning, 1)
        states[:, system.position] += np.clip((times - turning) / driving, 0, 1)[:, None] * offset
        return Reference(self._scenario, states, self._scales)
