"""Closed-loop runs in worlds that their maps do not show."""

import numpy as np
import pytest
from rig import CAR, LAPS, TOUR
from sights import LASER, PLANT, ROBOT, task, walker, walls
from support import box, circle, cli, outside, side

from benchmarks.common import learn, load
from benchmarks.layouts import write_scenario
from benchmarks.unmapped_worlds import barn_score, barn_world, least_gap
from mm_lmpc_ros import learn as learn_into
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.simulation.loop import iterate

pytest.importorskip("mujoco")
TWO_DOORS = [*walls(-0.9, -1.1, 5.3, 4.7), box(2.1, 0.6, 2.3, 3.3)]
SHUT = box(2.1, -1.1, 2.3, 0.6)


def safe_runs(content, iterations):
    scenario = load(content, iterations=iterations)
    runs = learn(scenario)
    assert [run.failure for run in runs] == [""] * iterations
    assert min(least_gap(scenario, run) for run in runs) > 0
    return runs


def test_a_barrel_on_the_learned_route_is_gone_round_at_speed_splits_it_into_modes_and_is_forgotten(tmp_path):
    scenario = load(task(circle(2.3, 0.04, 0.27) | {"from_run": 4, "until_run": 5}, plant=PLANT), iterations=7)
    with Experience(scenario, tmp_path) as experience:
        story = [
            (run, [mode.blocked for mode in experience.statistics], len(experience.seen))
            for run in iterate(scenario, experience)
        ]
    runs, blocked, seen = zip(*story, strict=True)
    assert all(run.success and least_gap(scenario, run) > 0.02 for run in runs)
    assert runs[3].cost < 1.25 * runs[2].cost and abs(side(runs[3], 2.3)) > 0.45 and abs(side(runs[6], 2.3)) < 0.3
    assert (blocked[2], blocked[3], blocked[6]) == ([False], [True, False, False], [False])
    assert seen[2] == 0 < seen[4] and seen[6] == 0


def test_before_a_long_way_round_it_waits_and_the_next_run_goes_straight_there():
    *_, surprised, informed = safe_runs(
        task(SHUT | {"from_run": 3}, obstacles=TWO_DOORS, model=ROBOT | {"max_speed": 0.9}), 4
    )
    standing = np.abs(surprised.true_states[:, 3]) < 0.15
    assert 20 <= standing[: np.argmax(surprised.states[:, 1] > 0.5)].sum() < 50
    assert surprised.selected_mode != surprised.mode == informed.selected_mode == informed.mode
    assert informed.cost < surprised.cost - 2


def test_it_finds_its_way_out_of_a_trap_without_a_map_and_without_reversing_blind():
    trap = [box(2.6, -1.3, 2.7, 1.2), box(0.9, -1.3, 2.7, -1.2), box(0.9, 1.1, 2.7, 1.2)]
    first, second = safe_runs(task(*trap, laser={"range": 1.3, "field_of_view": 4.1}, plant=PLANT), 2)
    assert min(first.inputs[:, 0].min(), second.inputs[:, 0].min()) > -1e-9
    assert first.states[np.abs(first.states[:, 1]) < 0.9, 0][:40].max() > 1 and second.cost < 0.6 * first.cost


def test_it_is_never_faster_than_lets_it_stop_within_the_lasers_range():
    speeds = safe_runs(task(laser={"range": 0.63}), 4)[-1].true_states[:, 3]
    assert 0.55 < speeds.max() < np.sqrt(2 * 1.7 * (0.63 - 0.21))


def test_with_no_way_at_all_it_stands_before_the_wall_until_the_run_is_given_up():
    scenario = load(task(box(1.1, -0.8, 1.3, 0.8), length=2.1, obstacles=walls(-0.7, -0.8, 2.9, 0.8)), iterations=1)
    (run,) = learn(scenario)
    assert (
        "not reached" in run.failure
        and least_gap(scenario, run) > 0.05
        and np.ptp(run.states[-50:, :2], axis=0).max() < 0.1
    )


def test_people_who_cross_and_come_head_on_are_not_touched():
    people = walker((1.9, -1.9), (2.1, 1.9), 0.8, 1.3), walker((7.3, 0.1), (3.1, -0.1), 0.9, 2.9)
    runs = safe_runs(task(*people, length=8.3, plant=PLANT, obstacles=walls(-1, -2.3, 9.3, 2.3)), 4)
    assert runs[-1].cost < 13


def test_a_car_goes_round_a_crate():
    pytest.importorskip("vehiclemodels")
    content = task(box(2.9, -0.3, 3.4, 0.4), length=6.7, model=CAR, plant=LAPS["simulation"]["plant"])
    safe_runs(content | {"goal_tolerance": {"position": 0.3, "speed": 0.3}}, 2)


@pytest.mark.parametrize(
    ("content", "thing"), [(LAPS, circle(-0.1, 1.25, 0.15)), (TOUR, circle(1.6, 0.9, 0.15))], ids=["laps", "tour"]
)
def test_laps_and_tours_go_round_something_new(content, thing):
    pytest.importorskip("vehiclemodels")
    sighted = content["simulation"] | {"laser": LASER, "unmapped": [thing | {"from_run": 2}]}
    safe_runs(content | {"simulation": sighted}, 5)


def test_a_store_with_a_laser_resumes_as_if_unbroken_and_shows_what_it_has_seen(tmp_path):
    path = write_scenario(tmp_path, task(circle(1.5, 0.04, 0.27), length=3.1))
    whole = learn_into(path, tmp_path / "whole", iterations=3)
    for iterations in (1, 3):
        resumed = learn_into(path, tmp_path / "resumed", iterations=iterations)
    assert [(one.mode, one.scans) for one in resumed] == [(one.mode, "") for one in whole]
    assert np.array_equal(resumed[-1].states, whole[-1].states)
    assert "blocked" in cli("status", tmp_path / "whole").stdout


def test_a_hard_world_of_barn_is_crossed_without_a_map():
    outside("../maps/barn.jsonl")
    content, reference = barn_world(267)
    first, second = safe_runs(content, 2)
    assert barn_score(first.cost, reference) > 0.2 and second.cost < 0.75 * first.cost


@pytest.mark.parametrize(("speed", "head_start"), [(0.5, 0.0), (0.3, 3.1)], ids=["edging in", "walked into"])
def test_someone_who_paces_in_the_doorway_is_waited_for_and_then_gone_round(speed, head_start):
    (run,) = safe_runs(task(walker((2.2, -0.8), (2.2, 0.3), speed, head_start), obstacles=TWO_DOORS), 1)
    assert side(run, 2.2) > 3.3


def test_someone_who_paces_from_wall_to_wall_is_passed_near_a_wall():
    hall = {"obstacles": walls(-0.9, -2.1, 5.3, 2.1), "model": ROBOT | {"max_speed": 0.47, "radius": 0.31}}
    (run,) = safe_runs(task(walker((2.2, -1.8), (2.2, 1.8), 1.2), **hall), 1)
    assert abs(side(run, 2.2)) > 0.9


def test_if_its_memory_leaves_no_way_it_goes_to_see_whether_that_is_still_true():
    doors = SHUT | {"until_run": 1}, box(2.1, 3.3, 2.3, 4.7) | {"from_run": 2}
    ends = {"start": {"x": 0, "y": 1.5, "yaw": 0}, "goal": {"x": 4.3, "y": 1.5, "v": 0}}
    first, second = safe_runs(task(*doors, obstacles=TWO_DOORS, laser={"range": 2.1}) | ends, 2)
    assert first.states[:, 1].max() > 3.3 and second.states[:, 1].max() > 2.3 and second.states[:, 1].min() < 0.6


def test_fixed_modes_stay_and_a_simulation_without_the_laser_ignores_what_it_saw(tmp_path):
    content = task(circle(1.5, 0.04, 0.27) | {"from_run": 2}, length=3.1, plant=PLANT)
    fixed = learn_into(
        write_scenario(tmp_path, content), tmp_path / "fixed", iterations=4, classifier="fixed", routes=1
    )
    assert all(one.mode == one.selected_mode for one in fixed if one.iteration)
    content["simulation"] |= {"laser": None, "unmapped": None}
    with Experience(load(content), tmp_path / "fixed") as experience:
        assert not any(mode.blocked for mode in experience.statistics) and not len(experience.seen)


def test_a_cart_goes_through_an_unmapped_door_that_the_disc_about_it_would_not_fit():
    cart = ROBOT | {"radius": 0, "footprint": [[0.61, 0.23], [-0.31, 0.23], [-0.31, -0.23], [0.61, -0.23]]}
    door = box(2.1, 0.59, 2.2, 3), box(2.1, -3, 2.2, -0.17)
    (run,) = safe_runs(task(*door, model=cart, plant=PLANT, obstacles=walls(-1, -2, 5.5, 2)), 1)
    assert run.cost < 15 and abs(side(run, 2.15) - 0.21) < 0.13


def test_a_car_that_stands_facing_a_box_backs_away_and_goes_round():
    (run,) = safe_runs(task(box(0.45, -0.6, 0.9, 0.6), model=CAR), 1)
    assert run.true_states[:, 0].min() < -0.15


def test_a_base_that_cannot_see_aside_turns_and_does_not_slide():
    omni = ROBOT | {"type": "omni", "max_lateral_speed": 1.3}
    (run,) = safe_runs(task(model=omni, laser={"field_of_view": 2.9}, goal={"x": 0, "y": 1.3, "yaw": 0, "v": 0}), 1)
    assert run.cost < 12 and run.true_states[:, 2].max() > 1.2


def test_a_base_that_backs_or_slides_to_its_goal_goes_round_a_barrel():
    omni = ROBOT | {"type": "omni", "max_lateral_speed": 1.3}
    for model, yaw in ((ROBOT | {"max_reverse_speed": 1.3}, 3.1), (omni, 1.6)):
        ends = {"start": {"x": 0, "y": 0, "yaw": yaw}, "goal": {"x": 3.7, "y": 0, "yaw": yaw, "v": 0}}
        (run,) = safe_runs(task(circle(1.9, 0.04, 0.27), model=model, learning={"routes": 1}, **ends), 1)
        assert run.cost < 16 and (model is omni or np.abs(run.true_states[:, 2] - yaw).max() < 1.3)


def test_a_stuck_car_does_not_wait_for_someone_who_only_paces_nearby():
    (run,) = safe_runs(task(box(0.45, -0.6, 0.9, 0.6), walker((-0.7, 2.1), (0.7, 2.1), 0.6), model=CAR), 1)
    assert run.cost < 30
