"""The progress checker for a route: it detects a stall, and whether tracked obstacles are its cause."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from mm_lmpc_ros.perception.cloud import Cloud
from mm_lmpc_ros.perception.tracked_obstacle import TrackedObstacle
from mm_lmpc_ros.world.points import thinned

_PROGRESS, _STALLED = 0.15, 4.0  # m that the robot must advance along its route in so many s
_PAST, _CROWDED_OUT = 0.8, 7.0  # m and s required near tracked obstacles, where it may edge forward for a while
_NEAR, _REMEMBERED = 2.5, 14.0  # m within which tracked obstacles count, and s for which their positions are kept
_ELBOW_ROOM = 0.1  # m about the robot that a crowd leaves free, so that one which has edged in can get out
_CORNERED = 0.4  # s for which a car's plan may end facing something
_RING = np.exp(2j * np.pi * np.arange(12) / 12)


class RouteProgressChecker:
    """A progress checker that times stalls apart from waits for tracked obstacles, and remembers where those were."""

    def __init__(self, dt: float) -> None:
        self._dt, self._got_to = dt, 0.0
        self.stalled_for = self._cornered_for = 0.0  # s
        self._yielded_at: deque[float] = deque()  # m along the route, at each step near a tracked obstacle
        self.stalls = 0  # since the last progress
        self._passers: deque[list[TrackedObstacle]] = deque(maxlen=round(_REMEMBERED / dt))

    def watch(self, reached: float, place: complex, tracks: Sequence[TrackedObstacle], has_cause: bool) -> None:
        """Take one step's progress, `reached` m along the route. A robot that `has_cause` to stand is not stalled."""
        if reached > self._got_to + _PROGRESS:
            self._got_to, self.stalls, self.stalled_for = reached, 0, 0.0
        while self._yielded_at and self._yielded_at[0] < reached - _PAST:
            self._yielded_at.popleft()
        self._passers.append(near := [track for track in tracks if abs(track.place - place) < _NEAR])
        if near:
            self._yielded_at.append(reached)
        elif not has_cause:
            self.stalled_for += self._dt

    def watch_the_plan(self, is_cornered: bool) -> None:
        """Declare a stall early if plans keep ending at an obstacle, since they do not slide off it by themselves."""
        self._cornered_for = self._cornered_for + self._dt if is_cornered else 0.0
        if self._cornered_for > _CORNERED:
            self.stalled_for = np.inf

    def begin_anew(self) -> None:
        """Restart the timers, for a new route that begins at the robot."""
        self._got_to = self.stalled_for = self._cornered_for = 0.0
        self._yielded_at.clear()

    @property
    def yielded_for(self) -> float:
        """The time, s, that the robot has spent near tracked obstacles on the latest stretch of its route."""
        return len(self._yielded_at) * self._dt

    @property
    def is_stalled(self) -> bool:
        return self.stalled_for > _STALLED

    def crowd(self, place: complex, radius: float) -> Cloud:
        """The recent outlines of nearby tracked obstacles, as points. Empty until they have long delayed the robot."""
        if self.yielded_for <= _CROWDED_OUT:
            return Cloud()
        recent = list(self._passers)[-round(_CROWDED_OUT / self._dt) :]
        rings = [track.place + track.radius * _RING for tracks in recent for track in tracks]
        points = thinned(np.concatenate([np.zeros(0, dtype=complex), *rings]), 0.1)
        points = points[np.abs(points - place) > radius + _ELBOW_ROOM]
        return Cloud(points, *np.zeros((4, len(points))))

    def thick_of(self, crowd: Cloud) -> Cloud:
        """The half of `crowd` that is never free for long. The longest gaps are where someone who paces turns."""
        free_for, longest = np.zeros((2, len(crowd)))
        for tracks in self._passers:
            free_for += self._dt
            for track in tracks:
                free_for[np.abs(crowd.points - track.place) < track.radius + _ELBOW_ROOM] = 0.0
            longest = np.maximum(longest, free_for)
        return crowd[longest <= np.median(longest)]
