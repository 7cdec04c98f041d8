"""The backup manoeuvre: commands that bring a robot to rest on the line of its plan, and the motion they cause."""

from cmath import exp
from dataclasses import dataclass
from math import ceil, isfinite, remainder, sqrt, tau

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex
from mm_lmpc_ros.dynamics.names import SPEED, YAW, by_name
from mm_lmpc_ros.dynamics.response.planning_model import PlanningModel
from mm_lmpc_ros.dynamics.response.response import BRAKING, GRIP, SLIPPERINESS, rate_of
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.robot_estimator import RobotEstimator

_LEAST_SHARE = 0.3  # of the grip, that braking gets in the hardest bend; the friction circle is then overdrawn by 4%
_SETTLING = 3.0  # lags after its last command has acted, when a robot is at rest
_LONGEST = 60.0  # s of a stop
_PREVIEW, _LEAST_PREVIEW = 0.35, 0.5  # s and m, in which an offset from the line falls to about a third
_YAW_DAMPING = 1.5  # a car's gain on its yaw rate; braking at speed leaves it next to no stability of its own
_SHORTEST = 0.005  # m; a shorter step of the plan has no direction


@dataclass(frozen=True, eq=False)
class Line:
    """A plan, as the line that a stop keeps to."""

    plan: Trajectory  # in the planning model's states
    parameters: Array  # the planning model's, with the limits, for each step

    def after(self, step: int) -> "Line":
        return Line(self.plan.after(step), self.parameters[step:])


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
        *speed_axes, turn_axis = robot.drives
        self._slip, self._turn = process.states.index("slip"), process.states.index(turn_axis)
        self._turn_gain = float(columns[model.response.actuators[turn_axis].gain][0])
        self._turn_step, self._most_turn = model.dt * float(columns[rate_of(turn_axis)][0]), columns[turn_axis].max()
        self._hardest = robot.max_deceleration / max(columns[model.response.motor.gain][0], 1.0)
        self._settling = ceil(_SETTLING * max(columns[name][0] for name in model.response.lags) / model.dt)
        # The loop below takes single numbers, for which lists are several times faster than arrays.
        self._states, self._places = plan.states.tolist(), as_complex(plan.states).tolist()
        self._velocities, self._turns = self._velocity_of(plan.inputs).tolist(), plan.inputs[:, -1].tolist()
        self._cornering = np.abs(process.velocity(plan.states[1:]) * np.diff(plan.states[:, YAW]) / model.dt).tolist()
        self._braking = np.min([columns[BRAKING], *(columns[rate_of(one)] for one in speed_axes[1:])], axis=0).tolist()
        self._grip, self._slipperiness = columns[GRIP].tolist(), columns[SLIPPERINESS].tolist()

    def _velocity_of(self, commands: Array) -> Array:
        return np.array(self._robot.velocity(dict(zip(self._robot.drives, commands.T, strict=True))), dtype=complex)

    def after(self, first: Array, is_hardest: bool = False) -> Backup:
        """The backup that follows the `first` commands, which stand for as many steps of the plan; there may be none.

        If it `is_hardest`, it brakes with all that the scenario allows, proven or not.
        """
        first, states = self._model.drive_limits.without_creeping(first), [self._estimator.under_way[-1].tolist()]
        before = np.vstack([self._estimator.under_way[-1][self._estimator.process.set_points], first])
        velocities, turns = self._velocity_of(before).tolist(), before[:, -1].tolist()
        commands: list[list[float]] = []
        reached: list[int] = []
        brakings, progress, resting = [], 0.0, 0
        while resting <= self._settling and len(commands) * self._model.dt < _LONGEST and isfinite(sum(states[-1])):
            index, step = len(commands), min(round(progress), self._last)
            braking = self._braking_at(step, abs(velocities[index]), is_hardest)
            if index >= len(first):
                # An excitation runs ahead of the speed that the robot really has.
                speed = min(abs(velocities[-1]), abs(self._velocities[reached[-1]]) if index else np.inf)
                velocities.append(self._slower(step, speed - braking * self._model.dt, velocities[-1]))
                turns.append(self._next_turn(progress, states[-1], velocities[-1], turns[-1]))
                is_told_to_move = velocities[-1] or (turns[-1] and not self._robot.steering_input)
                resting = 0 if is_told_to_move else resting + 1
            velocity, turn = velocities[index + 1], turns[index + 1]
            commands.append(
                [velocity.real, velocity.imag, turn] if self._robot.sideways_axis else [velocity.real, turn]
            )
            states.append(self._estimator.after(states[-1], commands[-1], self._slipperiness[step]))
            reached.append(step)
            brakings.append(braking)
            progress = self._advanced(progress, states[-1], velocity)
        return Backup(self._line, len(first), *map(np.array, (commands, states, reached, brakings)))

    def _braking_at(self, step: int, speed: float, is_hardest: bool) -> float:
        """The deceleration, m/s², at `speed` in the place of a `step` of the plan."""
        steady = self._model.steady_braking(speed)
        if is_hardest:
            return float(min(max(self._hardest, self._braking[step]), steady))
        grip, planned = self._grip[step], abs(self._velocities[step])
        cornering = self._cornering[step] * (speed / planned) ** 2 if planned > speed else self._cornering[step]
        return float(min(self._braking[step], steady, sqrt(max(grip**2 - cornering**2, (_LEAST_SHARE * grip) ** 2))))

    def _slower(self, step: int, speed: float, before: complex) -> complex:
        """The plan's velocity at a `step`, cut to `speed`. It is zero where the plan turns back."""
        planned, least = self._velocities[step], self._model.drive_limits.least_speed
        is_onward = (planned * before.conjugate()).real > 0 and min(speed, abs(planned)) > least
        return complex(planned * min(speed / abs(planned), 1.0)) if is_onward else 0j

    def _next_turn(self, progress: float, state: list[float], velocity: complex, before: float) -> float:
        """The next yaw rate or steering angle, with the curvature corrected by  -(e / L + 2 θ) / L.

        e is the offset from the line, θ the error of the course, and L the preview distance.
        """
        robot, step = self._robot, min(round(progress), self._last)
        if not velocity:
            turn = before if robot.steering_input else 0.0
        else:
            offset, course_error = self._errors(progress, state, velocity)
            preview = max(_PREVIEW * abs(velocity), _LEAST_PREVIEW)
            curvature, turn = -(offset / preview + 2 * course_error) / preview, self._turns[step]
            if robot.steering_input:
                change = robot.wheelbase * curvature * (1 if velocity.real > 0 else -1)
                lacking = self._states[step][self._turn] + change - state[self._turn]
                turn += (
                    change + _YAW_DAMPING * lacking * (abs(state[SPEED]) * _PREVIEW > _LEAST_PREVIEW)
                ) / self._turn_gain
            else:
                turn = abs(velocity) * (turn / abs(self._velocities[step]) + curvature / self._turn_gain)
            turn = min(max(turn, -self._most_turn), self._most_turn)
        return float(min(max(turn, before - self._turn_step), before + self._turn_step))

    def _errors(self, progress: float, state: list[float], velocity: complex) -> tuple[float, float]:
        """The offset to the left of the line, m, and the error of the course, rad."""
        step = min(int(progress), self._last)
        (one, other), share = self._states[step : step + 2], min(progress - step, 1.0)
        x, y, yaw, slip = (one[index] + share * (other[index] - one[index]) for index in (0, 1, YAW, self._slip))
        gear = 1 if velocity.real >= 0 else -1
        course = velocity / abs(velocity) * exp(1j * (yaw - gear * slip))
        course_error = remainder(state[YAW] - yaw - gear * (state[self._slip] - slip), tau)
        return (complex(state[0] - x, state[1] - y) / course).imag, course_error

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
