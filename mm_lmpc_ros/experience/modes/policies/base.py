"""What a selection policy provides."""

from collections.abc import Sequence
from math import inf
from typing import Protocol

from mm_lmpc_ros.experience.modes.stats import ModeStats


class Policy(Protocol):
    """A rule that scores the modes for the next run."""

    def scores(self, modes: Sequence[ModeStats]) -> list[float]:
        """A score for each mode, in units of cost. The lowest is run next; inf rules a mode out."""
        ...


def unless_blocked(modes: Sequence[ModeStats], scores: list[float]) -> list[float]:
    """The `scores`, with inf for each blocked mode unless all are blocked: such a mode has no usable safe set."""
    if all(mode.blocked for mode in modes):
        return scores
    return [inf if mode.blocked else score for mode, score in zip(modes, scores, strict=True)]
