"""How fast a robot may be now, for what it sees and for what it does not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.pacing import stoppable_speed
from mm_lmpc_ros.world.movers import Mover
from mm_lmpc_ros.world.scan import Scan

SPACING = 0.05  # m between the points of a way
_ARMS_LENGTH = 0.08  # m that it must keep from a mover for as long as it rolls itself
_SWERVE = 0.15  # m/s by which a mover may leave its line
_SETTLING = 0.2  # s for which a robot rolls on after its stop
_MOMENTS = np.linspace(0, 1, 12)


@dataclass(frozen=True, eq=False)
class Way:
    """Where the robot would stop on, from the place where its next command acts."""

    points: Array  # complex, SPACING apart
    radius: float  # the robot's, m
    reaction: float  # s from there until it brakes
    braking: float  # m/s²

    def speed_within_sight(self, scan: Scan) -> float:
        """The most from which its front comes to rest inside the space that the scan shows to be free."""
        is_hidden = ~scan.shows_free(self.points) & (np.abs(self.points - self.points[0]) > self.radius)
        if not is_hidden.any():
            return np.inf
        return stoppable_speed(SPACING * (int(is_hidden.argmax()) - 1) - self.radius, self.reaction, self.braking)

    def speed_among(self, movers: Sequence[Mover], slowest: float, fastest: float) -> float:
        """The most, of those that it can have next, from which it is at rest before any mover can reach it.

        A mover may keep on, stop or turn back. If no speed is safe from all that, the robot brakes, unless it is
        the braking that would have it hit by one that keeps on.
        """
        speeds = np.linspace(fastest, slowest, 5)
        is_safe = self._least_gaps(movers, speeds, is_fickle=True) > _ARMS_LENGTH
        if is_safe.any():
            return np.inf if is_safe[0] else float(speeds[is_safe.argmax()])
        gaps = self._least_gaps(movers, speeds, is_fickle=False)
        return np.inf if slowest and gaps[-1] < min(gaps[0] - _ARMS_LENGTH, 0.0) else 0.0

    def _least_gaps(self, movers: Sequence[Mover], speeds: Array, is_fickle: bool) -> Array:
        """During the stop from each speed."""
        speeds = speeds[:, None]
        times = (self.reaction + speeds / self.braking + _SETTLING) * _MOMENTS
        braked = np.clip(times - self.reaction, 0, speeds / self.braking)
        distances = speeds * (np.minimum(times, self.reaction) + braked) - self.braking * braked**2 / 2
        places, gaps = np.interp(distances, SPACING * np.arange(len(self.points)), self.points), []
        for mover in movers:
            distances = np.abs(places - mover.place - mover.velocity * times)
            if is_fickle:
                since, last_seen = times + mover.unseen_for, mover.place - mover.velocity * mover.unseen_for
                offsets, walked = (places - last_seen) * np.exp(-1j * np.angle(mover.stride)), abs(mover.stride) * since
                distances = np.minimum(distances, np.abs(offsets - np.clip(offsets.real, -walked, walked)))
                distances -= _SWERVE * since
            gaps.append(distances.min(axis=1) - mover.radius)
        return np.array(np.min(gaps, axis=0) - self.radius)
