"""The progress checker that detects a stuck robot from its pose."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.body import sweeps_of

_SLOWEST = 0.15  # share of the top speed: the slowest motion that still counts as progress
_ARM = 0.3  # m, the shortest lever arm by which a turn is converted to a distance


class PoseProgressChecker:
    """A progress checker for a robot that keeps within `reach`, m, of one pose, and below `fastest`, m/s.

    The robot is stalled once it has done so for `seconds` more than even a slow robot needs to get that far.
    """

    def __init__(self, scenario: Scenario, reach: float, seconds: float, fastest: float) -> None:
        robot = scenario.system.model.robot
        assert robot is not None
        # Before a robot is identified its noise is taken to be large, and would let a whole shunt pass for standing.
        reach += min(scenario.robot.noise[0], reach / 2)
        self._reach, self._arm = reach, max(scenario.world.body.swing, _ARM)
        self._system, self._fastest = scenario.system, fastest
        lateness = scenario.robot.command_delay + robot.lag
        moving = max(np.sqrt(2 * reach / robot.max_acceleration), reach / (_SLOWEST * robot.top_speed))
        self._patience, self._pose, self._stood_for = lateness + moving + seconds, scenario.start[:3], 0.0

    def watch(self, state: Array, seconds: float) -> None:
        """Take a state that comes `seconds` after the last. Progress restarts the timer."""
        self._stood_for += seconds
        has_left = sweeps_of(np.array([self._pose, state[:3]]), self._arm)[0] > self._reach
        if has_left or abs(self._system.velocity(state)) > self._fastest:
            self.begin_anew(state)

    def begin_anew(self, state: Array) -> None:
        self._pose, self._stood_for = state[:3], 0.0

    @property
    def overdue(self) -> float:
        """The time, s, for which the robot has been stalled; negative until it is."""
        return float(self._stood_for - self._patience)
