"""The table of modes, for the terminal and the report."""

from collections.abc import Sequence
from math import isfinite

from mm_lmpc_ros.modes.stats import ModeStats

HEADINGS = ("mode", "first cost", "best cost", "lower bound", "runs", "misses", "state")


def mode_rows(modes: Sequence[ModeStats]) -> list[tuple[str, ...]]:
    leader = min(modes, key=lambda mode: (mode.typical_cost, mode.mode))
    return [
        (
            str(mode.mode),
            f"{mode.seed_cost:.6g}",
            f"{mode.best_cost:.12g}",
            f"{mode.floor:.4g}" if isfinite(mode.floor) else "-",
            str(mode.runs),
            str(mode.misses),
            _state(mode, leader),
        )
        for mode in modes
    ]


def _state(mode: ModeStats, leader: ModeStats) -> str:
    if mode is leader:
        return "best, at its bound" if mode.best_cost <= mode.floor else "best"
    if mode.floor >= leader.typical_cost:
        return "cannot win"
    return "failing" if mode.strikes else "untried" if not mode.runs else "stalled" if mode.stalls else "improving"
