"""A backup as the safety filter judges it: predicted on the nonlinear model, and widened into its tube."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex, as_rows, interpolate
from mm_lmpc_ros.dynamics.names import POSE, YAW
from mm_lmpc_ros.dynamics.response.planning_model import PlanningModel
from mm_lmpc_ros.dynamics.response.response import DELAY
from mm_lmpc_ros.estimation.robot_estimator import RobotEstimator
from mm_lmpc_ros.polyline import Polyline
from mm_lmpc_ros.safety.backup import Backup, Backups
from mm_lmpc_ros.safety.free_space import FreeSpace, Sweep
from mm_lmpc_ros.safety.line import Line
from mm_lmpc_ros.safety.tube import Place, Tube

_AT_REST, _TOLD = 0.02, 1e-3  # m/s, above which a robot moves, and above which it is told to
_SPACING = 0.1  # m between the poses of an overrun, unless the robot covers more in half a period
_MENDING = 1.5  # s ahead, at which a lack of room counts for 1 / e
_STRAIGHT_ON = 1e3  # m


@dataclass(frozen=True, eq=False)
class Candidate:
    """A backup, with the motion that it is predicted to cause and the room that this leaves."""

    backup: Backup
    states: Array  # from the latest measurement on; those of the backup come last
    times: Array  # s at each, from when the next command acts
    sweep: Sweep | None  # None if the prediction is not finite
    space: FreeSpace

    @cached_property
    def _to_what_stands(self) -> Array:
        return self.space.standing(self.sweep) if self.sweep else np.array([-np.inf])

    @property
    def standing(self) -> float:
        """The slack, m, to all that stands."""
        return float(self._to_what_stands.min())

    @cached_property
    def moving(self) -> float:
        """The slack, m, to all that moves."""
        return float(self.space.moving(self.sweep).min()) if self.sweep else -np.inf

    @property
    def is_verified(self) -> bool:
        return self.standing >= 0 and self.moving >= 0

    @property
    def may_touch(self) -> bool:
        """Whether it lacks more room than its tube is wide."""
        return self.sweep is None or self.worst_lack > self.sweep.widths.max()

    @property
    def worst_lack(self) -> float:
        """Like `lack`, but with what stands counted in full, however far ahead it is."""
        return max(self.lack, -self.standing)

    @cached_property
    def lack(self) -> float:
        """The room, m, that it lacks if everything moves as expected. Later plans may mend what lies far ahead."""
        if self.sweep is None:
            return np.inf
        slacks = np.minimum(self._to_what_stands, self.space.moving(self.sweep, as_expected=True))
        return float((np.maximum(-slacks, 0.0) * np.exp(-self.sweep.times / _MENDING)).max())


class Candidates:
    """The maker of one step's candidates."""

    def __init__(
        self, model: PlanningModel, estimator: RobotEstimator, tube: Tube, space: FreeSpace, last_sent: Array
    ) -> None:
        self._model, self._estimator, self._tube, self.space = model, estimator, tube, space
        self._last_sent = last_sent
        self._along: dict[Line, tuple[Backups, Place]] = {}

    def on(self, line: Line, first: Array, is_hardest: bool = False) -> Candidate:
        """The candidate that stops on `line` after the `first` commands; see `Backups.after`."""
        if line not in self._along:
            self._along[line] = Backups(self._model, self._estimator, line), self._tube.places(line.plan.states)
        backup, under_way = (
            self._along[line][0].after(first, self._last_sent, is_hardest),
            self._estimator.under_way[:-1],
        )
        states = np.vstack([under_way, backup.states])
        times = self._estimator.process.dt * (np.arange(len(states)) - len(under_way))
        times[0] = -self._estimator.estimates[DELAY]
        sweep = self._sweep(states, times, backup) if np.isfinite(states).all() else None
        return Candidate(backup, states, times, sweep, self.space)

    def _sweep(self, states: Array, times: Array, backup: Backup) -> Sweep:
        """The tube about the `states`, and about the stretch by which the robot may overrun them."""
        process = self._estimator.process
        acting = np.clip(np.round(times / process.dt).astype(int), 0, len(backup.commands) - 1)
        place = {name: values[backup.reached[acting]] for name, values in self._along[backup.line][1].items()}
        set_points = dict(zip(process.response.actuators, states[:, process.set_points].T, strict=True))
        told = process.response.robot.velocity(set_points)
        directions = np.exp(1j * np.angle(told)) * ((np.abs(told) > _TOLD) & (times > 0))
        turning = self.space.body.swing * np.abs(np.diff(states[:, YAW], append=states[-1, YAW])) / process.dt
        is_moving = np.abs(process.velocity(states)) + turning > _AT_REST
        widths, last = self._tube.widths(states, place), int(np.flatnonzero(is_moving).max(initial=0))

        length, seconds = self._tube.overrun(states, backup.braking[acting], place)
        ones = np.ones(
            len(beyond := self._beyond(states, length, backup.line.plan.states[max(backup.reached[-1] - 1, 0) :]))
        )
        return Sweep(
            poses=np.vstack([states[:, :POSE], beyond]),
            widths=np.append(widths, widths[last] * ones),
            times=np.maximum(np.append(times, (times[last] + seconds) * ones), 0.0),
            directions=np.append(directions, directions[np.flatnonzero(directions).max(initial=0)] * ones),
            is_moving=np.append(is_moving, is_moving[last] & (ones > 0)),
        )

    def _beyond(self, states: Array, length: float, planned: Array) -> Array:
        """Poses for `length`, m, after a stop's `states`: beside the `planned` ones, and then straight on."""
        process = self._estimator.process
        speeds = np.abs(velocities := process.velocity(states))
        if not speeds.any():
            return states[-1:, :POSE]
        direction = np.exp(1j * np.angle(velocities[speeds > speeds.max() / 4][-1]))  # in the robot's frame
        is_onward = (process.velocity(planned[1:]) / direction).real > _AT_REST
        planned = planned[: int(np.append(is_onward, False).argmin()) + 1]
        points, yaws = as_complex(planned), np.append(planned[:, YAW], planned[-1, YAW])
        line = Polyline(np.append(points, points[-1] + _STRAIGHT_ON * direction * np.exp(1j * yaws[-1])))
        count = max(ceil(length / max(_SPACING, speeds.max() * process.dt / 2)), 1)
        distances = line.project(as_complex(states[-1:]))[0] + np.linspace(0.0, length, count + 1)
        poses = interpolate(distances, line.distances, np.column_stack([as_rows(line.points), yaws]))
        return np.array(poses[1:] + (states[-1, :POSE] - poses[0]))
