"""Theorems 1, 3 and 4 and Lemma 1 of the paper."""

from math import inf, log, sqrt

import pytest
from support import assert_dubins_run, never_rises

from benchmarks.common import learn, load
from benchmarks.layouts import dubins_layout
from mm_lmpc_ros.experience.modes.policies.lcb import Lcb
from mm_lmpc_ros.experience.modes.selector import Selector
from mm_lmpc_ros.experience.modes.stats import ModeStats
from mm_lmpc_ros.planning.sources import all_seeds


@pytest.mark.parametrize("preset", ["paper", "default"])
@pytest.mark.parametrize("seed", range(100, 105))
def test_every_run_is_feasible_and_no_modes_cost_ever_rises(seed, preset):
    content = dubins_layout(seed, 3)
    runs = learn(load(content, preset=preset, policy="lcb", kappa=60, iterations=10, routes=3))
    for run in runs:
        assert_dubins_run(content, run)
    assert len({run.mode for run in runs}) > 1
    for mode in {run.mode for run in runs}:
        assert never_rises(run.cost for run in runs if run.mode == mode)


@pytest.mark.parametrize("seed", range(200, 204))
def test_a_runs_cost_keeps_to_the_bound_of_theorem_3(seed):
    kappa, explored = 40, 0
    scenario = load(dubins_layout(seed, 2), preset="paper", kappa=kappa, iterations=14)
    costs = {mode: [seed.cost] for mode, seed in enumerate(all_seeds(scenario))}
    for run in learn(scenario):
        best, total = min(costs, key=lambda mode: min(costs[mode])), sum(map(len, costs.values()))
        bonus = {mode: kappa * sqrt(log(total) / len(own)) for mode, own in costs.items()}
        assert run.scores == pytest.approx({mode: min(own) - bonus[mode] for mode, own in costs.items()})
        assert run.cost <= min(costs[best]) + bonus[run.selected_mode] - bonus[best] + 1e-9
        explored += run.selected_mode != best
        costs.setdefault(run.mode, []).append(run.cost)
    assert explored


def test_pulls_of_a_worse_mode_grow_like_log_t():
    kappa, gap, pulls, seen = 3.0, 1.0, [1, 1], {}
    selector = Selector(Lcb(kappa), 10**6)
    for total in range(1, 100_001):
        costs = [limit + 5 * 0.5**count for limit, count in zip((10, 10 + gap), pulls, strict=True)]
        arms = [ModeStats(mode, pulls[mode], pulls[mode], cost, cost, 20, -inf) for mode, cost in enumerate(costs)]
        pulls[selector.select(total - 1, arms).mode] += 1
        seen[total] = pulls[1]
    for total in (100, 1000, 10_000, 100_000):
        assert 0.25 * (kappa / gap) ** 2 * log(total) <= seen[total] <= (kappa / gap) ** 2 * log(total + 2) + 2
    # Each tenfold of T adds about the same number of pulls, and not ten times as many.
    assert 0.5 < (seen[100_000] - seen[10_000]) / (seen[10_000] - seen[1000]) < 1.5
