"""A store in a few lines: what has been gained, and at what price."""

from collections.abc import Iterable, Sequence
from math import isclose

import numpy as np

from mm_lmpc_ros.dynamics.trajectory import COLLISION, Rollout
from mm_lmpc_ros.experience.modes.stats import ModeStats
from mm_lmpc_ros.experience.store.trip import Trip
from mm_lmpc_ros.task.description import Description
from mm_lmpc_ros.views.snapshot import Snapshot, mode_label
from mm_lmpc_ros.views.units import cost_text, cost_unit


def leaders(modes: Sequence[ModeStats], rollouts: Iterable[Rollout]) -> list[tuple[float, Rollout]]:
    """The typical cost and the latest successful run of each leg's best mode. The very last run may be another's."""
    latest = {run.mode: run for run in rollouts if run.iteration and run.success}
    best: dict[int | None, tuple[bool, float, int]] = {}
    for mode in modes:
        if mode.mode in latest:  # until the bandit judges it by its runs, its typical cost is its seed's
            standing = mode.blocked, mode.typical_cost if mode.runs else latest[mode.mode].cost, mode.mode
            best[mode.leg] = min(best.get(mode.leg, standing), standing)
    return [(cost, latest[mode]) for _, cost, mode in best.values()]


def usual_cost(description: Description, modes: Sequence[ModeStats], rollouts: Iterable[Rollout]) -> float | None:
    """The typical cost of a run, or of a whole tour, on the best modes. None while a leg has no run that arrived."""
    costs = [cost for cost, _ in leaders(modes, rollouts)]
    return round(sum(costs), 9) if len(costs) == len(description.tour or [None]) else None


def gain(snapshot: Snapshot) -> str:
    """A sentence on the change in cost since the first successful run or whole tour. Empty until there are two."""
    description, costs = snapshot.description, snapshot.costs
    if len(costs) < 2 or description.is_any_goal:
        return ""
    usual = usual_cost(description, snapshot.modes, snapshot.runs)
    now = costs[-1][1] if usual is None else usual  # a changed world may have left a leg no run
    (iteration, first), quantity = costs[0], "time" if cost_unit(description) else "cost"
    when = "on the first tour" if description.tour else f"in run {iteration}"
    change = "no change" if isclose(now, first) else f"{'less' if now < first else 'more'} {quantity}"
    if not isclose(now, first) and first > 0:
        share = 100 * abs(now / first - 1)
        change = f"{share:.{0 if share >= 10 else 1 if share >= 0.1 else 4}f}% {change}"
    return f"From {cost_text(description, first)} {when} to {cost_text(description, now)} now: {change}."


def trips_sentence(trips: Sequence[Trip]) -> str:
    return f"Different trips: {len(trips)}, of which repeated: {sum(bool(trip.modes) for trip in trips)}."


def summary_rows(snapshot: Snapshot) -> list[tuple[str, str]]:
    description, runs = snapshot.description, snapshot.runs
    if description.is_any_goal:
        rows = [("trips", trips_sentence(snapshot.trips))]
    elif description.tour:
        costs = [cost_text(description, cost) for cost in sorted(cost for _, cost in snapshot.costs)]
        rows = [("whole tours", f"{len(costs)}; the best {costs[0]}" if costs else "none yet")]
    else:
        best = snapshot.best
        where = f"{cost_text(description, best.cost, 12)}, in {mode_label(best.mode, snapshot.mode_names)}"
        rows = [("best", where + (f", run {best.iteration}" if best.iteration else " (a seed; no run yet)"))]
    failed, contacts = sum(not run.success for run in runs), sum(run.failure == COLLISION for run in runs)
    method = (f"{key} {description.learning[key]}".replace("_", " ") for key in ("policy", "preset", "terminal_set"))
    rows += [
        ("runs", f"{len(runs)}, of which {failed} failed" + f", {contacts} by contact" * bool(contacts)),
        ("scenario", description.name),
        ("method", ", ".join(method)),
    ]
    if snapshot.left_out:
        rows.append(("earlier tasks", f"{snapshot.left_out} more runs, which the exports have"))
    if not description.is_chained and any(run.is_foreign(real=False) for run in runs):
        rows.append(("costs", "as if each run had begun exactly on the start; the exports have them as driven"))
    if times := [1e3 * seconds for run in runs for seconds in run.step_seconds]:
        rows.append(("step time", f"mean {np.mean(times):.2f} ms, p99 {np.percentile(times, 99):.2f} ms"))
    return rows
