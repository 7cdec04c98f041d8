"""An estimate of the seconds that a robot's drive will still take."""

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, wrap
from mm_lmpc_ros.dynamics.pacing import fastest_speeds
from mm_lmpc_ros.dynamics.response.response import BRAKING, CORNERING, rate_of

_SEARCHED = 2.0  # m ahead in which the robot is looked for; farther on, a path may pass near itself
_YAW_WEIGHT = 0.3  # m/rad in the distance between two poses, so that a turn on the spot counts as progress
_PRIOR_SHARE = 0.5  # weight of the expected pace against the measured one, as a share of the expected time


class TimeLeft:
    """An estimator of a drive's remaining time, from the robot's progress along a timed reference."""

    def __init__(self, states: Array, durations: Array) -> None:
        """`states` begin with x, y and yaw. `durations` are the seconds expected from each to the next."""
        self._points, self._index = _as_points(states), 0
        self._distance = arc_length(self._points)
        self._seconds = np.cumsum([0.0, *durations[::-1]])[::-1]

    @classmethod
    def of_run(cls, states: Array, dt: float) -> "TimeLeft":
        """The estimator for a robot that passes one state every `dt`, s."""
        return cls(states, np.full(len(states) - 1, dt))

    @classmethod
    def of_guide(cls, states: Array, limits: dict[str, float], min_duration: float = 0.0) -> "TimeLeft":
        """The estimator for a robot that drives at an `Envelope`'s `limits`, with at least `min_duration` s a state."""
        return cls(states, np.maximum(_durations_at(limits, states), min_duration))

    @classmethod
    def of_best_run(cls, states: Array, dt: float, limits: dict[str, float]) -> "TimeLeft":
        """The estimator for a stored run, less the share of time saved if `limits` now allow more than its speed."""
        reached = np.linalg.norm(np.diff(states[:, :2], axis=0), axis=1).max(initial=0.0) / dt
        if not 0 < reached < limits["v"]:
            return cls.of_run(states, dt)
        share = _durations_at(limits, states).sum() / _durations_at(limits | {"v": reached}, states).sum()
        return cls.of_run(states, share * dt)

    def at(self, state: Array, elapsed: float) -> float:
        """Seconds from `state`, after `elapsed` s of driving. A robot that has been fast so far is taken to stay so."""
        last = np.searchsorted(self._distance, self._distance[self._index] + _SEARCHED)
        gaps = np.linalg.norm(self._points[self._index : last + 1] - _as_points(state[None]), axis=1)
        self._index += int(gaps.argmin())
        total, left = self._seconds[0], self._seconds[self._index]
        if not left:
            return 0.0
        # estimate = expected time left · (time taken + prior) / (time expected so far + prior)
        prior = _PRIOR_SHARE * total
        return float(left * (elapsed + prior) / (total - left + prior))


def _durations_at(limits: dict[str, float], states: Array) -> Array:
    """Seconds from each state's pose to the next, for a drive from rest to rest that is as fast as `limits` allow."""
    lengths = np.linalg.norm(np.diff(states[:, :2], axis=0), axis=1)
    turns, top = np.abs(wrap(np.diff(states[:, 2]))), limits["v"]
    # Whichever binds: the speed, the yaw rate, or the lateral acceleration, which is length · turn / time².
    cruise_times = np.max(
        [lengths / top, turns / limits.get("yaw_rate", np.inf), np.sqrt(lengths * turns / limits[CORNERING])], axis=0
    )
    # A turn needs acceleration and braking too, so each segment is paced as a straight with the same cruise time.
    distance = top * np.cumsum([0.0, *cruise_times])
    ends_and_middles = np.array([0.0, *(distance[:-1] + distance[1:]) / 2, distance[-1]])
    caps = np.array([0.0, *np.full(len(lengths), top), 0.0])
    speeds = fastest_speeds(ends_and_middles, caps, limits[rate_of("v")], limits[BRAKING])[1:-1]
    return np.array(np.diff(distance) / np.maximum(speeds, 1e-9))


def _as_points(states: Array) -> Array:
    """Poses as points, m, whose distances count both the position and the yaw."""
    return np.column_stack([states[:, :2], _YAW_WEIGHT * np.cos(states[:, 2]), _YAW_WEIGHT * np.sin(states[:, 2])])
