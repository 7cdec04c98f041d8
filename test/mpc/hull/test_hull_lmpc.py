import numpy as np
import pytest
from support import assert_robot_run, box, circle, shipped

from benchmarks.common import learn, load
from benchmarks.layouts import robot_layout
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.mpc.controller import decide
from mm_lmpc_ros.mpc.hull.problem import Problem
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.planning.sources import all_seeds
from mm_lmpc_ros.simulation.loop import run_once
from mm_lmpc_ros.simulation.simulated_run import SimulatedRun


def drive(content, before_step, steps=400):
    """One run from the first seed, with `before_step(run, step)` free to interfere."""
    scenario = load(content, routes=1)
    seed = all_seeds(scenario)[0].trajectory
    controller, run = (
        Controllers(scenario).for_run(SafeSet((seed,), seed)),
        SimulatedRun(scenario, Selection(1, 0, steps, {})),
    )
    while not run.episode.is_over:
        before_step(run, run.episode.observation.step)
        run.apply(decide(controller, run.episode.observation))
    return run.episode.rollout()


@pytest.mark.parametrize("seed", [0, 3, 4, 17, 46])
def test_random_noisy_robots_reach_the_goal_within_their_limits(seed):
    content = robot_layout(seed)
    for run in learn(load(content, iterations=2, routes=1)):
        assert_robot_run(content, run)


@pytest.mark.parametrize("name", ["rover_disc", "racecar_chicane"])
def test_a_yaw_that_crosses_pi_costs_nothing(name):
    def cost(sign):
        length = shipped(name)["goal"]["x"]
        start, goal = {"yaw": 0.0 if sign > 0 else np.pi}, {"x": sign * length, "y": 0, "v": 0}
        content = shipped(name, start=start, goal=goal, obstacles=[circle(sign * length / 2, sign * 0.3, 0.8)])

        def wrap_the_measurement(run, _):
            run.episode.observation.state[2] = (run.episode.observation.state[2] + np.pi) % (2 * np.pi) - np.pi

        return drive(content, wrap_the_measurement).cost

    assert cost(-1) == pytest.approx(cost(1), rel=0.02)


@pytest.mark.parametrize("name", ["rover_disc", "racecar_chicane"])
@pytest.mark.parametrize(("start_yaw", "goal_yaw"), [(3.0, None), (0.0, 1.5)])
def test_a_robot_can_start_facing_away_and_end_at_a_given_yaw(name, start_yaw, goal_yaw):
    goal = {"x": 5, "y": 0, "v": 0} | ({} if goal_yaw is None else {"yaw": goal_yaw})
    content = shipped(name, start={"yaw": start_yaw}, goal=goal, obstacles=[circle(2.5, 0.2, 0.4)])
    for run in learn(load(content, iterations=3, routes=1)):
        assert_robot_run(content, run)
        assert goal_yaw is None or np.cos(run.true_states[-1, 2] - goal_yaw) >= np.cos(0.1)


def test_a_robot_that_needs_longer_than_its_horizon_to_stop_does_not_overshoot():
    model = shipped("rover_disc")["model"] | {"max_speed": 1.5, "max_acceleration": 0.25}
    content = shipped("rover_disc", model=model, goal={"x": 15, "y": 0, "v": 0})
    for run in learn(load(content, iterations=5, routes=1)):
        assert_robot_run(content, run)
        assert run.true_states[:, 0].max() < 15.1


@pytest.mark.parametrize("gain", [0.92, 1.06])
def test_weak_or_strong_motors_cost_the_car_no_more_than_their_top_speed(gain):
    content = shipped("racecar_chicane", simulation={"position_noise": 0.01, "actuator_gain": gain})
    assert learn(load(content, iterations=2, routes=1))[-1].cost < 1.03 * 6.46 / min(gain, 1)


def test_the_papers_car_learns_under_noise_too():
    content = shipped("paper", simulation={"position_noise": 0.02}, goal_tolerance={"position": 0.5, "speed": 0.2})
    runs = learn(load(content, iterations=6))
    assert all(run.success for run in runs) and runs[-1].cost <= 17


def test_a_passage_narrower_than_the_margins_is_driven_through():
    content = shipped("rover_disc", obstacles=[box(2, 0.2, 4, 30), box(2, -30, 4, -0.2)])
    for run in learn(load(content, iterations=2, routes=1)):
        assert_robot_run(content, run)
        assert run.cost < 14


def test_a_robot_shoved_into_the_margin_and_over_its_speed_limit_recovers():
    def shove(run, step):
        if step == 66:
            outwards = run._simulator._plant.state[:2] - (3, 0.5)
            run._simulator._plant.state = np.array(
                [*((3, 0.5) + 1.215 * outwards / np.linalg.norm(outwards)), run._simulator._plant.state[2], 0.56, 0.0]
            )

    run = drive(shipped("rover_disc"), shove)
    assert run.success and run.cost < 14


@pytest.mark.parametrize("name", ["rover_disc", "racecar_chicane"])
def test_when_solves_fail_it_follows_the_last_plan_then_brakes_and_later_goes_on(monkeypatch, name):
    content, solve = shipped(name), Problem.solve

    def break_the_solver(_, step):
        monkeypatch.setattr(Problem, "solve", (lambda *_: None) if 40 <= step < 90 else solve)

    run = drive(content, break_the_solver)
    assert_robot_run(content, run)
    speed = run.true_states[:, 3] / content["model"]["max_speed"]
    assert speed[40:44].min() > 0.9 and np.abs(speed[82:90]).max() < 0.01


def test_a_long_delay_and_slow_motors_cost_little_more_than_their_own_time():
    content = shipped("rover_disc", simulation={"position_noise": 0.01, "command_delay": 0.45, "actuator_lag": 0.3})
    run = drive(content, lambda *_: None)
    assert_robot_run(content, run)
    assert run.cost < 12.65 + 0.45 + 0.3 + 0.3


@pytest.mark.parametrize("name", ["rover_disc", "racecar_chicane"])
def test_a_trial_follows_its_seed_slowly(name):
    content = shipped(name)
    scenario = load(content, routes=1)
    seed = all_seeds(scenario)[0]
    run = run_once(scenario, Controllers(scenario), Selection(1, 0, 999, {}), SafeSet((), seed.trajectory))
    assert_robot_run(content, run)
    assert (
        run.cost == pytest.approx(seed.cost, rel=0.1)
        and run.true_states[:, 3].max() < 0.7 * content["model"]["max_speed"]
    )


def test_a_car_that_stands_beside_a_stop_manoeuvres_into_it():
    stop = {"name": "bay", "x": 4.1, "y": 0.2, "yaw": 0.07}
    scenario = load(shipped("racecar_chicane", goal=None, obstacles=None, tour=[stop]), routes=1)
    guide, beside = all_seeds(scenario)[0].trajectory, np.array([4.13, 0.53, 0.0, 0.0, 0.0])
    run = SimulatedRun(scenario.on_leg(0).from_state(beside), Selection(1, 0, 400, {}))
    controller = Controllers(scenario).for_leg(
        SafeSet((guide.after(len(guide) - 5),), guide.after(len(guide) - 5)), 0, beside
    )
    while not run.episode.is_over:
        run.apply(decide(controller, run.episode.observation))
    assert not run.episode.failure and run.episode.rollout().cost < 12
