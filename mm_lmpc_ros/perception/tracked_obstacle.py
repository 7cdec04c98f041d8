"""Something that moves, and where it may be later."""

from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array

_FORESEEN = 2.0  # s within which a turn at the end of its ground is expected; farther ahead, its line is too unsure


@dataclass(frozen=True)
class TrackedObstacle:
    """As it was last seen. Places and velocities are complex numbers, and all `times` count from now."""

    place: complex
    velocity: complex
    radius: float
    stride: complex = 0j  # its velocity at its fastest of late, turned the way that it goes now
    ground_ahead: float | None = None  # m that others, or itself, have gone on from here; None on new ground
    unseen_for: float = 0.0  # s
    followed_for: float = np.inf  # s; at first, its velocity is little more than a guess

    def expected(self, times: Array | float) -> Array:
        """It keeps its velocity, and turns back where its ground ends."""
        walked = abs(self.velocity) * (np.asarray(times) + self.unseen_for)
        if self.ground_ahead is not None and self.ground_ahead < _FORESEEN * abs(self.velocity):
            walked = self.ground_ahead - np.abs(walked - self.ground_ahead)
        return np.array(self.place + walked * np.exp(1j * np.angle(self.velocity)))

    def least_distance(self, places: Array, times: Array) -> Array:
        """From its centre, if it keeps on, stops anywhere, or turns back anywhere but on trodden ground."""
        offsets = (places - self.place) * np.exp(-1j * np.angle(self.stride))
        farthest = abs(self.stride) * (times + self.unseen_for)
        back = np.minimum(2 * (self.ground_ahead or 0.0) - farthest, 0.0)
        on_its_line = np.abs(offsets - np.clip(offsets.real, back, farthest))
        return np.array(np.minimum(on_its_line, np.abs(places - self.expected(times))))
