"""The backup manoeuvre: commands that bring a robot to rest on the line of its plan, and the motion they cause."""

from cmath import exp
from dataclasses import dataclass
from math import ceil, isfinite, remainder, sqrt, tau

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex
from mm_lmpc_ros.dynamics.names import SPEED, YAW, by_name
from mm_lmpc_ros.dynamics.response.planning_model import PlanningModel
from mm_lmpc_ros.dynamics.response.response import BRAKING, GRIP, SLIPPERINESS, rate_of
from mm_lmpc_ros.estimation.envelope import ANY_FLOOR
from mm_lmpc_ros.estimation.robot_estimator import RobotEstimator
from mm_lmpc_ros.safety.line import Line

_LEAST_SHARE = 0.3  # of the grip, that braking gets in the hardest bend; the friction circle is then overdrawn by 4%
_SETTLING = 3.0  # lags after its last command has acted, when a robot is at rest
_LONGEST = 60.0  # s of a stop
_PREVIEW, _LEAST_PREVIEW = 0.35, 0.5  # s and m, in which an offset from the line falls to about a third
_YAW_DAMPING = 1.5  # a car's gain on its yaw rate; braking at speed leaves it next to no stability of its own
_ROUNDING = 1e-9  # m/s
_SHORTEST = 0.005  # m; a shorter step of the plan has no direction


@dataclass(frozen=True, eq=False)
class Backup:
    """The commands of one stop. Each array has a row for each step, up to when the robot has settled."""

    line: Line
    given: int  # how many of the first commands were given, and are no part of the stop itself
    commands: Array
    states: Array  # at which each command begins to act, and one more
    reached: Array  # the step of the plan at whose place the robot then is
    braking: Array  # m/s² that are allowed there


class Backups:
    """The maker of backups along one plan.

    A backup is the plan driven ever more slowly: each velocity is the plan's at that place, times the same share,
    and a steering angle is the plan's. The speed falls as fast as the brakes and the friction circle allow.
    A braking car steers more sharply than one that speeds up. So the backup is simulated on the nonlinear model,
    with a feedback on the turn that holds it on the plan's line.
    """

    def __init__(self, model: PlanningModel, estimator: RobotEstimator, line: Line) -> None:
        self._model, self._robot, self._estimator, self._line = model, model.robot, estimator, line
        plan, parameters, self._last = line.plan, line.parameters, len(line.plan) - 1
        robot, process, columns = model.robot, estimator.process, by_name(model.parameters, parameters)
        speed_axes, turn_axis, self._turn_input = robot.speed_axes, robot.turn_axis, robot.turn_input
        self._speed_inputs = [list(robot.drives).index(axis) for axis in speed_axes]
        self._set_points = [process.set_points[index] for index in self._speed_inputs]
        self._slip, self._turn = process.states.index("slip"), process.states.index(turn_axis)
        self._turn_gain = float(columns[model.response.actuators[turn_axis].gain][0])
        self._turn_step, self._most_turn = model.dt * float(columns[rate_of(turn_axis)][0]), columns[turn_axis].max()
        self._hardest = robot.max_deceleration / max(columns[model.response.motor.gain][0], 1.0)
        self._settling = ceil(_SETTLING * max(columns[name][0] for name in model.response.lags) / model.dt)
        # The loop below takes single numbers, for which lists are several times faster than arrays.
        self._states, self._places = plan.states.tolist(), as_complex(plan.states).tolist()
        self._inputs, self._velocities = plan.inputs.tolist(), self._velocity_of(plan.inputs).tolist()
        self._turns = plan.inputs[:, self._turn_input].tolist()
        self._cornering = np.abs(process.velocity(plan.states[1:]) * np.diff(plan.states[:, YAW]) / model.dt).tolist()
        self._accelerations = (np.diff(plan.states[:, SPEED]) / model.dt).tolist()
        self._estimates = estimator.estimates
        self._braking = np.min([columns[BRAKING], *(columns[rate_of(one)] for one in speed_axes[1:])], axis=0).tolist()
        self._sure_braking = estimator.sure_braking / estimator.estimates[model.response.motor.gain]
        self._grip, self._slipperiness = columns[GRIP].tolist(), columns[SLIPPERINESS].tolist()

    def _velocity_of(self, commands: Array) -> Array:
        return np.array(self._robot.velocity(dict(zip(self._robot.drives, commands.T, strict=True))), dtype=complex)

    def after(self, first: Array, last_sent: Array, is_hardest: bool = False) -> Backup:
        """The backup that follows the `first` commands, which stand for as many steps of the plan; there may be none.

        If it `is_hardest`, it brakes with all that the scenario allows, proven or not.
        """
        first, states = self._model.drive_limits.without_creeping(first), [self._estimator.under_way[-1].tolist()]
        commands: list[list[float]] = [last_sent.tolist(), *first.tolist()]
        velocities = self._velocity_of(np.array(commands)).tolist()
        reached, brakings, progress, resting = [], [], 0.0, 0
        while resting <= self._settling and len(states) * self._model.dt < _LONGEST and isfinite(sum(states[-1])):
            index, step = len(states), min(round(progress), self._last)
            braking = self._braking_at(step, abs(velocities[index - 1]), is_hardest)
            if index > len(first):
                velocities.append(velocity := self._slower(step, velocities[-1], braking, states[-1]))
                turn = self._next_turn(progress, states[-2:], velocity, commands[-1][self._turn_input])
                commands.append(self._command(step, velocity, turn))
                resting = 0 if velocity or (turn and not self._robot.steering_input) else resting + 1
            states.append(self._estimator.after(states[-1], commands[index], self._slipperiness[step]))
            reached.append(step)
            brakings.append(braking)
            progress = self._advanced(progress, states[-1], velocities[index])
        return Backup(self._line, len(first), *map(np.array, (commands[1 : len(states)], states, reached, brakings)))

    def _command(self, step: int, velocity: complex, turn: float) -> list[float]:
        """The command for a `velocity` and a `turn`. Any further input is the plan's, cut as the speed is."""
        share = self._share(step, velocity)
        command = [share * planned for planned in self._inputs[step]]
        for index, speed in zip(self._speed_inputs, (velocity.real, velocity.imag), strict=False):
            command[index] = speed
        command[self._turn_input] = turn
        return command

    def _share(self, step: int, velocity: complex) -> float:
        """The share of the plan's speed at a `step` that a `velocity` is, up to 1."""
        planned = abs(self._velocities[step])
        return abs(velocity) / planned if abs(velocity) < planned else float(bool(velocity))

    def _braking_at(self, step: int, speed: float, is_hardest: bool) -> float:
        """The deceleration, m/s², at `speed` in the place of a `step` of the plan."""
        steady = self._model.steady_braking(speed)
        grip, planned = self._grip[step], abs(self._velocities[step])
        cornering = self._cornering[step] * (speed / planned) ** 2 if planned > speed else self._cornering[step]
        grip_left = sqrt(max(grip**2 - cornering**2, (_LEAST_SHARE * grip) ** 2))
        if is_hardest:  # a car must still steer
            hardest = min(max(self._hardest, self._braking[step]), steady)
            return float(min(hardest, grip_left) if self._robot.steering_input and cornering > ANY_FLOOR else hardest)
        return float(min(self._braking[step], self._sure_braking, steady, grip_left))

    def _slower(self, step: int, before: complex, braking: float, state: list[float]) -> complex:
        """The next velocity: in the plan's direction at a `step`, and as `before` where the plan turns back.

        The plan may be slower still, and so is the set-point after an excitation. It keeps to those as far as it can.
        """
        planned, dt = self._velocities[step], self._model.dt
        set_point = abs(complex(*(state[index] for index in self._set_points)))
        slowest = abs(before) - dt * self._braking_at(step, abs(before), is_hardest=True)
        speed = min(abs(before) - dt * braking, max(min(abs(planned), set_point - dt * braking), slowest))
        if speed <= self._model.drive_limits.least_speed + _ROUNDING:
            return 0j
        direction = planned if (planned * before.conjugate()).real > 0 else before
        return complex(direction * speed / abs(direction))

    def _next_turn(self, progress: float, states: list[list[float]], velocity: complex, before: float) -> float:
        """The next yaw rate or steering angle, after the latest `states`."""
        step, steers = min(round(progress), self._last), bool(self._robot.steering_input)
        if not velocity:
            turn = before if steers else 0.0
        elif steers:
            turn = self._steering(progress, states, velocity)
        else:
            correction = self._curvature_change(progress, states[-1], velocity, 0.0) / self._turn_gain
            turn = self._share(step, velocity) * self._turns[step] + abs(velocity) * correction
        turn = min(max(turn, -self._most_turn), self._most_turn)
        return float(min(max(turn, before - self._turn_step), before + self._turn_step))

    def _steering(self, progress: float, states: list[list[float]], velocity: complex) -> float:
        """The plan's steering command, changed for what the speed and the load transfer do to the tyres."""
        step, state, bend = min(round(progress), self._last), states[-1], self._model.response.steady_bend
        planned, acceleration = self._states[step], (state[SPEED] - states[0][SPEED]) / self._model.dt
        understeer, slip = bend(state[SPEED], acceleration, planned[self._turn], self._estimates)
        its_understeer, its_slip = bend(planned[SPEED], self._accelerations[step], planned[self._turn], self._estimates)
        curvature = self._curvature_change(progress, state, velocity, slip - its_slip)
        change = self._robot.wheelbase * curvature * (1 if velocity.real > 0 else -1)
        if abs(state[SPEED]) * _PREVIEW > _LEAST_PREVIEW:
            change += _YAW_DAMPING * (planned[self._turn] + change - state[self._turn])
        return float(self._turns[step] + (change + understeer - its_understeer) / self._turn_gain)

    def _curvature_change(self, progress: float, state: list[float], velocity: complex, more_slip: float) -> float:
        """The feedback  -(e / L + 2 θ) / L,  rad/m, for the offset e, the heading error θ and the preview distance L.

        The right heading is the plan's, plus the `more_slip`, rad, that the robot has there.
        """
        step = min(int(progress), self._last)
        (one, other), share = self._states[step : step + 2], min(progress - step, 1.0)
        x, y, yaw, slip = (one[index] + share * (other[index] - one[index]) for index in (0, 1, YAW, self._slip))
        gear, preview = 1 if velocity.real >= 0 else -1, max(_PREVIEW * abs(velocity), _LEAST_PREVIEW)
        course = velocity / abs(velocity) * exp(1j * (yaw - gear * slip))
        offset = (complex(state[0] - x, state[1] - y) / course).imag
        return -(offset / preview + 2 * remainder(state[YAW] - yaw - gear * more_slip, tau)) / preview

    def _advanced(self, progress: float, state: list[float], velocity: complex) -> float:
        """The step of the plan, with a fraction, beside which the robot is after one more period."""
        planned = abs(self._velocities[min(round(progress), self._last)])
        expected = progress + (min(abs(velocity) / planned, 1.0) if planned else 1.0)
        step = min(int(expected), self._last)
        way = self._places[step + 1] - self._places[step]
        if abs(way) < _SHORTEST or not isfinite(state[0] + state[1]):
            return expected
        beside = step + ((complex(state[0], state[1]) - self._places[step]) / way).real
        return float(min(max(beside, progress), expected + 1))
