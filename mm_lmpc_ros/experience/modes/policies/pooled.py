"""Standard LMPC, the baseline. All data is in one safe set, whose cheapest run leads the way."""

from collections.abc import Sequence

from mm_lmpc_ros.experience.modes.policies.base import unless_blocked
from mm_lmpc_ros.experience.modes.stats import ModeStats


class Pooled:
    """A policy that scores each mode by its best cost, and so never explores."""

    def scores(self, modes: Sequence[ModeStats]) -> list[float]:
        return unless_blocked(modes, [mode.best_cost for mode in modes])
