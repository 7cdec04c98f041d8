"""The backup manoeuvre: commands that bring a robot to rest on the line of its plan."""

from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex
from mm_lmpc_ros.dynamics.names import YAW, by_name
from mm_lmpc_ros.dynamics.response.planning_model import PlanningModel
from mm_lmpc_ros.dynamics.response.response import BRAKING, GRIP, rate_of
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.hull.setup import HullSetup
from mm_lmpc_ros.polyline import Polyline

_LEAST_SHARE = 0.3  # of the grip, that braking gets in the hardest bend; the friction circle is then overdrawn by 4%
_LONGEST = 2000  # steps of a stop
_ON_THE_LINE = 0.01  # m
_RELUCTANCE = 0.05  # m of offset that weigh as much as a change of the turn by its scale


@dataclass(frozen=True, eq=False)
class Backup:
    """The commands of one stop. Each array has a row for each step."""

    commands: Array
    reached: Array  # the step of the plan, with a fraction, at whose place the robot is when the command acts
    braking: Array  # m/s² that are allowed there
    given: int  # how many of the first commands were given, and are no part of the stop itself


class Backups:
    """The maker of backups along one plan.

    A backup is the plan driven ever more slowly: each velocity is the plan's at that place, times the same share,
    and a steering angle is the plan's. The speed falls as fast as the brakes and the friction circle allow.
    """

    def __init__(self, setup: HullSetup, model: PlanningModel, plan: Trajectory, parameters: Array) -> None:
        """`parameters` has the planning model's, with the limits, for each step of the `plan`."""
        self._setup, self._system, self._model, self._robot = setup, setup.scenario.system, model, model.robot
        self.plan, self.parameters, self.line = plan, parameters, Polyline(as_complex(plan.states))
        columns, axes = by_name(model.parameters, parameters), list(self._robot.drives)
        self._velocities = self._velocity_of(plan.inputs).tolist()
        self._turns = plan.inputs[:, -1].tolist()
        self._cornering = np.abs(self._system.velocity(plan.states[1:]) * np.diff(plan.states[:, YAW]) / model.dt)
        self._braking = np.min([columns[BRAKING], *(columns[rate_of(axis)] for axis in axes[1:-1])], axis=0)
        self._grip, self._turn_step = columns[GRIP], model.dt * float(columns[rate_of(axes[-1])][0])
        self._hardest = self._robot.max_deceleration / max(columns[model.response.motor.gain][0], 1.0)

    def _velocity_of(self, commands: Array) -> Array:
        return np.array(self._robot.velocity(dict(zip(self._robot.drives, commands.T, strict=True))), dtype=complex)

    def after(self, first: Array, is_hardest: bool = False) -> Backup:
        """The backup that follows the `first` commands, which stand for as many steps of the plan; there may be none.

        If it `is_hardest`, it brakes with all that the scenario allows, proven or not.
        """
        dt, steers, last = self._model.dt, bool(self._robot.steering_input), len(self.plan) - 1
        commands = np.vstack([self._system.holding(self.plan.states[0]), first])
        velocities, turns = self._velocity_of(commands).tolist(), commands[:, -1].tolist()
        reached, brakings, step = [], [], 0.0
        for index in range(1, _LONGEST):
            at, velocity = min(round(step), last), velocities[index - 1]
            planned, speed = self._velocities[at], abs(velocity)
            braking = self._braking_at(at, speed, is_hardest)
            reached.append(step)
            brakings.append(braking)
            if index == len(velocities):
                if index > 1:  # an excitation runs ahead of the speed that the robot really has
                    speed = min(speed, abs(self._velocities[min(round(reached[-2]), last)]))
                is_onward = (planned * velocity.conjugate()).real > 0
                speed = min(max(speed - braking * dt, 0.0), abs(planned)) * is_onward
                share = speed and speed / abs(planned)
                turn = self._turns[at] * (1.0 if steers else share) if speed or not steers else turns[-1]
                velocities.append(share * planned)
                turns.append(min(max(turn, turns[-1] - self._turn_step), turns[-1] + self._turn_step))
                if not (speed or (turns[-1] and not steers)):
                    break
            step += min(abs(velocities[index]) / abs(planned), 1.0) if planned else 1.0
        sent = np.array(velocities[1:])
        columns = [sent.real, *[sent.imag] * bool(self._robot.sideways_axis), turns[1:]]
        commands = self._model.drive_limits.without_creeping(np.column_stack(columns))
        return Backup(commands, np.minimum(reached, last), np.array(brakings), len(first))

    def _braking_at(self, step: int, speed: float, is_hardest: bool) -> float:
        """The deceleration, m/s², at `speed` in the place of a `step` of the plan."""
        steady = self._model.steady_braking(speed)
        if is_hardest:
            return min(max(self._hardest, self._braking[step]), steady)
        grip, planned = self._grip[step], abs(self._velocities[step])
        cornering = self._cornering[step] * (speed / planned) ** 2 if planned > speed else self._cornering[step]
        return float(min(self._braking[step], steady, sqrt(max(grip**2 - cornering**2, (_LEAST_SHARE * grip) ** 2))))

    def on_the_line(self, backup: Backup, states: Array) -> Backup | None:
        """The backup with its turns corrected by a Gauss-Newton step, or None if it keeps to the plan's line already.

        `states` are those that it leads to, from when its first command acts. A car that brakes steers more sharply
        than one that speeds up, so the plan's own steering angles take it off the line.
        """
        steps, system = len(self.plan), self._system
        count = min(len(backup.commands), len(states) - 1, steps)
        distances, offsets = self.line.project(as_complex(states[: count + 1]))
        is_beside = distances < self.line.length
        if not np.abs(offsets[is_beside]).max(initial=0.0) > _ON_THE_LINE:
            return None
        rows, grid = np.arange(steps), self._setup.grids.at(0)
        places = backup.reached.take(rows, mode="clip").astype(int)
        guess = backup.commands.take(rows, axis=0, mode="clip")
        prediction = self._setup.predictor(self.plan.states[0], guess, self.parameters[places], grid)
        courses = np.exp(1j * (states[: count + 1, YAW] + np.angle(system.velocity(states[: count + 1]))))
        turns = np.arange(len(grid.knots)) * system.nu + system.nu - 1
        turns = turns[grid.knots >= backup.given]
        moves = prediction.states.slopes[: count + 1][:, :, turns]
        slopes = ((moves[:, 0] + 1j * moves[:, 1]) / courses[:, None]).imag[is_beside]
        if not (slopes.size and np.isfinite(slopes).all()):
            return None
        normal = slopes.T @ slopes + _RELUCTANCE**2 * np.eye(len(turns))
        changes = np.linalg.solve(normal, -slopes.T @ offsets[is_beside])
        commands = backup.commands.copy()
        commands[backup.given : count] += (prediction.inputs.slopes[:, :, turns] @ changes)[backup.given : count]
        return replace(backup, commands=system.clip(commands))
