"""How much room a plan is asked to keep."""

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length
from mm_lmpc_ros.estimation.delay import Delay
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.winding import cross
from mm_lmpc_ros.world.world import World

_NEAR_SHARE = 0.65  # of the margin, asked of the next position
_FULL_AFTER = 2.0  # m along the plan, from where all of it is asked
_LEAST_SHARE = 0.4  # asked anywhere
_TAPER = 0.03  # m of margin regained for each m away from a narrow place
_STEP_SHARE = 0.1  # of each step's length, for a model that is no robot; a robot's margin has it from its top speed


class Margins:
    """The scenario's margin, and allowances for what a plan cannot show. It is less in two cases.

    The next few positions can hardly be changed, and asking less of them lets noise pass without a swerve.
    Where the route's guide has less room, asking more would push the robot back out of the passage.
    """

    def __init__(self, scenario: Scenario, world: World, guide_path: Array) -> None:
        margin, fraction = scenario.tuning.margin, Delay(scenario).fraction
        self.world, self._margin = world, margin + scenario.tuning.sway
        self._step_share = 0.0 if scenario.system.model.robot else _STEP_SHARE
        # Under a delay of part of a step, the way that is driven joins points between those of the plan.
        self._corner_cut = fraction * (1 - fraction)
        self._places, self._room = np.zeros((0, 2)), np.zeros(0)
        if not world.is_empty:
            room = world.clearance(guide_path)
            narrow = room < 0.9 * margin
            stretch = np.cumsum(~narrow)
            narrow &= ~np.isin(stretch, stretch[room <= 0])  # where the guide is blocked, it shows no passage
            self._places = (guide_path[:-1] + guide_path[1:])[narrow] / 2
            self._room = np.maximum(room[narrow], _LEAST_SHARE * margin)

    def at(self, path: Array, checks: Array) -> Array:
        """For the segments between the `checks` of a plan's path."""
        if self.world.is_empty:
            return np.zeros(len(checks) - 1)
        points, ahead = path[checks[1:]], arc_length(path[checks])[1:]
        margins = self._margin * np.minimum(_NEAR_SHARE + (1 - _NEAR_SHARE) * ahead / _FULL_AFTER, 1.0)
        if self._step_share or self._corner_cut:
            margins += np.maximum.reduceat(self._allowances(path), checks[:-1])
        if not len(self._places):
            return margins
        distances = np.linalg.norm(points[:, None] - self._places, axis=2)
        return np.minimum(margins, (self._room + _TAPER * distances).min(axis=1))

    def _allowances(self, path: Array) -> Array:
        """For each step: a share of its length, and of how far the path bends aside at its ends."""
        steps = path[1:] - path[:-1]
        lengths = np.hypot(*steps.T)
        bends = np.zeros(len(path))
        bends[1:-1] = np.abs(cross(steps[:-1], steps[1:])) / np.maximum((lengths[:-1] + lengths[1:]) / 2, 1e-9)
        return self._step_share * lengths + self._corner_cut * np.maximum(bends[:-1], bends[1:])
