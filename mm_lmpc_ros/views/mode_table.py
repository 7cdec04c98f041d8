"""The table of modes, for the terminal and the report."""

from collections.abc import Mapping, Sequence
from math import isfinite

from mm_lmpc_ros.modes.stats import ModeStats
from mm_lmpc_ros.task.description import Description

MISSES = "Misses are runs for a mode that failed, or that took another mode's route."


def mode_tables(
    description: Description, modes: Sequence[ModeStats], names: Mapping[int, str]
) -> list[tuple[str, list[dict[str, str]]]]:
    """A title and rows, by heading, for each leg. A task without legs has one table, without a title."""
    tables = []
    for leg in sorted({mode.leg for mode in modes}, key=lambda leg: leg or 0):
        rivals = [mode for mode in modes if mode.leg == leg]
        leader = min(rivals, key=lambda mode: (mode.blocked, mode.typical_cost, mode.mode))
        title = "" if leg is None else f"Leg {leg}, {description.leg_title(leg)}"
        tables.append((title, [_row(mode, leader, names) for mode in rivals]))
    return tables


def _row(mode: ModeStats, leader: ModeStats, names: Mapping[int, str]) -> dict[str, str]:
    return {
        "mode": str(mode.mode),
        "first cost": f"{mode.seed_cost:.6g}",
        "best cost": f"{mode.best_cost:.12g}",
        "lower bound": f"{mode.floor:.4g}" if isfinite(mode.floor) else "-",
        "runs": str(mode.runs),
        "misses": str(mode.misses),
        "state": _state(mode, leader),
    } | ({"name": names.get(mode.mode, "")} if names else {})


def _state(mode: ModeStats, leader: ModeStats) -> str:
    if mode.blocked:
        return "blocked"
    if mode is leader:
        return "best, at its bound" if mode.best_cost <= mode.floor else "best"
    if mode.floor >= leader.typical_cost:
        return "cannot win"
    return "failing" if mode.strikes else "untried" if not mode.runs else "stalled" if mode.stalls else "improving"
