"""What a drive makes of a command before it follows it: a dead band or a least speed, and a cap on the speed."""

from dataclasses import dataclass
from math import inf

import numpy as np

from mm_lmpc_ros.arrays import Array

_ZERO = 0.1  # share of its least speed, below which a drive that rounds up takes a command for zero
_SURELY = 1.05  # factor on an identified least speed, that is sent
_FULL_BRAKING = 0.85  # share of its limit; a plan that slows down as fast wants to be at rest as soon as it can
_PULSE_VIEW = 0.4  # s of a plan that a pulse stands for, besides the time in which it dies away


@dataclass(frozen=True)
class DriveLimits:
    """A static nonlinearity ahead of the actuators (a Hammerstein model). All is in the units of the commands.

    Commands are rows, with the forward speed first and the turn last.
    """

    least: tuple[float, ...] = ()  # for each input, the size below which a command does nothing; empty for none
    rounds_up: bool = False  # a smaller speed command gives the least speed instead
    sticks: bool = False  # the turn's dead band holds only while the robot stands, as stiction's does
    cap: float = inf  # on the speed of each wheel, |v| + half_track · |yaw rate|
    half_track: float = 0.0  # m; 0 for a cap on the speed alone
    keeps_curve: bool = False  # the turn is cut by as much as the speed; otherwise each wheel is cut on its own

    @property
    def least_speed(self) -> float:
        return self.least[0] if self.least else 0.0

    def effective(self, commands: Array) -> Array:
        """The commands that the actuators follow, when these are sent."""
        followed = np.array(commands, dtype=float)
        if self.least:
            followed[np.abs(commands) < self.least] = 0.0
            if self.sticks:
                followed[..., -1] = np.where(followed[..., 0] == 0, followed[..., -1], commands[..., -1])
            if self.rounds_up:
                speeds = commands[..., 0]
                followed[..., 0] = np.sign(speeds) * np.maximum(np.abs(speeds), self.least[0])
                followed[..., 0] *= np.abs(speeds) > _ZERO * self.least[0]
        return self._capped(followed) if self.cap < inf else followed

    def _capped(self, commands: Array) -> Array:
        speeds, turns = commands[..., 0], self.half_track * commands[..., -1]
        if self.keeps_curve:
            return np.array(commands * (self.cap / np.maximum(np.abs(speeds) + np.abs(turns), self.cap))[..., None])
        left, right = (np.clip(wheel, -self.cap, self.cap) for wheel in (speeds - turns, speeds + turns))
        commands[..., 0] = (left + right) / 2
        if self.half_track:
            commands[..., -1] = (right - left) / (2 * self.half_track)
        return commands

    def without_creeping(self, commands: Array) -> Array:
        """The commands with zero for each speed that is under the least, which every drive follows alike."""
        exact = commands.copy()
        exact[np.abs(exact[:, 0]) < self.least_speed, 0] = 0.0
        return exact

    def pulsed(self, plan: Array, set_points: Array, ramps: Array, dt: float) -> Array:
        """The plan's commands, where a first one that is too small to be followed is replaced by zero or the least.

        It is the one that comes nearer to the way which the plan wants to go, so a slow motion is made of pulses.
        `ramps` has, for each input, how fast its set-point can rise, and how fast a plan may let it fall, a second.
        """
        commands = plan.copy()
        for index, least in enumerate(self.least):
            planned, sign = plan[:, index], np.sign(plan[0, index])
            is_unstuck = self.sticks and index == len(self.least) - 1 and commands[0, 0]
            if is_unstuck or not 0 < abs(planned[0]) < _SURELY * least:
                continue
            (rise, fall), now = ramps[index] * (1.0, _FULL_BRAKING), max(sign * set_points[index], 0.0)
            steps = min(int(np.append(sign * planned > 0, False).argmin()), round((_PULSE_VIEW + least / fall) / dt))
            pulse = min(max(least, now - fall * dt), now + rise * dt)
            ways = now**2 / (2 * fall), pulse * dt + pulse**2 / (2 * fall)  # until it is at rest, without and with one
            is_due = dt * abs(planned[: max(steps, 1)].sum()) > np.mean(ways)
            commands[np.abs(planned) < _SURELY * least, index] = is_due * sign * _SURELY * least
        return commands
