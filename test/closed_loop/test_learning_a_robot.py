"""Closed-loop runs on plants that the controller does not know."""

from dataclasses import replace

import numpy as np
import pytest
from standin_plants import ROVER, Rover, learning, top_speed
from support import box, circle, outside, shipped

from benchmarks.common import learn, least_clearance, load
from benchmarks.unknown_robots import unknown_robot
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.mpc.controller import decide
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.simulation.loop import run_once
from mm_lmpc_ros.simulation.simulated_run import SimulatedRun
from mm_lmpc_ros.simulation.simulator import Simulator
from mm_lmpc_ros.views.findings import findings


@pytest.mark.parametrize(("name", "target"), [("rover_unknown", 7.5), ("skid_wet_floor", 11.3), ("car_track", 23.0)])
def test_the_outside_tasks_reach_their_times_without_a_failed_run(name, target):
    runs = learn(load(outside(f"{name}.yaml")))
    assert [run.failure for run in runs] == [""] * 20 and np.median([run.cost for run in runs[15:]]) <= target
    assert top_speed(runs[0]) < 1.1


HARD = {"exact": 0, "fast car": 11, "wet": 22, "blocked plan": 116, "wet S-bend": 280, "capped in a bend": 358}


@pytest.mark.parametrize("seed", HARD.values(), ids=HARD)
def test_a_random_robot_gets_faster_and_touches_nothing(seed):
    content = unknown_robot(seed)
    scenario = load(content, iterations=9)
    runs = learn(scenario)
    assert all(run.success for run in runs) and least_clearance(scenario, runs) > 0
    share = 0.55 if seed == HARD["capped in a bend"] else 0.5  # a speed cap leaves less to gain
    assert min(run.cost for run in runs[-3:]) < share * runs[0].cost
    commands, model = np.vstack([run.inputs for run in runs]), content["model"]
    assert (np.abs(commands) <= [model["max_speed"], model.get("max_yaw_rate", 0.41)]).all()
    assert (
        max(np.abs(np.diff(run.inputs[:, 0])).max() for run in runs) <= model["max_acceleration"] * model["dt"] + 1e-9
    )


def test_the_wet_patch_is_named_and_so_is_the_weak_turn(tmp_path):
    runs, identified = learning(tmp_path, None, 8, shipped("skid_wet_floor"))
    assert runs[-1].inputs[12, 0] > 1.9  # it pitches as it sets off, which is no sign of stronger motors
    assert 0.45 < identified[-1].estimates["yaw_rate_gain"] < 0.65  # gently driven, 0.5 when dry and 0.6 when wet
    slippery = next(sentence for sentence in findings(identified[-1]) if sentence.startswith("Slippery near ("))
    assert float(slippery.partition("(")[2].partition(",")[0]) > 6.5


def test_speed_is_earned_a_step_at_a_time(tmp_path):
    model = ROVER["model"] | {"max_speed": 2.9}
    runs, _ = learning(tmp_path, Rover(ramp=lambda run: 9.0), 4, model=model, goal={"x": 14.3, "y": 0, "v": 0})
    speeds = np.array([top_speed(run) for run in runs])
    assert speeds[0] < 0.75 and (speeds[1:] < 1.75 * speeds[:-1]).all() and speeds[-1] > 2.8


def test_a_new_route_needs_no_crawl_once_the_robot_is_known(tmp_path):
    runs, _ = learning(tmp_path, Rover(), 8, obstacles=[circle(3.05, 0.03, 0.71)], learning={"routes": 2})
    other = next(run for run in runs if run.mode != runs[0].mode)
    assert other.iteration > 2 and other.cost < 1.1 * min(run.cost for run in runs) < 0.7 * runs[0].cost


def test_a_payload_is_noticed_in_its_first_run_and_followed_both_ways_within_three(tmp_path):
    plant = Rover(ramp=lambda run: 0.43 if 5 <= run < 8 else 0.93)
    runs, identified = learning(tmp_path, plant, 11, obstacles=[*ROVER["obstacles"], box(6.52, -2, 7, 2)])
    ramps = [1 / known.estimates["braking_slowness"] for known in identified]
    assert all(run.success for run in runs) and ramps[6] == pytest.approx(0.43, rel=0.1)
    assert runs[10].cost < 1.05 * runs[3].cost < runs[6].cost


def test_a_weak_battery_is_followed_within_three_runs(tmp_path):
    def weakening(speed, turn, run, time, state):
        return np.array([speed, turn]) * (0.71 if run >= 5 else 1.0)

    runs, identified = learning(tmp_path, Rover(sent=weakening), 7)
    assert all(run.success for run in runs) and top_speed(runs[-1]) > 0.97 * 0.71 * 1.13
    assert [identified[-1].estimates[name] for name in ("v_gain", "yaw_rate_gain")] == pytest.approx(
        [0.71] * 2, abs=0.05
    )


def test_a_speed_cap_is_learned_as_a_place_and_forgotten_once_it_is_gone(tmp_path):
    def capped(speed, turn, run, time, state):
        return np.array([speed, turn]) * (min(0.37 / max(speed, 1e-9), 1) if 2 < state[0] < 4 and run < 6 else 1)

    runs, identified = learning(tmp_path, Rover(sent=capped), 8)
    assert all(run.success for run in runs) and identified[4].estimates["v_gain"] == pytest.approx(1, abs=0.04)
    assert any(sentence.startswith("Something holds it to 0.3") for sentence in findings(identified[4]))
    assert top_speed(runs[4], 2.8, 3.2, of="inputs") < 0.55 and top_speed(runs[7], 2.8, 3.2) > 1.0
    assert top_speed(runs[5], 3.2, 3.9) > 0.9  # in the very run in which it has gone


def test_a_robot_that_begins_to_stray_slows_down_within_the_run(tmp_path):
    def swerving(speed, turn, run, time, state):
        return speed, turn - 0.9 * (run == 5 and 3.0 < time < 3.6)

    runs, _ = learning(tmp_path, Rover(sent=swerving), 5)
    assert runs[4].success and runs[4].inputs[33:50, 0].min() < 0.8 * runs[3].inputs[33:50, 0].min()


def test_a_pose_that_jumps_gets_more_room_but_no_less_speed(tmp_path):
    def jumping(measured, run, time):
        error = np.random.default_rng([run, int(time / 0.7)]).normal(0, 0.03, 2)
        return {"x": measured["x"] + error[0], "y": measured["y"] + error[1]}

    (steady, calm), (jumpy, wary) = (
        learning(tmp_path / name, Rover(reported=hook), 6) for name, hook in (("steady", None), ("jumpy", jumping))
    )
    assert all(run.success for run in jumpy) and wary[-1].lateral_error > 2 * calm[-1].lateral_error
    assert min(run.cost for run in jumpy[-2:]) < 1.08 * steady[-1].cost


def test_a_passage_with_no_room_for_a_stray_is_driven_slowly(tmp_path):
    walls = [box(2.7, 0.205, 3.4, 9), box(2.7, -9, 3.4, -0.205)]
    runs, _ = learning(tmp_path, Rover(), 5, obstacles=walls, seeds="auto", learning={"routes": 1, "margin": 0.04})
    assert all(run.success for run in runs) and top_speed(runs[-1], 2.9, 3.2) < 0.8 * top_speed(runs[-1])


def known_rover(folder):
    learning(folder, Rover(), 4)
    scenario = load(ROVER)
    with Experience(scenario, folder) as experience:
        return scenario, experience.safe_set(0)


def test_a_localisers_covariance_widens_the_margin(tmp_path):
    scenario, safe_set = known_rover(tmp_path)
    clearances = []
    for spread in (0.0, 0.11):
        controller = Controllers(scenario).for_run(safe_set)
        run = SimulatedRun(scenario, Selection(5, 0, 300, {}), Simulator(scenario, Rover()))
        while not run.episode.is_over:
            run.apply(decide(controller, replace(run.episode.observation, position_spread=spread)))
        clearances.append(least_clearance(scenario, [run.episode.rollout()]))
    assert not run.episode.failure and 0 < clearances[0] < 0.07 and clearances[1] > 0.15


def test_after_a_failure_the_next_try_differs(tmp_path):
    scenario, safe_set = known_rover(tmp_path)

    def attempt(safe_set, steps):
        return run_once(
            scenario, Controllers(scenario), Selection(5, 0, steps, {}), safe_set, Simulator(scenario, Rover())
        )

    before = attempt(safe_set, 300)
    with Experience(scenario, tmp_path) as experience:
        experience.add(replace(attempt(safe_set, 42), failure="collision"))
        after = attempt(experience.safe_set(0), 300)
    assert after.success and top_speed(after, 2.7, 3.3) < 0.8 * top_speed(before, 2.7, 3.3)
    assert least_clearance(scenario, [after]) > least_clearance(scenario, [before]) + 0.03


def test_nothing_is_learned_from_true_states(tmp_path):
    scenario, safe_set = known_rover(tmp_path / "a")
    known_rover(tmp_path / "b")
    run, texts = (
        run_once(scenario, Controllers(scenario), Selection(5, 0, 300, {}), safe_set, Simulator(scenario, Rover())),
        [],
    )
    for name, stored in (("a", run), ("b", replace(run, true_states=run.true_states * [1, 1, 0, 3, -2]))):
        with Experience(scenario, tmp_path / name) as experience:
            experience.add(stored)
            texts.append(experience.identified.to_json())
    assert texts[0] == texts[1]


def test_a_cost_other_than_time_is_lowered_too(tmp_path):
    cost = {"type": "quadratic", "Q": [1, 1, 0, 0, 0], "R": [0.1, 0.1]}
    runs, _ = learning(tmp_path, Rover(), 4, cost=cost)
    assert all(run.success for run in runs) and runs[-1].cost < 0.7 * runs[0].cost


def test_a_robot_far_from_the_origin_learns_alike(tmp_path):
    x, y = 691_234.56, 5_334_567.89
    far = {
        "start": {"x": x, "y": y, "yaw": 0.31},
        "goal": {"x": x + 6.1, "y": y, "v": 0},
        "obstacles": [circle(x + 3.05, y + 0.23, 0.71)],
    }
    here, there = (learning(tmp_path / name, Rover(), 4, **keys)[0] for name, keys in (("a", {}), ("b", far)))
    assert [run.cost for run in there] == pytest.approx([run.cost for run in here], abs=0.35)


def test_stronger_motors_are_found_within_the_run_and_held_to_the_limit(tmp_path):
    def stronger(speed, turn, run, time, state):
        return speed * (1.3 if run >= 5 else 1.0), turn

    runs, identified = learning(tmp_path, Rover(sent=stronger), 6, obstacles=[*ROVER["obstacles"], circle(6.9, 0, 0.4)])
    assert all(run.success for run in runs) and identified[-1].estimates["v_gain"] == pytest.approx(1.3, abs=0.05)
    assert max(top_speed(runs[4], 3.5), top_speed(runs[5])) < 1.05 * 1.13


def test_a_goal_that_is_passed_at_speed_is_reached_from_the_first_run(tmp_path):
    runs, _ = learning(tmp_path, Rover(), 3, goal={"x": 6.1, "y": 0, "v": 0.83})
    assert all(run.success for run in runs)


def test_a_car_that_steers_far_less_than_told_still_turns_round(tmp_path):
    model = shipped("racecar_chicane")["model"] | {"dt": 0.1, "max_reverse_speed": 0}
    plant = Rover(sent=lambda speed, turn, *_: (speed, 0.61 * turn), model=model)
    keys = {"start": {"x": 0, "y": 0}, "goal": {"x": -2.1, "y": 0.1, "v": 0}, "obstacles": []}
    runs, _ = learning(tmp_path, plant, 3, model=model, **keys)
    assert all(run.success for run in runs)


def test_one_wild_pose_leaves_no_mark(tmp_path):
    def wild(measured, run, time):
        return {"y": measured["y"] + 3.1 * (run == 4 and 2.05 < time < 2.15)}

    runs, identified = learning(tmp_path, Rover(reported=wild), 4)
    assert (
        runs[-1].success
        and identified[-1].lateral_error < 0.05
        and identified[-1].traction_map.points[:, 1].max() < 1.5
    )


def test_a_robot_that_never_moved_is_not_said_to_be_known(tmp_path):
    scenario = load(ROVER)
    with Experience(scenario, tmp_path) as experience:
        simulator = Simulator(scenario, Rover(sent=lambda *_: (0.0, 0.0)))
        experience.add(
            run_once(scenario, Controllers(scenario), Selection(1, 0, 60, {}), experience.safe_set(0), simulator)
        )
        assert [sentence[:20] for sentence in findings(experience.identified)] == ["Nothing is known yet"]


@pytest.mark.parametrize("run", [1, 4])
def test_a_base_that_is_shoved_aside_as_it_stops_turns_and_comes_in(tmp_path, run):
    def shoved(speed, turn, iteration, time, state):
        if iteration == run and state[0] > 5.93 and not shoves:
            shoves.append(time)
            state[1] += 0.31
        return speed, turn

    shoves = []
    runs, _ = learning(tmp_path, Rover(sent=shoved), run, obstacles=[], start={"x": 0, "y": 0})
    assert runs[-1].success and runs[-1].cost < shoves[0] + 12
