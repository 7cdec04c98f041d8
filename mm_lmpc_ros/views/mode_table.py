"""The table of modes, for the terminal and the report."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from math import isfinite

from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.experience.modes.stats import ModeStats
from mm_lmpc_ros.experience.store.trip import Trip
from mm_lmpc_ros.task.description import Description
from mm_lmpc_ros.views.snapshot import MOST_TRIPS

MISSES = "Misses are runs for a mode that failed, or that took another mode's route."


def mode_tables(
    description: Description,
    modes: Sequence[ModeStats],
    names: Mapping[int, str],
    rollouts: Iterable[Rollout],
    trips: Sequence[Trip] = (),
) -> list[tuple[str, list[dict[str, str]]]]:
    """A table for each leg, or for each of the `trips` that were repeated last: its title, and rows keyed by heading.

    A task without legs has one table, without a title. Runs are counted from the rollouts, since the bandit's figures
    leave out a robot's cautious first ones.
    """
    costs: dict[int | None, list[float]] = defaultdict(list)
    for rollout in rollouts:
        if rollout.iteration and rollout.success and rollout.usable:
            costs[rollout.mode].append(rollout.cost)
    legs = {mode.leg for mode in modes}
    if trips:
        latest_first = dict.fromkeys(mode.leg for mode in sorted(modes, key=lambda mode: -mode.last_selected))
        legs = set(list(latest_first)[:MOST_TRIPS])
    tables, titles = [], {trip.number: trip.title for trip in trips}
    for leg in sorted(legs, key=lambda leg: leg or 0):
        rivals = [mode for mode in modes if mode.leg == leg]
        leader = min(rivals, key=lambda mode: (mode.blocked, mode.typical_cost, mode.mode))
        title = "" if leg is None else titles.get(leg) or f"Leg {leg}, {description.leg_title(leg)}"
        tables.append((title, [_row(mode, costs[mode.mode], leader, names) for mode in rivals]))
    return tables


def _row(mode: ModeStats, costs: Sequence[float], leader: ModeStats, names: Mapping[int, str]) -> dict[str, str]:
    return {
        "mode": str(mode.mode),
        "first cost": f"{mode.seed_cost:.6g}",
        "best cost": f"{min(costs, default=mode.best_cost):.12g}",
        "lower bound": f"{mode.floor:.4g}" if isfinite(mode.floor) else "-",
        "runs": str(len(costs)),
        "misses": str(mode.misses),
        "state": _state(mode, leader, has_run=bool(costs)),
    } | ({"name": names.get(mode.mode, "")} if names else {})


def _state(mode: ModeStats, leader: ModeStats, has_run: bool) -> str:
    if mode.blocked:
        return "blocked"
    if mode is leader:
        return "best, at its bound" if mode.best_cost <= mode.floor else "best"
    if mode.floor >= leader.typical_cost:
        return "cannot win"
    if mode.strikes:
        return "failing"
    if not mode.runs:
        return "tried" if has_run else "untried"
    return "stalled" if mode.stalls else "improving"
