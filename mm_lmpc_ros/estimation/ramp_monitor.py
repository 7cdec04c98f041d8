"""Online detection of a robot that accelerates more slowly than it used to, as under a payload."""

from collections import deque

import numpy as np

_WINDOW = 0.4  # s
_SHORT_BY = 0.1  # s of the expected acceleration, by which the speed must trail what is predicted
_STALLED = 0.2  # share of that acceleration; a robot that gains less is held, and not weak


class RampMonitor:
    """A detector of a speed that trails its command for long, on the ramp. The filter takes that for a shove."""

    def __init__(self, dt: float, noise: float) -> None:
        """`dt` is the control period, s, and `noise` the standard deviation of the measured speed, m/s."""
        self._dt, self._noise = dt, noise
        self._trailing: deque[float] = deque(maxlen=max(round(_WINDOW / dt), 2) + 1)

    def acceleration(self, speed: float, target: float, lag: float, expected: float) -> float | None:
        """The ramp, m/s², if it shows. Call it each step, with speeds in m/s, `lag` in s and `expected` in m/s²."""
        if abs(target) - speed * np.sign(target) > (lag + _SHORT_BY) * expected + 2 * self._noise:
            self._trailing.append(speed * np.sign(target))
        else:
            self._trailing.clear()
        if len(self._trailing) != self._trailing.maxlen:
            return None
        slope = float(np.polyfit(self._dt * np.arange(len(self._trailing)), self._trailing, 1)[0])
        return slope if slope > _STALLED * expected else None
