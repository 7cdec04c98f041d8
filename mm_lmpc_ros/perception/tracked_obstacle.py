"""A tracked obstacle, and the prediction of its motion."""

from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array

_FORESEEN = 2.0  # s within which a turn where the map of dynamics ends is expected; later, its line is too unsure


@dataclass(frozen=True)
class TrackedObstacle:
    """A moving disc, as last seen. Places and velocities are complex numbers, and all `times` are s from now."""

    place: complex  # m
    velocity: complex  # m/s
    radius: float  # m
    stride: complex = 0j  # m/s, the 80th percentile of its recent speeds, along its line of travel
    ground_ahead: float | None = None  # m that the map of dynamics goes on ahead; None off it, or if unsteady
    unseen_for: float = 0.0  # s
    followed_for: float = np.inf  # s; at first, its velocity is little more than a guess

    def expected(self, times: Array | float) -> Array:
        """The predicted positions, m: at constant velocity, and turning back where the map of dynamics ends."""
        walked = abs(self.velocity) * (np.asarray(times) + self.unseen_for)
        if self.ground_ahead is not None and self.ground_ahead < _FORESEEN * abs(self.velocity):
            walked = self.ground_ahead - np.abs(walked - self.ground_ahead)
        return np.array(self.place + walked * np.exp(1j * np.angle(self.velocity)))

    def least_distance(self, places: Array, times: Array) -> Array:
        """The least distance, m, from its centre if it keeps on, stops, or turns back outside the map of dynamics."""
        offsets = (places - self.place) * np.exp(-1j * np.angle(self.stride))
        farthest = abs(self.stride) * (times + self.unseen_for)
        back = np.minimum(2 * (self.ground_ahead or 0.0) - farthest, 0.0)
        on_its_line = np.abs(offsets - np.clip(offsets.real, back, farthest))
        return np.array(np.minimum(on_its_line, np.abs(places - self.expected(times))))
