"""What the next run of each mode is likely to cost, on a robot in a world that changes."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mm_lmpc_ros.experience.modes.delay_map import ExpectedDelay
from mm_lmpc_ros.experience.modes.entry import Entry
from mm_lmpc_ros.experience.modes.stats import ModeStats

_KEPT = 0.6  # share of a run's weight that lasts through each later run; the robot itself gets faster
_HOPE = 0.1  # share of its cost that a mode may still gain, halved by each run
_MOMENTUM = 2.0  # or this many times its last gain
_UNTRIED = 0.5  # share of the best mode's excess over its lower bound, that an untried one may do without
_MISHAP, _RISK_RUNS = 3.0, 12  # times its cost that a failed run counts for, and over how many runs those are counted
_MISS = 0.2  # share that is added to an untried mode's cost for each attempt that failed or ended in another mode


@dataclass(frozen=True)
class ModeRecord:
    """The history of one mode, from which its forecast is made."""

    stats: ModeStats
    members: Sequence[Entry]  # oldest first
    mishaps: Sequence[bool]  # for each run that the mode was selected for, whether it failed on its route
    expected_delay: ExpectedDelay
    blocked_at: int | None  # the latest iteration that has seen what blocks it


def with_forecasts(records: Sequence[ModeRecord], iterations: Sequence[int], dt: float) -> list[ModeStats]:
    """The statistics of one leg's modes, with their forecasts filled in. The leg was run in these `iterations`.

    expected = the cost of a run without delays + the expected delay on its route + the risk of a failure

    A mode that LMPC has not driven is taken to exceed its lower bound by as much as the best one that it has.
    """
    clear = [
        [
            (one.iteration, one.cost * (1 - one.lost / (one.steps * dt)))
            for one in record.members
            if one.is_representative
        ]
        for record in records
    ]
    driven = [(_mean(costs), record.stats.floor) for costs, record in zip(clear, records, strict=True) if costs]
    best, its_floor = min(driven, default=(1.0, 1.0))
    excess = max(best / its_floor, 1.0) if its_floor > 0 else 1.0
    return [_forecast(record, costs, excess, iterations, dt) for record, costs in zip(records, clear, strict=True)]


def _mean(costs: Sequence[tuple[int, float]]) -> float:
    iterations, values = np.array(costs).T
    return float(np.average(values, weights=_KEPT ** (iterations[-1] - iterations)))


def _risk(mishaps: Sequence[bool]) -> float:
    """The share of recent runs that failed. The first is forgiven, since the robot is cautious there from then on."""
    lately = mishaps[-_RISK_RUNS:]
    return max(sum(lately) - 1, 0) / max(len(lately), 1)


def _forecast(
    record: ModeRecord, costs: Sequence[tuple[int, float]], excess: float, iterations: Sequence[int], dt: float
) -> ModeStats:
    stats, expected_delay, latest = record.stats, record.expected_delay, record.members[-1]
    likely = stats.floor * excess if stats.floor > 0 else np.inf
    if costs:
        cost = _mean(costs)
        gain = _mean(costs[:-1]) - cost if len(costs) > 1 else 0.0
        spread = max(_HOPE * 0.5 ** (len(costs) - 1) * abs(cost), _MOMENTUM * gain)
        clear = min(likely, *(value for _, value in costs))
    elif stats.floor > 0:
        cost, spread, clear = likely * (1 + _MISS * stats.misses), _UNTRIED * (likely - stats.floor), likely
    else:  # a seed's cost tells of its maker's caution, not of the route
        cost, spread, clear = stats.typical_cost, 0.5**stats.stalls * abs(stats.typical_cost), stats.typical_cost
    rate = abs(latest.cost) / (latest.steps * dt)  # of the cost, a second
    delay = rate * expected_delay.seconds
    last_seen = max(
        stats.last_selected, latest.iteration, expected_delay.last_seen * (delay > cost - clear), record.blocked_at or 0
    )
    return replace(
        stats,
        expected_cost=cost + delay + _MISHAP * abs(cost) * _risk(record.mishaps),
        cost_spread=spread + rate * expected_delay.doubt,
        clear_cost=clear,
        unseen_for=len(iterations) - bisect_right(iterations, last_seen),
        blocked=record.blocked_at is not None,
    )
