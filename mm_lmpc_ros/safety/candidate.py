"""A backup as the safety filter judges it: predicted on the nonlinear model, and widened into its tube."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex, as_rows, interpolate
from mm_lmpc_ros.dynamics.names import POSE, YAW
from mm_lmpc_ros.dynamics.response.response import DELAY
from mm_lmpc_ros.estimation.robot_estimator import RobotEstimator
from mm_lmpc_ros.polyline import Polyline
from mm_lmpc_ros.safety.backup import Backup, Backups
from mm_lmpc_ros.safety.free_space import FreeSpace, Sweep
from mm_lmpc_ros.safety.tube import Place, Tube

_LINE_KEEPING = 2  # Gauss-Newton steps that may bring a stop onto the plan's line
_SETTLING = 3.0  # lags after its last command has acted, when a robot is at rest
_AT_REST, _TOLD = 0.02, 1e-3  # m/s, above which a robot moves, and above which it is told to
_SPACING = 0.1  # m between the poses of an overrun, unless the robot covers more in half a period
_STRAIGHT_ON = 1e3  # m


@dataclass(frozen=True, eq=False)
class Candidate:
    """A backup, with the motion that it is predicted to cause and the room that this leaves."""

    backup: Backup
    states: Array  # from the latest measurement on, a period apart
    sweep: Sweep | None  # None if the prediction is not finite
    space: FreeSpace

    @cached_property
    def standing(self) -> float:
        """The slack, m, to all that stands."""
        return self.space.standing(self.sweep) if self.sweep else -np.inf

    @cached_property
    def moving(self) -> float:
        """The slack, m, to all that moves."""
        return self.space.moving(self.sweep) if self.sweep else -np.inf

    @property
    def is_verified(self) -> bool:
        return self.standing >= 0 and self.moving >= 0

    @property
    def lack(self) -> float:
        """The room, m, that it lacks if everything moves as expected."""
        return max(-self.standing, -self.space.moving(self.sweep, as_expected=True), 0.0) if self.sweep else np.inf


@dataclass(frozen=True, eq=False)
class Candidates:
    """The maker of one step's candidates."""

    backups: Backups
    place: Place  # along the plan of the backups
    estimator: RobotEstimator
    tube: Tube
    space: FreeSpace

    def after(self, first: Array, is_hardest: bool = False) -> Candidate:
        """The candidate for `Backups.after`. If it has no room as it is, it is brought onto the plan's line."""
        best = latest = self._predicted(self.backups.after(first, is_hardest))
        for _ in range(_LINE_KEEPING):
            if best.standing >= 0 or latest.sweep is None:
                break
            steps = np.arange(len(latest.states))
            acting = interpolate(steps + self._delay_steps, steps, latest.states)
            if not (corrected := self.backups.on_the_line(latest.backup, acting)):
                break
            latest = self._predicted(corrected)
            best = max(best, latest, key=lambda one: one.standing)
        return best

    @cached_property
    def _delay_steps(self) -> float:
        return self.estimator.estimates[DELAY] / self.estimator.process.dt

    def _predicted(self, backup: Backup) -> Candidate:
        process, estimates = self.estimator.process, self.estimator.estimates
        settling = _SETTLING * max(estimates[name] for name in process.response.lags) / process.dt
        steps = np.arange(len(backup.commands) + ceil(self._delay_steps + settling) + 1)
        acting = np.clip(steps - round(self._delay_steps), 0, len(backup.commands) - 1)  # the command in each period
        place = {name: values[backup.reached[acting].astype(int)] for name, values in self.place.items()}
        states = self.estimator.ahead(backup.commands.take(steps[:-1], axis=0, mode="clip"), place["slipperiness"][:-1])
        sweep = self._sweep(states, backup.braking[acting], place, backup) if np.isfinite(states).all() else None
        return Candidate(backup, states, sweep, self.space)

    def _sweep(self, states: Array, braking: Array, place: Place, backup: Backup) -> Sweep:
        """The tube about the `states`, and about the stretch by which the robot may overrun them."""
        process, steps = self.estimator.process, np.arange(len(states))
        told = process.response.robot.velocity(
            dict(zip(process.response.actuators, states[:, process.set_points].T, strict=True))
        )
        directions = np.exp(1j * np.angle(told)) * ((np.abs(told) > _TOLD) & (steps > self._delay_steps))
        turning = self.space.body.swing * np.abs(np.gradient(states[:, YAW], process.dt))
        is_moving = np.abs(process.velocity(states)) + turning > _AT_REST
        times, widths = process.dt * np.maximum(steps - self._delay_steps, 0.0), self.tube.widths(states, place)
        last = int(np.flatnonzero(is_moving).max(initial=0))

        length, seconds = self.tube.overrun(states, braking, place)
        ones = np.ones(len(beyond := self._beyond(states, length, int(backup.reached[-1]))))
        return Sweep(
            poses=np.vstack([states[:, :POSE], beyond]),
            widths=np.append(widths, widths[last] * ones),
            times=np.append(times, (times[last] + seconds) * ones),
            directions=np.append(directions, directions[np.flatnonzero(directions).max(initial=0)] * ones),
            is_moving=np.append(is_moving, is_moving[last] & (ones > 0)),
        )

    def _beyond(self, states: Array, length: float, reached: int) -> Array:
        """Poses for `length`, m, after a stop's `states`: beside the plan from its step `reached`, then straight on."""
        process = self.estimator.process
        speeds = np.abs(velocities := process.velocity(states))
        if not speeds.any():
            return states[-1:, :POSE]
        direction = np.exp(1j * np.angle(velocities[speeds > speeds.max() / 4][-1]))  # in the robot's frame
        planned = self.backups.plan.states[reached:]
        is_onward = (process.velocity(planned[1:]) / direction).real > _AT_REST
        planned = planned[: int(np.append(is_onward, False).argmin()) + 1]
        points, yaws = as_complex(planned), np.append(planned[:, YAW], planned[-1, YAW])
        line = Polyline(np.append(points, points[-1] + _STRAIGHT_ON * direction * np.exp(1j * yaws[-1])))
        count = max(ceil(length / max(_SPACING, speeds.max() * process.dt / 2)), 1)
        distances = line.project(as_complex(states[-1:]))[0] + np.linspace(0.0, length, count + 1)
        poses = interpolate(distances, line.distances, np.column_stack([as_rows(line.points), yaws]))
        return np.array(poses[1:] + (states[-1, :POSE] - poses[0]))
