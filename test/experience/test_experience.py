"""Resuming, a changed world, and what enters a safe set."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from support import PAPER, box, circle, edited, shipped, side, story

from benchmarks.common import ROOT, SCENARIOS, load
from mm_lmpc_ros import MmLmpcError, learn, read_rollouts
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.experience.store.outbox import Outbox
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.simulation.loop import run_once

ELLIPSE = shipped("paper")["obstacles"]


def one_run(scenario, experience, mode=0, step_limit=999):
    return run_once(
        scenario,
        Controllers(scenario),
        Selection(experience.completed + 1, mode, step_limit, {}),
        experience.safe_set(mode),
    )


@pytest.mark.parametrize(
    ("name", "options", "total"),
    [("paper", {}, 5), ("paper", {"preset": "paper"}, 12), ("rover_disc", {}, 3), ("paper", {"classifier": "gmm"}, 4)],
)
def test_a_store_resumed_after_every_run_learns_exactly_as_an_unbroken_one(tmp_path, name, options, total):
    for iterations in range(total + 1):
        pieces = learn(name, tmp_path / "pieces", iterations=iterations, **options)
    whole = learn(name, tmp_path / "whole", iterations=total, **options)
    assert story(pieces) == story(whole) and np.array_equal(pieces[-1].states, whole[-1].states)


def test_a_new_obstacle_retires_the_runs_through_it_and_learning_goes_on_by_the_other_route(tmp_path):
    before = learn(PAPER, tmp_path / "store", iterations=4)
    blocked = edited(
        tmp_path, "paper", obstacles=[*ELLIPSE, box(26, -40, 28, 0)]
    )  # which names the seeds by other paths
    after = learn(blocked, tmp_path / "store", iterations=8)
    assert story(after[:6]) == story(before)
    assert [rollout.usable for rollout in after] == [True] + [False] * 5 + [True] * 4
    assert all(run.success and run.mode == 0 and side(run, 27) > 17 for run in after[6:])
    reopened = learn(PAPER, tmp_path / "store", iterations=9)
    assert all(rollout.usable for rollout in reopened) and reopened[-1].cost == 15


def test_with_automatic_seeds_a_changed_world_gets_new_routes(tmp_path):
    learn(edited(tmp_path, "paper", seeds="auto"), tmp_path / "store", iterations=2)
    wall = edited(tmp_path, "paper", seeds="auto", obstacles=[*ELLIPSE, box(26, -9, 28, 25)])
    after = learn(wall, tmp_path / "store", iterations=4)
    assert [rollout.kind for rollout in after] == ["seed"] * 2 + ["run"] * 2 + ["seed"] * 2 + ["run"] * 2
    assert after[-1].success and side(after[-1], 27) < -9 and after[-1].mode > 1


def test_a_seed_added_to_the_scenario_joins_the_store(tmp_path):
    learn(edited(tmp_path, "paper", seeds=shipped("paper")["seeds"][:1]), tmp_path / "store", iterations=1)
    after = learn(edited(tmp_path, "paper"), tmp_path / "store", iterations=2)
    assert [(rollout.kind, rollout.mode) for rollout in after] == [("seed", 0), ("run", 0), ("seed", 1), ("run", 1)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": {"type": "dubins", "dt": 1, "max_acceleration": 2}}, "model.max_acceleration was 1.0, is 2.0"),
        ({"seeds": [{"file": shipped("paper")["seeds"][0], "mode": "a"}]}, "above.csv was None, is a"),
        ({"start": {"y": 1}}, "start.y was 0.0, is 1.0"),
        ({"goal": {"x": 54, "y": 0}}, "goal.v was 0.0, is left out"),
        ({"cost": {"type": "quadratic", "Q": [1, 1, 1], "R": [1, 1]}}, "cost.type was time, is quadratic"),
        ({"obstacles": [circle(27, 0, 26)], "seeds": ["none.csv"]}, "none.csv: cannot be read"),
    ],
)
def test_a_changed_task_is_refused_by_name_and_the_store_is_untouched(tmp_path, changes, message):
    learn(PAPER, tmp_path / "store", iterations=1)
    before = (tmp_path / "store" / "store.sqlite3").read_bytes()
    with pytest.raises(MmLmpcError, match=message):
        learn(edited(tmp_path, "paper", **changes), tmp_path / "store")
    assert (tmp_path / "store" / "store.sqlite3").read_bytes() == before


def test_a_users_model_is_known_by_its_equations_and_reading_a_store_never_runs_it(tmp_path):
    code, scenario = (SCENARIOS / "boat.py").read_text(), edited(tmp_path, "boat", obstacles=None)
    for text in (code, "# a comment\n" + code):
        (tmp_path / "boat.py").write_text(text)
        learn(scenario, tmp_path / "store", iterations=0)
    (tmp_path / "boat.py").write_text(code.replace("u - resistance", "u - 2 * resistance"))
    with pytest.raises(MmLmpcError, match="model: the equations"):
        learn(scenario, tmp_path / "store")
    (tmp_path / "boat.py").write_text("raise SystemExit")
    assert len(read_rollouts(tmp_path / "store")) == 1


def test_a_failed_run_is_archived_with_its_reason_and_stays_out_of_the_safe_set(tmp_path):
    scenario = load(PAPER)
    with Experience(scenario, tmp_path) as experience:
        experience.add(one_run(scenario, experience, step_limit=3))
        assert [len(run) for run in experience.safe_set(0).runs] == [45]
        assert (experience.statistics[0].best_cost, experience.statistics[0].strikes) == (45, 1)
    assert read_rollouts(tmp_path)[-1].failure == "the goal was not reached in 3 steps"


def test_a_run_is_stored_once_however_often_it_arrives_and_an_unsent_one_is_picked_up(tmp_path):
    scenario = load(PAPER)
    with Experience(scenario, tmp_path) as experience:
        first = one_run(scenario, experience)
        assert [experience.add(first).iteration for _ in range(2)] == [1, 1]
        second = one_run(scenario, experience)
        for rollout in (first, second):
            Outbox(tmp_path).put(experience.store_id, rollout)
        with pytest.raises(MmLmpcError, match="does not reach the goal"):
            experience.add(replace(one_run(scenario, experience, step_limit=3), failure=""))
    assert [run.uid for run in learn(PAPER, tmp_path, iterations=2)[2:]] == [first.uid, second.uid]
    assert not list((tmp_path / "outbox").iterdir())


def test_on_a_real_robot_only_what_it_drove_is_in_the_safe_set(tmp_path):
    scenario = load(SCENARIOS / "rover_disc.yaml")
    with Experience(scenario, tmp_path, real=True) as experience:
        assert experience.safe_set(0).runs == ()
        trial = experience.add(replace(one_run(scenario, experience), source="trial"))
        assert [len(run) for run in experience.safe_set(0).runs] == [len(trial.trajectory)]
        assert experience.statistics[0].runs == 0


def test_simulated_and_real_runs_never_share_a_store(tmp_path):
    scenario = load(PAPER)
    learn(PAPER, tmp_path / "simulated", iterations=1)
    with pytest.raises(MmLmpcError, match="holds simulated runs"):
        Experience(scenario, tmp_path / "simulated", real=True)
    with Experience(scenario, tmp_path / "real", real=True) as experience:
        simulated = read_rollouts(tmp_path / "simulated")[-1]
        with pytest.raises(MmLmpcError, match="the store is for a real robot's runs"):
            experience.add(simulated)
        experience.add(replace(simulated, source="robot"))
    with pytest.raises(MmLmpcError, match="holds a real robot's runs"):
        learn(PAPER, tmp_path / "real")


def test_asking_for_more_routes_adds_them(tmp_path):
    assert [len(learn("three_ellipses", tmp_path, iterations=0, routes=routes)) for routes in (1, 3)] == [1, 3]


def test_an_unsent_run_that_the_store_refuses_is_set_aside(tmp_path):
    scenario = load(PAPER)
    with Experience(scenario, tmp_path) as experience:
        Outbox(tmp_path).put(experience.store_id, replace(one_run(scenario, experience, step_limit=3), failure=""))
    assert learn(PAPER, tmp_path, iterations=1)[-1].cost == 16 and len(list(tmp_path.glob("outbox/*.refused"))) == 1


def test_the_safe_set_stays_small_as_runs_pile_up(tmp_path):
    for preset, most in (("default", 4), ("paper", 3)):
        learn(PAPER, tmp_path / preset, iterations=25, preset=preset)
        with Experience(load(PAPER, preset=preset), tmp_path / preset) as experience:
            assert 2 <= len(experience.safe_set(1).runs) <= most


def test_in_a_store_of_both_kinds_each_vehicle_learns_from_its_own_runs_alone(tmp_path):
    shutil.copytree(ROOT / "test/promises/stores/both_kinds", tmp_path, dirs_exist_ok=True)
    for real, steps in ((True, [60]), (False, [30, 30, 58])):
        with Experience(load(tmp_path / "scenario.yaml"), tmp_path / "store", real) as experience:
            assert [len(run) for run in experience.safe_set(0).runs] == steps
