"""Notices at once that a robot speeds up more slowly than it used to, as under a payload."""

from collections import deque

import numpy as np

_WINDOW = 0.4  # s
_SHORT_BY = 0.1  # s of the expected acceleration, by which the speed must trail what is predicted
_STALLED = 0.2  # share of that acceleration; a robot that gains less is held, and not weak


class RampMonitor:
    """The filter takes a large error for a shove. But a speed that trails its command for long is on the ramp."""

    def __init__(self, dt: float, noise: float) -> None:
        """`noise` is that of the speed, m/s."""
        self._dt, self._noise = dt, noise
        self._trailing: deque[float] = deque(maxlen=max(round(_WINDOW / dt), 2) + 1)

    def acceleration(self, speed: float, target: float, lag: float, expected: float) -> float | None:
        """Once a step, with the measured speed and the one that it is told to have. The ramp, m/s², if it shows."""
        if abs(target) - speed * np.sign(target) > (lag + _SHORT_BY) * expected + 2 * self._noise:
            self._trailing.append(speed * np.sign(target))
        else:
            self._trailing.clear()
        if len(self._trailing) != self._trailing.maxlen:
            return None
        slope = float(np.polyfit(self._dt * np.arange(len(self._trailing)), self._trailing, 1)[0])
        return slope if slope > _STALLED * expected else None
