"""The stored states that make the terminal set."""

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.hull.grid import BEAT, beat_steps

# A stride is the stretch of a stored run that takes a beat at full speed.
_OFFSETS = np.array([-2, 0, 1, 3])  # strides from the nearest state to those that join the hull; most lie ahead
_BEHIND, _AHEAD = 4, 12  # strides within which the nearest state is looked for
_NEAR_THE_END = 5  # strides
_SMOOTHING = 0.2  # s to each side. A slow robot's noise is as large as a stride, and would make pits in the cost-to-go.
_BESIDE, _MOVING = 4.0, 0.25  # state scales of offset, and a share of the stored speed, for `is_passed_by`
_LEAST_SPARE = 0.1  # share of the tightest curvature
_SLOWEST = 0.1  # of full speed


class StoredRun:
    """One run of the safe set, and how far along it the end of the plan has come."""

    def __init__(self, system: System, run: Trajectory, to_go: Array, scales: Array, horizon: int) -> None:
        self._system, self._run, self._to_go, self._scales = system, run, to_go, scales
        self._states = _smoothed(system.unwrapped(run.states), int(_SMOOTHING / system.dt + 1e-9))
        chosen, beat = system.position or slice(None), beat_steps(system.dt)
        span = min(5 * beat, len(run))  # over single steps, noise would pass for speed
        beats = np.linalg.norm(((run.states[span:] - run.states[:-span]) / scales)[:, chosen], axis=1)
        pace = np.clip(np.median(beats) * BEAT / (span * system.dt), _SLOWEST, 1.0)
        self._stride = round(beat / pace)
        self._horizon = round(horizon / pace)  # the stored steps that a plan can cover
        self.index, self._reach = 0, self._horizon  # the first plan may end anywhere in them

    def near(self, state: Array) -> tuple[Array, Array]:
        """The stored states about `state`, and their cost-to-go, s. Moves `index` to the nearest one."""
        self.index = self._nearest(state, self.index - _BEHIND * self._stride, self.index + self._reach)
        self._reach = _AHEAD * self._stride
        indices = self.index + self._stride * _OFFSETS
        return self._states.take(indices, axis=0, mode="clip"), self._to_go.take(indices, mode="clip")

    def rewind(self, state: Array) -> None:
        """Move `index` back to beside the robot's own `state`."""
        self.index = self._nearest(state, self.index - self._horizon - _BEHIND * self._stride, self.index)
        self._reach = self._horizon

    def catch_up(self, state: Array) -> None:
        """Move `index` forward to beside `state` again, after a rewind."""
        self.index = self._nearest(state, self.index, self.index + self._horizon + _AHEAD * self._stride)

    def is_passed_by(self, state: Array) -> bool:
        """Whether a robot's `state` is near the stored state at `index`, and has a fair share of its speed."""
        system, stored = self._system, self._states[self.index]
        offsets = np.abs(system.difference(state, stored) / self._scales)[system.position + system.angles]
        return bool(offsets.max() < _BESIDE and abs(system.velocity(state)) > _MOVING * abs(system.velocity(stored)))

    def leeway(self, tolerance: Array) -> Array:
        """The lateral offset, m, and the yaw offset, rad, that a car can still correct on the rest of the run.

        With the curvature κ to spare over the length l, these are κ l² / 4 and κ l / 2, besides the goal's `tolerance`.
        """
        robot, rest = self._system.model.robot, self._states[self.index :]
        assert robot is not None
        left, turning = arc_length(rest[:, :2])[-1], np.abs(np.diff(rest[:, 2])).sum()
        spare = max(1 - robot.turning_radius * turning / max(left, 1e-9), _LEAST_SPARE) / robot.turning_radius
        return np.array([tolerance[0] + spare * left**2 / 4, tolerance[2] + spare * left / 2])

    def rest(self) -> Trajectory:
        """The smoothed run from `index` on."""
        return Trajectory(self._states, self._run.inputs).after(min(self.index, len(self._run) - 1))

    def about_the_plans_end(self) -> Array:
        """The smoothed states from well before `index` until a whole plan's length after it."""
        return self._states[max(self.index - 2 * _AHEAD * self._stride, 0) : self.index + self._horizon]

    def _nearest(self, state: Array, first: int, last: int) -> int:
        # Only a window is searched: a run may pass near itself, or along the other side of a wall.
        first = max(first, 0)
        offsets = self._system.difference(self._states[first : last + 1], state) / self._scales
        return first + int(np.argmin(np.einsum("ki,ki->k", offsets, offsets)))

    @property
    def is_near_the_end(self) -> bool:
        return self.index + _NEAR_THE_END * self._stride >= len(self._states) - 1


def _smoothed(states: Array, steps: int) -> Array:
    """The moving average of `states` over `steps` steps to each side. The ends stay where they are."""
    steps = min(steps, len(states) - 1)
    padded = np.pad(states, ((steps, steps), (0, 0)), "reflect", reflect_type="odd")
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * steps + 1, axis=0).mean(axis=2)
