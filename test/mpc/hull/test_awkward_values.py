"""Values that are not round: of `dt`, delay, lag, noise, speed and origin."""

import logging

import numpy as np
import pytest
from support import assert_robot_run, box, circle, shipped

from benchmarks.awkward import awkward_task, is_continuous, outcomes
from benchmarks.common import SCENARIOS, learn, load
from benchmarks.continuous_plant import ContinuousPlant
from benchmarks.layouts import write_map
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.planning.sources import all_seeds
from mm_lmpc_ros.simulation.loop import run_once
from mm_lmpc_ros.simulation.simulator import Simulator

NOISY = {"position_noise": 0.01, "yaw_noise": 0.01, "command_delay": 0.1}


def straight(length, model, **keys):
    """A task from rest to rest along the x axis."""
    model = {"type": "unicycle", "dt": 0.1, "radius": 0.15, "max_yaw_rate": 1.5} | model
    if model["type"] == "bicycle":
        del model["max_yaw_rate"]
        model |= {"wheelbase": 0.33, "max_steering_angle": 0.41, "max_steering_rate": 3.2}
    ends = {"start": {"x": 0, "y": 0, "yaw": 0}, "goal": {"x": length, "y": 0, "v": 0}}
    return {"model": model, **ends, "goal_tolerance": {"position": 0.1, "speed": 0.1}, "learning": {"routes": 1}} | keys


def round_a_disc(dt, speed=0.5, **keys):
    return straight(6, {"dt": dt, "max_speed": speed, "max_acceleration": 1}, obstacles=[circle(3, 0.5, 1.05)], **keys)


@pytest.mark.parametrize("seed", [*range(24), 38, 71, 139, 311, 907, 1431, 1509, 3949, 4288, 4509, 4997, 5711])
def test_every_run_arrives_untouched(seed):
    """The later seeds are hard ones: narrow bends, long steps, a noise as large as a stride, and strong motors."""
    for outcome in outcomes(awkward_task(seed), 2, is_continuous(seed)):
        assert outcome.run.success and outcome.clearance > 0


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("delay", [0.013, 0.05, 0.088, 0.17])
def test_a_delay_of_part_of_a_step_costs_only_its_own_time(delay, continuous):
    model = {"radius": 0.3, "max_speed": 1.5, "max_acceleration": 1}
    content = straight(6, model, obstacles=[box(6.5, -2, 7, 2)], simulation={"command_delay": delay})
    for outcome in outcomes(content, 2, continuous):
        assert outcome.run.success and outcome.run.cost < 5.5 + delay + 0.05 and outcome.run.states[:, 0].max() < 6.05


def test_a_fast_car_with_such_a_delay_stops_before_the_wall():
    model = {"type": "bicycle", "dt": 0.02, "radius": 0.25, "max_speed": 8, "max_acceleration": 5}
    simulation = {"position_noise": 0.02, "yaw_noise": 0.01, "command_delay": 0.05}
    content = straight(20, model, obstacles=[box(20.8, -2, 21, 2)], simulation=simulation)
    content["goal_tolerance"] = {"position": 0.3, "speed": 0.2}
    for run in learn(load(content, iterations=3)):
        assert_robot_run(content, run)
        assert run.cost < 1.05 * (20 / 8 + 8 / 5)


@pytest.mark.parametrize("name", ["rover_disc", "racecar_chicane"])
@pytest.mark.parametrize("lag", [0.07, 0.21])
def test_a_lag_that_nobody_declared_does_not_pass_for_weak_motors_that_never_brake(name, lag):
    content = shipped(name, start={"x": 0, "y": 0, "yaw": 0}, obstacles=[], simulation={"command_delay": 0.05})
    scenario, plant = (
        load(content),
        ContinuousPlant(content | {"simulation": {"command_delay": 0.05, "actuator_lag": lag}}),
    )
    seed = all_seeds(scenario)[0].trajectory
    run = run_once(
        scenario, Controllers(scenario), Selection(1, 0, 400, {}), SafeSet((seed,), seed), Simulator(scenario, plant)
    )
    assert run.success and run.states[:, 0].max() < 1.1 * content["goal"]["x"]


@pytest.mark.parametrize("simulation", [{"command_delay": 0.31}, {"command_delay": 0.73}, {"position_noise": 0.021}])
@pytest.mark.parametrize("name", ["three_ellipses", "boat"])
def test_a_model_with_long_steps_keeps_clear_and_keeps_its_heading(name, simulation):
    content = shipped(name, simulation=simulation, goal_tolerance={"position": 0.5, "state": 0.2})
    for block in (content["model"], content.get("cost", {})):
        block |= {"file": str(SCENARIOS / block["file"])} if "file" in block else {}
    for run in learn(load(content, iterations=2, routes=1)):
        assert run.success and (name == "boat" or np.abs(np.diff(run.inputs[:, 0])).max() < 1.5)


def test_a_horizon_that_is_too_short_for_a_robot_is_raised(caplog):
    content = shipped("racecar_chicane")
    for run in learn(load(content, iterations=3, routes=1, horizon=2)):
        assert_robot_run(content, run)
    assert "a horizon of 2 steps is too short to steer clear of anything; 10 are used" in caplog.text


def test_a_model_that_is_not_finite_within_its_limits_is_named(tmp_path, caplog):
    source = (SCENARIOS / "boat.py").read_text().replace("ca.sumsqr(velocity) + 0.01", "6.25 - ca.sumsqr(velocity)")
    (tmp_path / "boat.py").write_text(source)
    content = shipped("boat", cost=None, simulation={"position_noise": 0.01}, goal_tolerance={"state": 0.3})
    content["model"] |= {"file": str(tmp_path / "boat.py"), "parameters": {"drag": 0.01}}
    learn(load(content, iterations=1, routes=1))
    assert "the model gives numbers that are not finite" in caplog.text


def test_noise_in_the_speed_causes_no_overshoot():
    simulation = {"position_noise": 0.003, "command_delay": 0.1, "speed_noise": 0.01}
    content = straight(5, {"max_speed": 1, "max_acceleration": 0.1}, simulation=simulation)
    content["goal_tolerance"] = {"position": 0.02, "speed": 0.02}
    for run in learn(load(content, iterations=6)):
        assert_robot_run(content, run)
        assert run.cost < 1.05 * 14.5 and run.true_states[:, 0].max() < 5.02


@pytest.mark.parametrize("kind", ["unicycle", "bicycle"])
@pytest.mark.parametrize(("speeding_up", "braking"), [(0.7, 2.3), (2.3, 0.7)])
def test_max_deceleration_is_used_and_kept_and_the_lower_bound_knows_it(kind, speeding_up, braking):
    model = {"type": kind, "max_speed": 1.5, "max_acceleration": speeding_up, "max_deceleration": braking}
    scenario = load(straight(6, model), iterations=1)
    (run,) = learn(scenario)
    rates, bound = np.diff(run.states[:, 3]) / 0.1, 6 / 1.5 + 1.5 / 2 / speeding_up + 1.5 / 2 / braking
    assert 0.9 * speeding_up < rates.max() < speeding_up + 1e-9 and 0.9 * braking < -rates.min() < braking + 1e-9
    assert scenario.system.model.least_time(6, 0, 0) == pytest.approx(bound) and run.cost < 1.03 * bound


def test_a_short_dt_is_as_calm_and_as_fast_as_the_usual_one():
    short, usual = (learn(load(round_a_disc(dt, simulation=NOISY), iterations=1))[0] for dt in (0.02, 0.1))
    for run in (short, usual):
        yaw_rate = run.inputs[:, 1]
        assert np.sqrt(np.mean(yaw_rate**2)) < 0.17
        assert np.count_nonzero(np.diff(np.sign(yaw_rate[np.abs(yaw_rate) > 0.05]))) <= 4
        assert np.abs(yaw_rate[-len(yaw_rate) // 8 :]).max() < 0.1  # no weaving on the way into the goal
    assert short.cost <= usual.cost < 12.95


def test_a_long_dt_neither_dawdles_nor_weaves():
    for run in learn(load(round_a_disc(0.5, speed=2), iterations=4)):
        assert run.cost == 5.5 and np.abs(np.diff(run.inputs[:, 1])).sum() < 2.8


def moved(content, x, y):
    content = content | {key: content[key] | {"x": content[key]["x"] + x, "y": y} for key in ("start", "goal")}
    for obstacle in content.get("obstacles", []):
        key = "points" if "points" in obstacle else "center"
        obstacle[key] = (np.array(obstacle[key]) + np.array([x, y])).tolist()
    return content


@pytest.mark.parametrize("name", ["rover_disc", "racecar_chicane", "three_ellipses"])
def test_utm_coordinates_change_nothing(name):
    near, far = (
        learn(load(moved(shipped(name), *to), iterations=2, routes=2)) for to in ((0, 0), (552792.37, 9182385.81))
    )
    assert [(run.mode, run.failure) for run in far] == [(run.mode, "") for run in near]
    assert [run.cost for run in far] == pytest.approx([run.cost for run in near], rel=0.01)


def test_a_map_in_utm_coordinates_is_crossed_and_a_place_in_it_is_named_to_the_centimetre(tmp_path):
    blocked = np.zeros((80, 160), dtype=bool)
    blocked[30:60, 70:90] = True
    path = write_map(tmp_path, blocked)
    path.write_text(path.read_text().replace("- 0\n- 0\n- 0", "- 552791\n- 4182383\n- 0"))
    content = moved(
        straight(6, {"max_speed": 0.5, "max_acceleration": 1}, map=str(path), simulation=NOISY), 552792, 4182385
    )
    (run,) = learn(load(content, iterations=1))
    assert run.success and run.cost < 13
    with pytest.raises(InputError, match=r"\(552795.13, 4182385\) is in collision"):
        load(content | {"goal": {"x": 552795.13, "y": 4182385}})


SLOW = {"max_speed": 0.22, "max_acceleration": 2.5}


def test_a_slow_robot_drives_250_metres():
    (run,) = learn(load(straight(250, SLOW, simulation=NOISY), iterations=1))
    assert run.success and run.cost == pytest.approx(250 / 0.22, rel=0.001)


def test_a_task_that_is_too_long_is_refused_for_that():
    with pytest.raises(InputError, match="2500 m take more than the limit of 100,000 steps"):
        learn(load(straight(2500, SLOW)))


@pytest.mark.parametrize(("kind", "tolerance"), [("position", 0.002), ("speed", 1e-5), ("yaw", 1e-5)])
def test_a_tolerance_below_the_noise_is_named_at_once_and_again_when_the_run_fails(caplog, kind, tolerance):
    content = straight(0.5, SLOW, simulation={f"{kind}_noise": 0.05}, goal={"x": 0.5, "y": 0, "yaw": 0, "v": 0})
    content["goal_tolerance"] |= {kind: tolerance}
    cause = f"the {kind} tolerance {tolerance:g} is below {kind}_noise 0.05"
    with caplog.at_level(logging.WARNING):
        scenario = load(content, iterations=1)
    assert cause in caplog.text and f"goal_tolerance.{kind} to 0.15 or more" in caplog.text
    assert cause in learn(scenario)[0].failure
