"""The table of modes, for the terminal and the report."""

from collections.abc import Sequence
from math import isfinite

from mm_lmpc_ros.modes.stats import ModeStats
from mm_lmpc_ros.task.description import Description

HEADINGS = ("mode", "first cost", "best cost", "lower bound", "runs", "misses", "state")


def mode_tables(description: Description, modes: Sequence[ModeStats]) -> list[tuple[str, list[list[str]]]]:
    """A title and rows for each leg. A task without legs has one table, without a title."""
    tables = []
    for leg in sorted({mode.leg for mode in modes}, key=lambda leg: leg or 0):
        rivals = [mode for mode in modes if mode.leg == leg]
        leader = min(rivals, key=lambda mode: (mode.blocked, mode.typical_cost, mode.mode))
        title = "" if leg is None else f"Leg {leg}, {description.leg_title(leg)}"
        tables.append((title, [_row(mode, leader) for mode in rivals]))
    return tables


def _row(mode: ModeStats, leader: ModeStats) -> list[str]:
    return [
        str(mode.mode),
        f"{mode.seed_cost:.6g}",
        f"{mode.best_cost:.12g}",
        f"{mode.floor:.4g}" if isfinite(mode.floor) else "-",
        str(mode.runs),
        str(mode.misses),
        _state(mode, leader),
    ]


def _state(mode: ModeStats, leader: ModeStats) -> str:
    if mode.blocked:
        return "blocked"
    if mode is leader:
        return "best, at its bound" if mode.best_cost <= mode.floor else "best"
    if mode.floor >= leader.typical_cost:
        return "cannot win"
    return "failing" if mode.strikes else "untried" if not mode.runs else "stalled" if mode.stalls else "improving"
