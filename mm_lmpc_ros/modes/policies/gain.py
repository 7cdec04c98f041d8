"""The default: a mode is judged by the cost that it may still reach."""

from collections.abc import Sequence
from math import inf

from mm_lmpc_ros.modes.stats import ModeStats

_MOMENTUM = 2.0  # a mode that has just improved may gain this many times as much again
_HOPE = 0.3  # and any mode this share of its cost, halved by each attempt that brings nothing


class Gain:
    def scores(self, modes: Sequence[ModeStats]) -> list[float]:
        leader = min(mode.typical_cost for mode in modes)
        return [inf if mode.floor >= leader < mode.typical_cost else _prospect(mode) for mode in modes]


def _prospect(mode: ModeStats) -> float:
    cost = mode.typical_cost
    # A seed's cost tells of its maker's caution, not of the route.
    hope = (_HOPE if mode.runs else 1.0) * abs(cost) * 0.5**mode.stalls
    return min(max(cost - max(_MOMENTUM * mode.last_gain, hope), mode.floor), cost)
