"""A short braking test, once a lap, for as long as unproven brakes would hold the speed down."""

import numpy as np

from mm_lmpc_ros.arrays import Array

_SECONDS = 0.6  # s, the longest test
_MOST_LOST = 0.7  # share of the speed that a test may shed
_AT_SPEED = 0.85  # share of the speed limit from which a test may begin
_STRAIGHT = 0.5  # share of the grip that the way ahead may take for cornering
_FIRM = 0.97  # share of the braking that is allowed


class BrakeTest:
    """One test of the brakes. Proven braking limits the speed, and slow laps have nothing else to brake for."""

    def __init__(self, dt: float) -> None:
        self._dt, self._is_due = dt, True
        self._speeds = np.zeros(0)  # m/s, the limit for each remaining step of the test

    def advance(self, steps: int) -> None:
        self._speeds = self._speeds[steps:]

    def limit(self, speeds: Array, set_point: float, braking: float, grip: Array, cornering: Array) -> Array:
        """A plan's speed limits, m/s, lowered for the test. `braking`, `grip` and `cornering` are in m/s²."""
        steps = round(min(_SECONDS, _MOST_LOST * set_point / braking) / self._dt)
        if self._is_due and 0 < steps <= len(speeds) and set_point > _AT_SPEED * speeds[0]:
            least_grip, sideways = grip[:steps].min(), cornering[: 2 * steps].max()
            if sideways < _STRAIGHT * least_grip:
                firm = _FIRM * min(braking, np.sqrt(least_grip**2 - sideways**2))
                self._speeds, self._is_due = set_point - firm * self._dt * np.arange(1, steps + 1), False
        return np.minimum(speeds, np.pad(self._speeds, (0, len(speeds) - len(self._speeds)), constant_values=np.inf))
