"""Notices that a robot does not get on, and whether that is because of movers."""

from collections import deque

import numpy as np

from mm_lmpc_ros.world.cloud import Cloud
from mm_lmpc_ros.world.mover import Mover
from mm_lmpc_ros.world.points import thinned

_PROGRESS, _STALLED = 0.15, 4.0  # m that it must get along its route in so many s
_PAST, _CROWDED_OUT = 0.8, 7.0  # likewise with a mover near, before which it may edge forward for a while
_NEAR = 2.5  # m
_RING = np.exp(2j * np.pi * np.arange(12) / 12)


class Standing:
    def __init__(self, dt: float) -> None:
        self._dt, self._got_to, self._got_past = dt, 0.0, 0.0
        self.stalled_for = self.yielded_for = 0.0  # s
        self.stalls = 0  # in this place
        self._passers: deque[list[Mover]] = deque(maxlen=round(_CROWDED_OUT / dt))

    def watch(self, reached: float, place: complex, movers: list[Mover], has_cause: bool) -> None:
        """Once a step. A robot that `has_cause` to stand is not stalled."""
        if reached > self._got_to + _PROGRESS:
            self._got_to, self.stalls, self.stalled_for = reached, 0, 0.0
        if reached > self._got_past + _PAST:
            self._got_past, self.yielded_for = reached, 0.0
        self._passers.append(near := [mover for mover in movers if abs(mover.place - place) < _NEAR])
        if near:
            self.yielded_for += self._dt
        elif not has_cause:
            self.stalled_for += self._dt

    def begin_anew(self) -> None:
        """On a route that begins at the robot."""
        self._got_to = self._got_past = self.stalled_for = self.yielded_for = 0.0

    @property
    def is_stalled(self) -> bool:
        return self.stalled_for > _STALLED

    @property
    def crowd(self) -> Cloud:
        """Where the movers have been that have kept it waiting for long; nothing before that."""
        if self.yielded_for <= _CROWDED_OUT:
            return Cloud()
        rings = [mover.place + mover.radius * _RING for movers in self._passers for mover in movers]
        points = thinned(np.concatenate([np.zeros(0, dtype=complex), *rings]), 0.1)
        return Cloud(points, *np.zeros((4, len(points))))
