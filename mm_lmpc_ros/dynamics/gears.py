"""The forward and reverse stretches of a path, and the cusps between them."""

from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, as_complex

FORWARDS, BACKWARDS = 1, -1
# A stretch counts from so many m, or this share of a car's turning radius, or this share of the whole way if less.
_LEAST_STRETCH, _OF_THE_RADIUS, _OF_THE_WAY = 0.3, 0.25, 0.2


@dataclass(frozen=True, eq=False)
class Gears:
    """A path's sequence of driving directions, and where they change."""

    order: tuple[int, ...]  # FORWARDS and BACKWARDS in turn; none for a way that is all sideways
    cusps: Array  # the positions at which the direction changes, m, as complex numbers

    def apart_from(self, other: "Gears") -> float:
        """The largest distance between corresponding cusps, m; inf if the sequences differ."""
        return float(np.abs(self.cusps - other.cusps).max(initial=0.0)) if self.order == other.order else np.inf

    def adds_to(self, other: "Gears") -> bool:
        """Whether this sequence is the other with further stretches inserted."""
        own = iter(self.order)
        return len(other.order) < len(self.order) and all(gear in own for gear in other.order)


def cusps_apart(turning_radius: float) -> float:
    """The distance from which two cusps are in different places, m. Learning moves one by less."""
    return max(turning_radius, 2 * _LEAST_STRETCH)


def gears_of(poses: Array, turning_radius: float) -> Gears:
    """The gears of `poses`, which begin with x, y and yaw. Noise and a little rocking to and fro make no cusps."""
    places, yaws = as_complex(poses), np.unwrap(poses[:, 2])
    ahead = np.cumsum(np.append(0.0, (np.diff(places) * np.exp(-0.5j * (yaws[:-1] + yaws[1:]))).real))
    length = arc_length(poses[:: len(poses) // 30 + 1, :2])[-1]
    least = min(_OF_THE_RADIUS * turning_radius or _LEAST_STRETCH, _OF_THE_WAY * length)
    order: list[int] = []
    begins: list[int] = []
    first = 0
    while True:
        rest = ahead[first:]
        gone = {FORWARDS: rest - np.minimum.accumulate(rest), BACKWARDS: np.maximum.accumulate(rest) - rest}
        shown = [(int((gone[gear] > least).argmax()), gear) for gear in gone if order[-1:] != [gear]]
        step, gear = min(((step, gear) for step, gear in shown if step), default=(0, 0))
        if not step:
            return Gears(tuple(order), places[begins[1:]])
        first += int((gear * rest[:step]).argmin())
        order.append(gear)
        begins.append(first)
