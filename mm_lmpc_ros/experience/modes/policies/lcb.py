"""The lower confidence bound of Algorithm 1."""

from collections.abc import Sequence
from math import log, sqrt

from mm_lmpc_ros.experience.modes.policies.base import unless_blocked
from mm_lmpc_ros.experience.modes.stats import ModeStats


class Lcb:
    """A policy with  score = typical cost - κ · √(ln(all counts) / the mode's count)."""

    def __init__(self, kappa: float | None) -> None:
        self._kappa = kappa

    def kappa(self, modes: Sequence[ModeStats]) -> float:
        """The exploration weight κ: by default the range of the costs seen, as in UCB1.

        No gap is wider, so none shuts a mode out for long.
        """
        if self._kappa is not None:
            return self._kappa
        return max(mode.seed_cost for mode in modes) - min(mode.best_cost for mode in modes)

    def scores(self, modes: Sequence[ModeStats]) -> list[float]:
        # A run that failed or ended in another mode counts too, or its mode's bonus would never shrink.
        counts = [mode.rollouts + mode.misses for mode in modes]
        spread = self.kappa(modes) * sqrt(log(sum(counts)))
        scores = [mode.typical_cost - spread / sqrt(max(1, count)) for mode, count in zip(modes, counts, strict=True)]
        return unless_blocked(modes, scores)
