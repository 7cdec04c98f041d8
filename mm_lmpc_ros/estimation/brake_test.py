"""A touch of the brakes, once a lap, for as long as unproven brakes would hold the speed down."""

import numpy as np

from mm_lmpc_ros.arrays import Array

_SECONDS = 0.6
_MOST_LOST = 0.7  # share of the speed
_AT_SPEED = 0.85  # share of what is allowed
_STRAIGHT = 0.5  # share of the grip that the way ahead may take for cornering
_FIRM = 0.97  # share of the braking that is allowed


class BrakeTest:
    """A robot goes no faster than it has shown that it can stop from, and slow laps have nothing to brake for."""

    def __init__(self, dt: float) -> None:
        self._dt, self._is_due = dt, True
        self._speeds = np.zeros(0)  # that are left of it, one a step

    def advance(self, steps: int) -> None:
        self._speeds = self._speeds[steps:]

    def limit(self, speeds: Array, set_point: float, braking: float, grip: Array, cornering: Array) -> Array:
        """`speeds` are the limits for the steps of a plan, which has this `grip` and this `cornering`, m/s²."""
        steps = round(min(_SECONDS, _MOST_LOST * set_point / braking) / self._dt)
        if self._is_due and 0 < steps <= len(speeds) and set_point > _AT_SPEED * speeds[0]:
            least_grip, sideways = grip[:steps].min(), cornering[: 2 * steps].max()
            if sideways < _STRAIGHT * least_grip:
                firm = _FIRM * min(braking, np.sqrt(least_grip**2 - sideways**2))
                self._speeds, self._is_due = set_point - firm * self._dt * np.arange(1, steps + 1), False
        return np.minimum(speeds, np.pad(self._speeds, (0, len(speeds) - len(self._speeds)), constant_values=np.inf))
