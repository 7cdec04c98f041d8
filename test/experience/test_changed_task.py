"""A robot's store outlives its goal, its start, its stops and its limits."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from standin_plants import ROVER, Rover
from support import box, circle, cli, exported, shipped, story

from benchmarks.common import load
from mm_lmpc_ros import MmLmpcError, Navigator, learn, read_rollouts
from mm_lmpc_ros.dynamics.trajectory import Rollout, Trajectory
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.experience.inheritance import fitted
from mm_lmpc_ros.experience.store.outbox import Outbox

RUNS = 6
TOUR = {key: value for key, value in ROVER.items() if key != "goal"}
SHELF, BENCH = {"name": "shelf", "x": 4.7, "y": -1.3}, {"name": "bench", "x": 1.1, "y": -3.3}


def changed(block, task=ROVER, **values):
    return task | {block: task[block] | values}


@pytest.fixture(scope="module")
def learned(tmp_path_factory):
    store = tmp_path_factory.mktemp("learned")
    return store, learn(ROVER, store, plant=Rover(), iterations=RUNS)


@pytest.fixture
def store(learned, tmp_path):
    return shutil.copytree(learned[0], tmp_path / "store")


@pytest.mark.parametrize(
    ("task", "said"),
    [
        (changed("goal", x=6.17, y=-0.07), "goal.x was 6.1, is 6.17"),
        (changed("start", x=-0.1, yaw=0.5), "start.yaw was 0.31, is 0.5"),
        (changed("goal_tolerance", position=0.1), "goal_tolerance.x was 0.13, is 0.1"),
        (changed("model", max_speed=1.4), "model.max_speed was 1.13, is 1.4"),
        (changed("model", max_speed=1.03, max_yaw_rate=1.1), "model.max_yaw_rate was 1.9, is 1.1"),
    ],
)
def test_the_first_run_after_a_small_change_is_as_fast_and_no_run_is_lost(learned, store, caplog, task, said):
    before = learned[1]
    *kept, new = learn(task, store, plant=Rover(), iterations=RUNS + 1)
    assert story(kept) == story(before) and np.array_equal(kept[-1].states, before[-1].states)
    assert new.success and new.cost < 1.15 * before[-1].cost
    assert (np.abs(new.inputs).max(axis=0) <= [task["model"]["max_speed"], task["model"]["max_yaw_rate"]]).all()
    assert said in caplog.text and f"Kept: all {RUNS} runs, and what is known of the robot and the site" in caplog.text
    assert [one["earlier_task"] for one in exported(store)] == [True] * len(kept) + [False]


def test_a_goal_elsewhere_is_planned_anew_at_the_earned_limits_and_the_old_one_comes_back(learned, store):
    before = learned[1]
    *kept, seed, new = learn(changed("goal", x=-1.0, y=5.0), store, plant=Rover(), iterations=RUNS + 1)
    assert not any(one.usable for one in kept) and seed.kind == "seed" and seed.mode > before[-1].mode
    assert new.success and new.true_states[:, 3].max() > 1.05
    cli("report", store)
    assert f"{RUNS} more runs, which the exports have" in (store / "report.html").read_text()
    *kept, back = learn(ROVER, store, plant=Rover(), iterations=RUNS + 2)
    assert [one.usable for one in kept] == [True] * len(before) + [False] * 2
    assert back.mode == before[-1].mode and back.cost < 1.05 * before[-1].cost


def test_a_resumed_store_inherits_as_an_unbroken_one_does(store, tmp_path):
    task, other = changed("goal", y=0.2), shutil.copytree(store, tmp_path / "other")
    for iterations in (RUNS, RUNS + 1, RUNS + 2):
        pieces = learn(task, store, plant=Rover(), iterations=iterations)
    assert np.array_equal(pieces[-1].states, learn(task, other, plant=Rover(), iterations=RUNS + 2)[-1].states)


def test_a_tour_keeps_the_legs_of_a_moved_stop_and_those_that_a_new_stop_leaves_alone(store, tmp_path):
    before = learn(TOUR | {"tour": [SHELF, BENCH]}, store, plant=Rover(), iterations=RUNS + 6)
    stops = [{"name": "door", "x": 1.0, "y": 2.0}, SHELF | {"x": 4.8}, BENCH]
    after = learn(TOUR | {"tour": stops}, store, plant=Rover(), iterations=RUNS + 10)
    assert [(run.leg, run.success) for run in after[-4:]] == [(leg, True) for leg in range(4)]
    for old, new in zip(before[-2:], after[-2:], strict=True):  # the same legs, under other numbers
        assert new.mode == old.mode and new.cost < 1.15 * old.cost
    named = [(one["from"], one["to"]) for one in exported(store) if one["iteration"] in (RUNS + 4, RUNS + 7)]
    assert named == [("start", "shelf"), ("start", "door")]
    assert "Leg 3, bench to start" in cli("status", store).stdout
    learn(TOUR | {"tour": [BENCH]}, store, plant=Rover(), iterations=RUNS + 10)  # fewer legs than old runs name
    cli("report", store)
    cli("export", store, "--format", "mcap")


def test_laps_go_on_at_speed_when_the_line_is_moved(tmp_path):
    task = TOUR | {"goal": "lap", "start": {"x": 3.05, "y": -1.0, "yaw": 0}, "obstacles": [box(1.5, -0.3, 4.5, 0.3)]}
    before = learn(task, tmp_path, plant=Rover(), iterations=5)
    after = learn(changed("start", task, x=3.3), tmp_path, plant=Rover(), iterations=7)
    assert len(after) == len(before) + 2 and all(run.usable and run.success for run in after[1:])
    assert after[-1].cost < 1.05 * before[-1].cost


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"type": "omni", "max_lateral_speed": 1.0}, "model.type was unicycle, is omni. Use a new store$"),
        ({"radius": 0.3}, "model.radius was 0.17, is 0.3. Use a new store, which --like"),
        ({"dt": 0.05, "max_speed": 2}, "fit the store .*: model.dt was 0.1, is 0.05. Use"),
    ],
)
def test_another_kind_of_robot_is_still_refused_and_the_store_is_untouched(store, model, message):
    before = (store / "store.sqlite3").read_bytes()
    with pytest.raises(MmLmpcError, match=message):
        learn(changed("model", **model), store, plant=Rover())
    assert (store / "store.sqlite3").read_bytes() == before


def test_a_run_that_waited_in_the_outbox_is_archived_under_the_task_that_it_was_for(learned, store):
    with Experience(load(ROVER), store) as experience:
        Outbox(store).put(experience.store_id, unsent := replace(learned[1][-1], uid="unsent", iteration=RUNS + 1))
    after = learn(changed("goal", x=-1.0, y=5.0), store, plant=Rover(), iterations=0)
    assert [run.iteration for run in after if run.uid == unsent.uid] == [RUNS + 1] and not list(store.glob("outbox/*"))


def test_on_another_site_only_the_physics_is_kept(store, caplog):
    with Experience(load(ROVER | {"obstacles": [circle(3, -4, 1), box(0, 3, 5, 4)]}), store) as experience:
        assert experience.identified.proven["v"] > 1 and not len(experience.identified.traction_map.keys)
    assert "another site" in caplog.text


def test_a_real_robots_store_serves_navigator_and_then_its_task_again(learned, tmp_path):
    with Experience(load(ROVER), tmp_path, real=True) as experience:
        for run in learned[1][1:]:
            experience.add(replace(run, source="robot", true_states=None))
    with Navigator(ROVER, tmp_path) as navigator:
        navigator.set_goal({"x": -4.0, "y": 0.0})
        assert navigator.step({"x": 0, "y": 0, "yaw": 3.14, "v": 0, "yaw_rate": 0}).activity == "optimising"
    with Experience(load(ROVER), tmp_path, real=True) as experience:
        assert len(experience.safe_set(0).runs) == 3 and experience.completed == RUNS


def test_a_declared_robot_keeps_its_runs_too(tmp_path):
    before = learn(shipped("rover_disc"), tmp_path, iterations=2, routes=1)
    new = learn(changed("goal", shipped("rover_disc"), y=0.1), tmp_path, iterations=3, routes=1)[-1]
    assert len(read_rollouts(tmp_path)) == len(before) + 1 and new.cost < 1.05 * before[-1].cost


def straight(speed=1.0, turn=0.0):
    """A rollout along the x axis, from 0 to 6 m."""
    states = np.zeros((round(60 / abs(speed)) + 1, 5))
    states[:, 0], states[1:-1, 3] = np.linspace(0, 6, len(states)), speed
    return Rollout(Trajectory(states, np.tile([speed, turn], (len(states) - 1, 1))), 6.0, "robot", 1)


OPEN = ROVER | {"start": {"x": 0, "y": 0, "yaw": 0}, "goal": {"x": 6, "y": 0, "v": 0}, "obstacles": []}


def test_a_fitted_run_begins_and_ends_in_the_new_places_and_keeps_to_a_lower_speed():
    task = changed("model", changed("start", changed("goal", OPEN, x=6.3, y=0.2), y=-0.3), max_speed=0.8)
    run = fitted(load(task), straight())
    assert run.states[[0, -1], :2].ravel() == pytest.approx([0, -0.3, 6.3, 0.2])
    assert run.cost == pytest.approx(7.5) and run.inputs[:, 0].max() == pytest.approx(0.8)
    assert np.abs(np.diff(run.states[:, :2], axis=0)).max() < 0.1


CAR = {"type": "bicycle", "dt": 0.1, "max_speed": 1, "max_acceleration": 1, "wheelbase": 0.3, "max_steering_rate": 2}


@pytest.mark.parametrize(
    ("task", "rollout"),
    [
        (changed("goal", OPEN, y=0.7), straight()),
        (changed("goal", OPEN, yaw=1.0), straight()),
        (changed("goal", OPEN, v=0.9), straight()),
        (changed("start", OPEN, yaw=0.6), straight()),
        (changed("goal", OPEN, y=0.4) | {"obstacles": [circle(5.3, 0.45, 0.1)]}, straight()),
        (changed("model", OPEN, max_reverse_speed=0), straight(-0.5)),
        (OPEN | {"model": CAR | {"max_steering_angle": 0.3}}, straight(turn=0.4)),
    ],
)
def test_a_run_that_no_small_shift_or_slower_pace_would_fit_is_left_out(task, rollout):
    assert fitted(load(task), rollout) is None and fitted(load(OPEN), rollout) is not None
