"""What a selection policy provides."""

from collections.abc import Sequence
from math import inf
from typing import Protocol

from mm_lmpc_ros.experience.modes.stats import ModeStats


class Policy(Protocol):
    def scores(self, modes: Sequence[ModeStats]) -> list[float]:
        """One for each mode, in units of cost. The lowest is run next; inf rules a mode out."""
        ...


def unless_blocked(modes: Sequence[ModeStats], scores: list[float]) -> list[float]:
    """A blocked mode has no safe set to speak of, so it is ruled out as long as there is another."""
    if all(mode.blocked for mode in modes):
        return scores
    return [inf if mode.blocked else score for mode, score in zip(modes, scores, strict=True)]
