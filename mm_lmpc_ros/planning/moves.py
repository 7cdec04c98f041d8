"""The motion primitives of the search in position and heading.

A move is a row of the m ahead, the m to the left and the rad of turn that a constant twist covers. Places are complex.
"""

from math import tau

import numpy as np

from mm_lmpc_ros.arrays import Array, wrap
from mm_lmpc_ros.dynamics.models.robot import RobotModel

_TURN = tau / 24  # rad, of a step at the tightest turn
_STRIDE = 3  # steps of a long straight move
_LEAST_STEP, _POINT_STEP = 0.1, 0.2  # m; the second for a robot that has no width
_STEERING_EFFORT = 0.4  # of full lock, as against full speed
_LEAST_STOP = 0.2  # s, that a change of direction loses


def after(places: Array, yaws: Array, moves: Array) -> tuple[Array, Array]:
    """Positions and yaws after `moves`. An arc's chord is sinc(turn / 2) times as long, and points along its middle."""
    turns = moves[..., 2]
    chords = (moves[..., 0] + 1j * moves[..., 1]) * np.sinc(turns / tau) * np.exp(1j * (yaws + turns / 2))
    return places + chords, yaws + turns


class Moves:
    """The motion primitives for a robot of `half_width`, m, on a task of `length`, m, with a least turning `radius`."""

    def __init__(
        self,
        robot: RobotModel,
        half_width: float,
        length: float,
        radius: float,
        fineness: float,
        may_slide: bool = True,
    ) -> None:
        self._radius, self._can_slide = radius, may_slide and robot.sideways_axis is not None
        if radius:
            self.step = min(radius * _TURN, max(2 * half_width, 2 * _POINT_STEP)) / fineness
            self.turn = self.step / radius
        else:
            self.step, self.turn = max(half_width or _POINT_STEP, _LEAST_STEP) / fineness, _TURN / max(fineness, 1)
        rate = min(robot.max_acceleration, robot.max_deceleration)
        reached = np.sqrt(rate * (length + radius + _LEAST_STEP))
        sideways = robot.states[robot.sideways_axis][1] if robot.sideways_axis else 0.0
        self._forwards, self._backwards, self._sideways = (
            max(min(speed, reached), 1e-9) for speed in (robot.max_speed, robot.max_reverse_speed, sideways)
        )
        self._yaw_rate = self._forwards / radius / _STEERING_EFFORT if radius else robot.top_yaw_rate(0.0)
        self.top_speed = max(self._forwards, self._backwards, self._sideways)
        self._stop = self._forwards / rate + _LEAST_STOP

        ahead = [(self.step, 0.0, share * self.turn) for share in (0.0, -0.5, 0.5, -1.0, 1.0)]
        ahead += [(_STRIDE * self.step, 0.0, 0.0)] + [(0.0, 0.0, self.turn)] * (not radius)
        if self._can_slide:
            ahead += [
                (self.step * np.cos(angle), self.step * np.sin(angle), 0.0) for angle in tau / 8 * np.arange(1, 4)
            ]
        self._steps = np.vstack([ahead, np.negative(ahead)])

    def steps(self, askew: Array) -> Array:
        """The moves to try from each pose. Some remove the angle, rad, by which it is `askew`, to fit a narrow lane."""
        turns = np.clip(-wrap(2 * askew) / 2, -self.turn, self.turn)
        lengths = [self.step, -self.step] + [0.0] * (not self._radius)
        aligning = np.zeros((len(askew), len(lengths), 3))
        aligning[..., 0], aligning[..., 2] = lengths, turns[:, None]
        return np.concatenate([np.broadcast_to(self._steps, (len(askew), *self._steps.shape)), aligning], axis=1)

    def _efforts(self, moves: Array) -> Array:
        """The seconds that each part of a move would take alone."""
        return np.array(moves / [self._forwards, self._sideways, self._yaw_rate])

    def seconds(self, moves: Array) -> Array:
        ahead, aside, turn = np.moveaxis(self._efforts(moves), -1, 0)
        ahead = np.where(ahead < 0, ahead * self._forwards / self._backwards, ahead)
        return np.array(np.maximum(np.hypot(ahead, aside), np.abs(turn)))

    def switching(self, before: Array, moves: Array) -> Array:
        """The seconds that are lost between two moves: a whole stop at a cusp, and half of one at a right angle."""
        one, other = self._efforts(before), self._efforts(moves)
        sizes = np.linalg.norm(one, axis=-1) * np.linalg.norm(other, axis=-1)
        cosines = np.divide((one * other).sum(axis=-1), sizes, out=np.ones_like(sizes), where=sizes > 1e-9)
        return np.array(self._stop * (1 - cosines) / 2)

    def shots(self, offsets: Array, yaws: Array, end_yaws: Array) -> Array:
        """Three-move paths that end exactly on poses. The kinds of path make a new axis before that of the moves."""
        offsets, yaws, end_yaws = np.broadcast_arrays(offsets, yaws, end_yaws)
        found = [
            _turn_straight_turn(offsets * gear, yaws, end_yaws, self._radius, first, last) * [gear, 0, 1]
            for gear in (1, -1)
            for first in (1, -1)
            for last in (1, -1)
        ]
        if self._can_slide:
            found += [_sliding(offsets, yaws, wrap(end_yaws - yaws), when) for when in range(3)]
        return np.stack(found, axis=-3)


def _turn_straight_turn(offsets: Array, yaws: Array, end_yaws: Array, radius: float, first: int, last: int) -> Array:
    """The Dubins path along a tangent of two circles, or NaN if none. `first` and `last` are 1 for a left turn.

    With the tangent's length L and direction φ, the circles' centres are  (L + i radius (last - first)) e^(iφ)  apart.
    """
    apart = offsets + 1j * radius * (last * np.exp(1j * end_yaws) - first * np.exp(1j * yaws))
    squares = np.abs(apart) ** 2 - (radius * (last - first)) ** 2
    length = np.sqrt(np.where(squares >= 0, squares, np.nan))
    direction = np.angle(apart) - np.arctan2(radius * (last - first), length)
    moves = np.zeros((*length.shape, 3, 3))
    for part, side, turn in ((0, first, direction - yaws), (2, last, end_yaws - direction)):
        angle = np.maximum((side * turn + 1e-6) % tau - 1e-6, 0.0)
        moves[..., part, 0], moves[..., part, 2] = radius * angle, side * angle
    moves[..., 1, 0] = length
    return moves


def _sliding(offsets: Array, yaws: Array, turns: Array, when: int) -> Array:
    """A slide with a turn before it, during it or after it."""
    moves = np.zeros((*turns.shape, 3, 3))
    moves[..., when, 2] = turns
    slides = offsets / after(np.zeros(1), yaws + moves[..., 0, 2], moves[..., 1, :] + [1, 0, 0])[0]
    moves[..., 1, 0], moves[..., 1, 1] = slides.real, slides.imag
    return moves
