"""The clearance that a plan is asked to keep from obstacles."""

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length
from mm_lmpc_ros.estimation.delay import Delay
from mm_lmpc_ros.safety.corridor_width import CorridorWidth
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.winding import cross
from mm_lmpc_ros.world.world import World

_NEAR_SHARE = 0.65  # of the margin, asked of the next position
_FULL_AFTER = 2.0  # m along the plan, from where all of it is asked
_STEP_SHARE = 0.1  # of each step's length, for a model that is no robot; a robot's margin grows with its speed


class Margins:
    """The margin along a plan: the wanted one, plus allowances for what a plan cannot show. It is less in two cases.

    The next few positions can hardly be changed, and asking less of them lets noise pass without a swerve.
    Where the route has less room, asking more would push the robot back out of the passage.
    """

    def __init__(self, scenario: Scenario, world: World, corridor: CorridorWidth) -> None:
        self.world, self.corridor, fraction = world, corridor, Delay(scenario.robot).fraction
        self._step_share = 0.0 if scenario.system.model.robot else _STEP_SHARE
        # Under a delay of part of a step, the way that is driven joins points between those of the plan.
        self._corner_cut = fraction * (1 - fraction)

    def at(self, path: Array, checks: Array, wanted: Array | float, least: Array | float = 0.0) -> Array:
        """The margin, m, on each segment between the `checks` of a path. `wanted`, m, is one for all, or one each.

        Not even the next positions are asked for less than `least`, m.
        """
        if self.world.is_empty:
            return np.zeros(len(checks) - 1)
        points, ahead = path[checks[1:]], arc_length(path[checks])[1:]
        margins = wanted * np.minimum(_NEAR_SHARE + (1 - _NEAR_SHARE) * ahead / _FULL_AFTER, 1.0)
        margins = np.maximum(margins, least)
        if self._step_share or self._corner_cut:
            margins += np.maximum.reduceat(self._allowances(path), checks[:-1])
        return np.minimum(margins, self.corridor.room_at(points))

    def _allowances(self, path: Array) -> Array:
        """The allowance for each step, m: a share of its length, and of how far the path bends aside at its ends."""
        steps = path[1:] - path[:-1]
        lengths = np.hypot(*steps.T)
        bends = np.zeros(len(path))
        bends[1:-1] = np.abs(cross(steps[:-1], steps[1:])) / np.maximum((lengths[:-1] + lengths[1:]) / 2, 1e-9)
        return self._step_share * lengths + self._corner_cut * np.maximum(bends[:-1], bends[1:])
