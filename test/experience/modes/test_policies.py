"""The policies on made-up modes."""

from math import inf

import numpy as np
import pytest

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.experience.modes.entry import Entry
from mm_lmpc_ros.experience.modes.selector import Selector, make_policy
from mm_lmpc_ros.experience.modes.stats import summarise


def play(policy, arms, runs=20, floors=None, noisy=False, interfere=lambda *_: None):
    """An arm lists its seed's cost and then its runs', the last for ever. None fails; (cost, mode) lands elsewhere."""

    def entry(iteration, cost, selected, mode):
        return Entry(
            "", iteration, "simulation", "", cost or 0.0, 10, selected, mode, None if cost is None else np.zeros(0), b""
        )

    entries, chosen = [entry(0, arm[0], None, mode) for mode, arm in enumerate(arms)], []
    selector = Selector(make_policy(policy, None), runs)
    for iteration in range(1, runs + 1):
        own = [[item for item in entries if mode in (item.mode, item.selected_mode)] for mode in range(len(arms))]
        modes = [summarise(mode, own[mode], floors[mode] if floors else -inf, noisy)[0] for mode in range(len(arms))]
        interfere(selector, iteration, modes)
        mode = selector.select(iteration - 1, modes).mode
        chosen.append(mode)
        outcome = arms[mode][min(chosen.count(mode), len(arms[mode]) - 1)]
        cost, landed = outcome if isinstance(outcome, tuple) else (outcome, mode)
        entries.append(entry(iteration, cost, mode, landed))
    return chosen


def test_gain_does_not_take_a_slow_seed_for_a_slow_route_and_leaves_a_converged_one_alone():
    chosen = play("gain", [[20, 18], [500, 40, 19, 15]], runs=60)
    assert set(chosen[10:]) == {1} and chosen.count(0) <= 3


@pytest.mark.parametrize("policy", ["gain", "lcb"])
def test_the_choices_do_not_depend_on_the_costs_unit(policy):
    arms = np.array([[45, 19, 18, 18], [50, 21, 17, 15], [70, 30, 29, 28]])
    assert play(policy, (arms / 1024).tolist()) == play(policy, arms.tolist()) == play(policy, (arms * 4096).tolist())
    assert len(set(play(policy, arms.tolist(), runs=40))) == 3


def test_a_mode_that_provably_cannot_win_costs_no_run():
    assert set(play("gain", [[45, 18], [50, 16, 15], [40, 15]], floors=[17, 14, 16])) == {1}


def test_lcb_by_default_tries_the_papers_lower_seed_within_ten_runs():
    assert play("lcb", [[45, 18], [50, 17]]).index(1) < 10


@pytest.mark.parametrize("policy", ["gain", "lcb", "pooled"])
@pytest.mark.parametrize("outcome", [None, (30, 1)], ids=["fails", "lands elsewhere"])
def test_a_cheap_mode_whose_runs_miss_is_not_picked_for_ever(policy, outcome):
    assert 2 <= play(policy, [[10, outcome], [40, 30]], runs=100).count(0) <= 8


@pytest.mark.parametrize("policy", ["gain", "lcb"])
def test_one_lucky_noisy_run_does_not_mislead(policy):
    chosen = play(policy, [[22, 20, 12, 20], [22, 17]], runs=60, noisy=True)
    assert chosen[30:].count(1) > 22


def test_a_pin_lasts_for_its_runs_or_until_it_is_freed():
    def pins(selector, iteration, modes):
        if iteration in (3, 8, 11):
            selector.pin(*{3: (0, 2), 8: (0, 0), 11: (None, 0)}[iteration], modes)
        with pytest.raises(InputError, match="no mode 7; the modes are 0, 1"):
            selector.pin(7, 1, modes)

    assert play("gain", [[45, 18], [50, 15]], runs=12, floors=[17, 15], interfere=pins) == [
        1,
        1,
        0,
        0,
        1,
        1,
        1,
        0,
        0,
        0,
        1,
        1,
    ]


def test_a_route_that_a_laser_keeps_finding_blocked_does_not_sit_out_for_ever_longer():
    seed = Entry("", 0, "planned", "", 9.0, 10, None, 0, np.zeros(0), b"")
    detours = [Entry("", 15 * look, "robot", "", 30.0, 10, 0, 1, np.zeros(0), b"") for look in range(1, 8)]
    assert [summarise(0, [seed, *detours], 5.0, True, laser)[0].strikes for laser in (False, True)] == [7, 3]
