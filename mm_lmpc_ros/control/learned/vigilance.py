"""Slowing down within a run, when the robot is not where it was predicted to be."""

from collections import deque

import numpy as np

from mm_lmpc_ros.arrays import Array, wrap
from mm_lmpc_ros.dynamics.response.response import CORNERING, rate_of
from mm_lmpc_ros.estimation.envelope import Envelope
from mm_lmpc_ros.estimation.evidence import reaction_time, tolerated_stray
from mm_lmpc_ros.estimation.floor_learning import AFTER_A_SLIDE
from mm_lmpc_ros.estimation.knowledge import Knowledge
from mm_lmpc_ros.estimation.record import ACROSS, YAW
from mm_lmpc_ros.estimation.replay import POSE
from mm_lmpc_ros.estimation.robot_filter import RobotFilter

_ALARMING = 1.3  # times the stray that is tolerated
_FORESIGHT = 0.2  # s for which an error of the heading is taken to go on
_NEAR_MISS = 0.3  # share of the margin
_SLOWER = 0.75  # share of the present speed, and of the grip, that an alarm leaves
_CALMING = 2.0  # s in which the grip comes back
_HELD_SHARE, _HELD_PROBE = 0.85, 1.25  # of the predicted speed, below which it is held back; and what is sent then
_HELD_AFTER = 0.25  # s
_SPEED = POSE  # the index of v


class Vigilance:
    def __init__(self, robot_filter: RobotFilter, knowledge: Knowledge, envelope: Envelope, dt: float) -> None:
        self._filter, self._knowledge, self._envelope, self._dt = robot_filter, knowledge, envelope, dt
        self._delay = knowledge.estimates["delay"]
        self._earlier: deque[Array] = deque(maxlen=max(round(reaction_time(self._delay) / dt), 1))
        self.speed = envelope.allowed["v"]  # the most that may be sent
        self.grip = 1.0  # the share of it that may be used
        self.cornering = envelope.allowed[CORNERING]  # m/s²; after a slide at the limit, less for the rest of the run
        self.stray = 0.0  # m, lately
        self.is_held = False
        self.alarms, self._held_for = 0, 0.0

    def forget(self) -> None:
        """After a gap in the measurements."""
        self._earlier.clear()

    def watch(self, here: dict[str, float], gap: float, margin: float, gain: float) -> None:
        """Once a step. `here` is what is known of the place, and `gap` is the room that the robot has, m."""
        now, dt, allowed = self._filter.state, self._dt, self._envelope.allowed
        self.speed = min(self.speed + allowed[rate_of("v")] * dt, allowed["v"])
        self.grip = min(self.grip + (1 - _SLOWER) * dt / _CALMING, 1.0)
        self.stray *= 1 - dt / _CALMING
        predicted = (
            self._filter.from_earlier(self._earlier[0], len(self._earlier), here["slipperiness"])
            if self._earlier
            else now
        )
        self._earlier.append(now)

        speed, noise = abs(now[_SPEED]), self._knowledge.noise
        error = complex(*(now - predicted)[:YAW]) * np.exp(-1j * now[YAW]) * np.sign(now[_SPEED])
        drifting = wrap(now[YAW] - predicted[YAW]) * speed * _FORESIGHT
        stray = max(abs(error.imag + drifting), error.real / 2)  # falling behind harms nobody
        self.stray = max(self.stray, stray)
        if stray > _ALARMING * tolerated_stray(speed, self._delay, noise[ACROSS]) or gap < _NEAR_MISS * margin:
            self._slow_to(_SLOWER * speed / gain)
            self.grip, self.alarms = _SLOWER, self.alarms + 1
            cornering = speed * abs(wrap(now[YAW] - self._earlier[0][YAW])) / (dt * max(len(self._earlier) - 1, 1))
            if cornering > _SLOWER * self.cornering and self.cornering == allowed[CORNERING]:
                self.cornering = AFTER_A_SLIDE * min(cornering, self.cornering)
        is_slow = speed + 2 * noise[_SPEED] < _HELD_SHARE * abs(predicted[_SPEED])
        is_gaining = speed > abs(self._earlier[0][_SPEED]) + 0.2 * allowed[rate_of("v")] * dt * len(self._earlier)
        self._held_for = self._held_for + dt if is_slow and not is_gaining else 0.0
        self.is_held = self._held_for > 0
        if self._held_for > _HELD_AFTER:
            self._slow_to(_HELD_PROBE * speed / gain)

    def _slow_to(self, speed: float) -> None:
        self.speed = min(self.speed, max(speed, self._envelope.crawl / 2))
