"""A halt is reached only when every axis is at rest, and the robot will stay in the goal."""

import numpy as np
import pytest
from rig import BASE, CAR

from benchmarks.common import learn, load
from benchmarks.docking import docking_task, halts
from mm_lmpc_ros.navigation.dispatcher import Dispatcher, DispatchSettings
from mm_lmpc_ros.navigation.endings import Purpose, ending_of

DOCK = {
    "model": BASE,
    "start": {"x": -2, "y": 0},
    "goal": {"x": 0, "y": 0, "yaw": 0, "v": 0},
    "goal_tolerance": {"position": 0.05, "yaw": 0.05, "speed": 0.1},
}
STILL = [0, 0, 0, 0, 0]


def is_over(states, sent=((0, 0), (0, 0)), purpose=Purpose.RUN, **changes):
    scenario = load(DOCK | changes)
    return ending_of(scenario, purpose, scenario.goal, real=True).is_reached(
        np.array(states, float), np.array(sent, float)
    )


@pytest.mark.parametrize(
    ("before", "now", "sent", "is_reached"),
    [
        (STILL, STILL, [(0, 0), (0, 0)], True),
        ([-0.06, 0, 0, 0.2, 0], [-0.045, 0, 0, 0.09, 0], [(0.2, 0), (0.05, 0)], True),
        ([0, 0, -0.1, 0, 1.2], [0, 0, 0.01, 0, 1.2], [(0, 1.2), (0, 1.2)], False),
        ([0, 0, 0, 0, 0.3], STILL, [(0, 0), (0, 0)], False),
        (STILL, STILL, [(0, -0.4), (0, 0)], False),
        (STILL, STILL, [(0, 0), (-0.3, 0)], False),
        (STILL, [0.045, 0, 0, 0.09, 0], [(0, 0), (0, 0)], False),
        (STILL, [0, 0, 0.045, 0, 0.09], [(0, 0), (0, 0)], False),
    ],
    ids=["still", "rolls in", "spins", "turns back", "a turn is under way", "told to back", "rolls out", "turns out"],
)
def test_a_halt_is_reached_only_by_a_robot_that_will_stay(before, now, sent, is_reached):
    assert is_over([before, now], sent) == is_reached


@pytest.mark.parametrize("purpose", [Purpose.RUN, Purpose.HOMING, Purpose.OWN_WAY, Purpose.STOP])
def test_no_drive_ends_in_a_spin_even_where_the_yaw_is_free(purpose):
    goal = {"x": 0, "y": 0, "v": 0}
    assert not is_over([[0, 0, 1, 0, 0.8]] * 2, purpose=purpose, goal=goal)
    assert is_over([[0, 0, 1, 0, 0.02]] * 2, purpose=purpose, goal=goal)
    assert is_over([[0, 0, 1, 0, 0.15]] * 2, purpose=purpose, goal=goal, goal_tolerance={"state": 0.2})
    assert is_over([[0, 0, 1, 0, 0.08]] * 2, purpose=purpose, goal=goal, goal_tolerance={"state": 0.02})


def test_what_is_no_halt_is_reached_as_it_is_written():
    assert is_over([[0, 0, 0, 0.9, 0.8]] * 2, goal={"x": 0, "y": 0})
    assert is_over([[0, 0, 0, 0, 0.8]] * 2, goal={"x": 0, "y": 0, "v": 0, "yaw_rate": 0.8})
    assert is_over([[0, 0, 0, 0, 0.3]] * 2, [(0, 0.3)] * 2, model=CAR)  # wheels that are turned do not move it


@pytest.mark.parametrize("model", [BASE, CAR], ids=["base", "car"])
def test_a_loose_tolerance_of_the_speed_does_not_lead_a_robot_through_its_goal(model):
    loose = DOCK | {"model": model, "goal_tolerance": {"position": 0.1, "yaw": 0.2, "speed": 2.0}}
    (run,) = learn(load(loose, iterations=1))
    assert run.success and run.states[:, 0].max() < 0.1 and run.states[:, 3].min() >= 0


def test_a_base_that_spins_does_not_stand():
    dispatcher = Dispatcher(load(DOCK), DispatchSettings(), "robot")
    assert dispatcher.is_standing(np.array([0, 0, 0, 0, 0.05])) and not dispatcher.is_standing(
        np.array([0, 0, 0, 0, 1])
    )


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_a_base_with_physics_comes_to_rest_within_the_tolerances_of_each_stop(seed):
    pytest.importorskip("mujoco")
    legs = halts(docking_task(seed), legs=4)
    assert all(halt.has_arrived and halt.yaw_rate <= 0.1 and halt.offset <= 1 for halt in legs), legs
