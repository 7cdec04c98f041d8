"""The figures that the docs give for the scenarios."""

import numpy as np
import pytest
import yaml
from support import PAPER, assert_dubins_run, assert_robot_run, never_rises, outside, shipped, side

from benchmarks.common import SCENARIOS, learn, least_clearance, load


def test_the_default_finds_the_optimum_of_the_papers_task_with_little_regret():
    runs = learn(load(PAPER))
    for run in runs:
        assert_dubins_run(shipped("paper"), run)
    assert len(runs) == 20 and runs[-1].cost == 15 and side(runs[-1], 27) < 0
    assert sum(run.cost - 15 for run in runs) <= 8 and never_rises(run.cost for run in runs)


def test_the_papers_algorithm_ends_on_the_lower_route_and_plain_lmpc_stays_on_the_slower_upper():
    ours, pooled = learn(load(PAPER, preset="paper")), learn(load(PAPER, preset="paper", policy="pooled"))
    assert ours[-1].cost <= 17 and side(ours[-1], 27) < 0
    assert pooled[-1].cost == 18 and all(side(run, 27) > 17 for run in pooled)


def test_constrained_lqr_reaches_the_published_optimum():
    runs = learn(load(SCENARIOS / "clqr.yaml"))
    last = runs[-1]
    assert last.cost == pytest.approx(49.9163600440, abs=1e-6)
    assert last.cost == pytest.approx((last.states[:-1] ** 2).sum() + (last.inputs**2).sum(), abs=1e-10)
    assert all(np.abs(run.states).max() <= 4 + 1e-6 and np.abs(run.inputs).max() <= 1 for run in runs)
    assert never_rises(run.cost for run in runs)


def test_three_ellipses_take_20_steps_below_above_below():
    last = learn(load(SCENARIOS / "three_ellipses.yaml", iterations=8))[-1]
    assert_dubins_run(shipped("three_ellipses"), last)
    assert last.cost == 20 and [np.sign(side(last, x)) for x in (22, 46, 69)] == [-1, 1, -1]


@pytest.mark.parametrize(("name", "bound"), [("rover_disc", 12.65), ("racecar_chicane", 6.46)])
def test_a_noisy_robot_comes_within_5_percent_of_its_bound(name, bound):
    runs = learn(load(SCENARIOS / f"{name}.yaml"))
    for run in runs:
        assert_robot_run(shipped(name), run)
    assert min(run.cost for run in runs) <= 1.05 * bound


@pytest.mark.parametrize(("name", "bound"), [("turtlebot_sandbox.yaml", 18.85), ("depot.yaml", 18.43)])
def test_on_nav2s_maps_a_robot_comes_within_5_percent_of_its_bound(name, bound):
    scenario = load(outside(name), iterations=12)
    runs = learn(scenario)
    for run in runs:
        assert_robot_run(yaml.safe_load(scenario.source.text), run)
    assert min(run.cost for run in runs) <= 1.05 * bound and least_clearance(scenario, runs) > 0


def test_the_example_map_is_crossed_without_contact():
    scenario = load(SCENARIOS / "turtlebot3_room.yaml", iterations=2)
    runs = learn(scenario)
    assert all(run.success and run.cost < 23.2 for run in runs) and least_clearance(scenario, runs) > 0


def test_a_users_model_and_cost_are_learned():
    runs = learn(load(SCENARIOS / "boat.yaml", iterations=4))
    for run in runs:
        assert run.success and np.linalg.norm(run.inputs, axis=1).max() <= 1 + 1e-6
        assert run.cost == pytest.approx(len(run.inputs) + 0.5 * (run.inputs**2).sum())
    costs = [run.cost for run in runs if run.mode == 0]
    assert never_rises(costs) and costs[-1] < min(costs[0], 19)


def test_an_unstable_linear_system_learns_the_riccati_cost_where_no_limit_binds():
    from scipy.linalg import solve_discrete_are

    a, b, start = np.array([[1.5, 1.0], [0.0, 1.2]]), np.array([[0.0], [1.0]]), np.array([1.0, -0.5])
    model = shipped("clqr")["model"] | {"A": a.tolist(), "inputs": {"u": [-5, 5]}}
    runs = learn(load(shipped("clqr", model=model, start={"p": 1.0, "v": -0.5}), iterations=8))
    assert all(run.success for run in runs)
    assert runs[-1].cost == pytest.approx(start @ solve_discrete_are(a, b, np.eye(2), np.eye(1)) @ start, abs=1e-6)


def test_a_double_integrator_learns_its_minimum_time():
    # Seven steps cover at most 0 + 1 + 2 + 3 + 3 + 2 + 1 = 12, and eight cover 16.
    model = shipped("clqr")["model"] | {"states": {"p": [None, None], "v": [-9, 9]}}
    assert learn(load(shipped("clqr", model=model, cost=None, start={"p": -15}), iterations=5))[-1].cost == 8
