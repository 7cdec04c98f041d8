"""Skid-steer bases that start across a corridor, where their turns and stops are least like the model's."""

import numpy as np
import pytest
from support import box

from benchmarks.common import learn, least_clearance, load
from benchmarks.unknown_robots import unknown_robot
from mm_lmpc_ros.safety.constraint_tightening import overshoots


def forwards_only(seed):
    content = unknown_robot(seed)
    content["model"]["max_reverse_speed"] = 0
    return content


def least_gap_while_setting_off(content, iterations):
    scenario = load(content, iterations=iterations)
    runs = learn(scenario)
    assert [run.failure for run in runs] == [""] * iterations
    return min(scenario.world.clearance(scenario.poses(run.true_states[:23])).min() for run in runs), runs


@pytest.mark.parametrize(("seed", "iterations"), [(604, 9), (1084, 10), (1216, 5)])
def test_it_does_not_swing_wide_as_it_speeds_up_out_of_a_full_turn(seed, iterations):
    gap, _ = least_gap_while_setting_off(forwards_only(seed), iterations)
    assert gap > 0.02


@pytest.mark.parametrize("gear", [1, -1])
def test_an_overshoot_is_allowed_for_about_a_change_of_gear_and_not_at_a_stop(gear):
    approach, onward = gear * np.array([0.0, 0.23, 0.47, 0.73, 0.51, 0.29, 0.11]), -gear * np.linspace(0.02, 1.3, 9)
    assert overshoots(np.r_[approach, onward], 0.1) == pytest.approx([0.0] * 3 + [0.3 * 0.73] * 7 + [0.0] * 6)
    assert not overshoots(np.r_[approach, 0.013, -0.017, 0.011], 0.1).any()


def test_it_keeps_room_for_an_overshoot_when_it_backs_up_to_turn():
    content = unknown_robot(22)
    content["start"]["yaw"], wall = 1.6195772276250497, -0.4977116746522558  # so placed, it needs that room
    content["obstacles"].append(box(-1, wall - 0.1, 0.25, wall))
    gap, runs = least_gap_while_setting_off(content, 8)
    assert gap > 0.03 and np.median([run.true_states[:10, 3].min() for run in runs[1:]]) < -0.05


@pytest.mark.parametrize("turned", [0.0, 0.026, 0.039])
def test_its_judder_does_not_mislead_the_first_run(turned):
    content = forwards_only(1252)
    content["start"]["yaw"] += turned
    scenario = load(content, iterations=1)
    (run,) = learn(scenario)
    assert run.success and least_clearance(scenario, [run]) > 0.05
