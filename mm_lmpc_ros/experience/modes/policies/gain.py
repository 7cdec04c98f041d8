"""The default policy: a mode is judged by the cost that it may still reach."""

from collections.abc import Sequence
from math import inf

from mm_lmpc_ros.experience.modes.policies.expected import expected_scores
from mm_lmpc_ros.experience.modes.stats import ModeStats

_MOMENTUM = 2.0  # a mode that has just improved may gain this many times as much again
_HOPE = 0.3  # and any mode this share of its cost, halved by each attempt that brings nothing
_ROBOT_HOPE = 0.1  # halved by each run: a robot's plans reach far, so its first runs of a route show nearly all


class Gain:
    """An optimistic policy: typical cost less the gain still hoped for, but no less than the cost lower bound."""

    def __init__(self, for_robot: bool = False) -> None:
        self._for_robot = for_robot

    def scores(self, modes: Sequence[ModeStats]) -> list[float]:
        """The scores of `expected_scores` if every mode has a forecast, and otherwise each mode's optimistic cost."""
        if all(mode.has_forecast for mode in modes):
            return expected_scores(modes)
        leader = min(mode.typical_cost for mode in modes)
        return [inf if mode.floor >= leader < mode.typical_cost else self._prospect(mode) for mode in modes]

    def _prospect(self, mode: ModeStats) -> float:
        cost, momentum, hope = mode.typical_cost, _MOMENTUM * mode.last_gain, _HOPE * 0.5**mode.stalls
        if not mode.runs:  # a seed's cost tells of its maker's caution, not of the route
            hope = 0.5**mode.stalls
        elif self._for_robot:
            momentum, hope = momentum * (mode.runs > 1), _ROBOT_HOPE * 0.5 ** (mode.runs - 1)
        return min(max(cost - max(momentum, hope * abs(cost)), mode.floor), cost)
