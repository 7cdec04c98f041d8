"""What a selection policy provides."""

from collections.abc import Sequence
from typing import Protocol

from mm_lmpc_ros.modes.stats import ModeStats


class Policy(Protocol):
    def scores(self, modes: Sequence[ModeStats]) -> list[float]:
        """One for each mode, in units of cost. The lowest is run next; inf rules a mode out."""
        ...
