"""How long a drive will still take."""

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length

_SEARCHED = 2.0  # m ahead of the last place; farther on, a way may pass near itself
_TRUSTED = 1.0  # s of driving that the expected pace counts for


class TimeLeft:
    def __init__(self, path: Array, seconds: Array) -> None:
        """From each point of the `path`, so many `seconds` are left."""
        self._path, self._distance, self._seconds, self._index = path, arc_length(path), seconds, 0

    @classmethod
    def of_run(cls, path: Array, dt: float) -> "TimeLeft":
        return cls(path, dt * np.arange(len(path))[::-1])

    @classmethod
    def at_speed(cls, path: Array, speed: float) -> "TimeLeft":
        distance = arc_length(path)
        return cls(path, (distance[-1] - distance) / speed)

    def at(self, position: Array, elapsed: float) -> float:
        """A robot that has been faster than expected so far is taken to stay so."""
        last = np.searchsorted(self._distance, self._distance[self._index] + _SEARCHED)
        self._index += int(np.linalg.norm(self._path[self._index : last + 1] - position, axis=1).argmin())
        left = self._seconds[self._index]
        return float(left * (elapsed + _TRUSTED) / (self._seconds[0] - left + _TRUSTED))
