"""How much room a plan is asked to keep."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.task.scenario import Scenario

_NEAR_SHARE = 0.6  # of the margin, asked of the next position
_LEAST_SHARE = 0.4  # asked anywhere
_TAPER = 0.03  # m of margin regained for each m away from a narrow place


class Margins:
    """The scenario's margin, less in two cases.

    The next few positions can hardly be changed, and asking less of them lets noise pass without a swerve.
    Where the route's guide has less room, asking more would push the robot back out of the passage.
    """

    def __init__(self, scenario: Scenario, guide: Trajectory) -> None:
        margin = scenario.tuning.margin
        self._by_step = margin * np.minimum(np.linspace(_NEAR_SHARE, 2 * _NEAR_SHARE, scenario.tuning.horizon), 1.0)
        self._places, self._room = np.zeros((0, 2)), np.zeros(0)
        if not scenario.world.is_empty:
            path = scenario.path(guide.states)
            room = np.maximum(scenario.world.clearance(path), _LEAST_SHARE * margin)
            narrow = room < 0.9 * margin
            self._places, self._room = (path[:-1] + path[1:])[narrow] / 2, room[narrow]

    def at(self, points: Array) -> Array:
        """For the positions of a plan, from the next one on."""
        distances = np.linalg.norm(points[:, None] - self._places, axis=2)
        return np.minimum(self._by_step, (self._room + _TAPER * distances).min(axis=1, initial=np.inf))
