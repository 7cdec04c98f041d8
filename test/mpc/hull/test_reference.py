import numpy as np
import pytest
from support import shipped

from benchmarks.common import load
from mm_lmpc_ros.mpc.hull.reference import Reference

RADIUS, TURN = 1.37, 0.031  # m, and rad a step


def on_the_bend(steps):
    yaw = TURN * np.asarray(steps)
    return np.column_stack([RADIUS * np.sin(yaw), RADIUS * (1 - np.cos(yaw)), yaw, 0 * yaw, 0 * yaw])


def reference(states):
    return Reference(load(shipped("rover_disc"), margin=0.013), states, np.full(5, 0.05))


@pytest.mark.parametrize("pace", [1.0, 1.7])
def test_a_guess_that_is_on_time_or_early_is_given_the_states_that_are_due(pace):
    states = on_the_bend(range(60))
    assert reference(states).ahead_of(on_the_bend(pace * np.arange(30))) == pytest.approx(states[:30])


def test_a_late_guess_is_pulled_along_the_way_and_not_across_the_bend():
    guess = on_the_bend(np.minimum(np.arange(50), 11))
    aim, held_up = reference(on_the_bend(range(60))).ahead_of(guess)[-1], guess[-1]
    x, y = aim[:2] - held_up[:2]
    assert aim[2] == held_up[2] and np.arctan2(y, x) == pytest.approx(held_up[2], abs=TURN)
    assert np.hypot(x, y) == pytest.approx(RADIUS * TURN * (49 - 11), rel=1e-3)


def test_a_turn_on_the_spot_is_not_held_up_by_a_guess_that_stands_still():
    states = np.zeros((40, 5))
    states[:, 2], states[20:, 1] = np.minimum(np.arange(40) / 19, 1) * np.pi / 2, 0.043 * np.arange(1, 21)
    assert reference(states).ahead_of(np.zeros((40, 5))) == pytest.approx(states)


@pytest.mark.parametrize(("beside_step", "goes_on"), [(5, False), (23, True)])
def test_it_waits_for_a_robot_that_has_dodged_only_if_that_is_behind(beside_step, goes_on):
    scenario = load(shipped("rover_disc"))
    way = Reference(scenario, on_the_bend(range(60)), np.full(5, 0.05))
    way.index = 17
    way.advance(on_the_bend([beside_step])[0] + 0.83 * np.array([np.sin(TURN * 17), -np.cos(TURN * 17), 0, 0, 0]), 1)
    assert way.index == 17 + goes_on
