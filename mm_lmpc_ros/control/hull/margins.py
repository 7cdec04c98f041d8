"""How much room a plan is asked to keep."""

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length
from mm_lmpc_ros.task.tuning import Tuning
from mm_lmpc_ros.world.world import World

_NEAR_SHARE = 0.65  # of the margin, asked of the next position
_FULL_AFTER = 2.0  # m along the plan, from where all of it is asked
_LEAST_SHARE = 0.4  # asked anywhere
_TAPER = 0.03  # m of margin regained for each m away from a narrow place


class Margins:
    """The scenario's margin, less in two cases.

    The next few positions can hardly be changed, and asking less of them lets noise pass without a swerve.
    Where the route's guide has less room, asking more would push the robot back out of the passage.
    """

    def __init__(self, tuning: Tuning, world: World, guide_path: Array) -> None:
        margin = tuning.margin + tuning.sway
        self.world, self._margin = world, margin
        self._places, self._room = np.zeros((0, 2)), np.zeros(0)
        if not world.is_empty:
            room = world.clearance(guide_path)
            narrow = room < 0.9 * margin
            stretch = np.cumsum(~narrow)
            narrow &= ~np.isin(stretch, stretch[room <= 0])  # where the guide is blocked, it shows no passage
            self._places = (guide_path[:-1] + guide_path[1:])[narrow] / 2
            self._room = np.maximum(room[narrow], _LEAST_SHARE * tuning.margin)

    def at(self, path: Array) -> Array:
        """For each segment of a plan's path."""
        points, ahead = path[1:], arc_length(path)[1:]
        margins = self._margin * np.minimum(_NEAR_SHARE + (1 - _NEAR_SHARE) * ahead / _FULL_AFTER, 1.0)
        if not len(self._places):
            return margins
        distances = np.linalg.norm(points[:, None] - self._places, axis=2)
        return np.minimum(margins, (self._room + _TAPER * distances).min(axis=1))
