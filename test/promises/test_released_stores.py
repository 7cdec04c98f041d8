"""What users stored with a release opens, whole, and learns on.

The folders under stores/ stand for users' own. They were written with their exports, and are never made anew. Release
0.2.0 wrote those in `FORMATS`, and release 0.1.0 the others, but for the two that are named after the format which they
were the first to have. The robots in them are test/standin_robot.py and test/rig.py.
"""

import gzip
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import yaml
from live import Robot, wait_until
from rig import Rig
from support import PAPER, cli, exported, story

from mm_lmpc_ros import Navigator, learn, read_rollouts
from mm_lmpc_ros.experience.store.outbox import Outbox
from mm_lmpc_ros.experience.store.store import Store
from mm_lmpc_ros.views.snapshot import stored_model

STORES = Path(__file__).with_name("stores")
FORMATS = {
    "learned_base": 1,
    "tour": 2,
    "laps": 2,
    "laser": 3,
    "footprint": 4,
    "omni": 4,
    "robot_on_tour_with_laser": 3,
}


def copy(name, folder):
    shutil.copytree(STORES / name, folder, dirs_exist_ok=True)
    return folder / "store"


def assert_holds_what_was_stored(name, store):
    released = json.loads(gzip.decompress((STORES / name / "export.json.gz").read_bytes()))["rollouts"]
    today = exported(store)[: len(released)]
    assert [{key: new[key] for key in old} for old, new in zip(released, today, strict=True)] == released


@pytest.mark.parametrize("name", sorted(path.name for path in STORES.iterdir() if path.is_dir()))
def test_a_released_store_is_read_whole_and_reading_changes_nothing(tmp_path, name):
    store = copy(name, tmp_path)
    assert_holds_what_was_stored(name, store)
    assert "scenario.yaml" in cli("status", store).stdout
    cli("report", store)
    assert "Routes" in (store / "report.html").read_text()
    assert (store / "store.sqlite3").read_bytes() == (STORES / name / "store" / "store.sqlite3").read_bytes()


@pytest.mark.parametrize(("name", "seeds", "runs"), [("simulated", 3, 3), ("custom_model", 2, 1)])
def test_a_released_simulated_store_learns_on(tmp_path, name, seeds, runs):
    store = copy(name, tmp_path)
    best = min(rollout.cost for rollout in read_rollouts(store))
    after = learn(tmp_path / "scenario.yaml", store, iterations=runs + 2)
    assert [rollout.kind for rollout in after] == ["seed"] * seeds + ["run"] * (runs + 2)
    assert all(run.success for run in after) and min(run.cost for run in after[-2:]) < 1.1 * best
    assert_holds_what_was_stored(name, store)


@pytest.mark.parametrize("name", [name for name in FORMATS if not name.startswith("robot")])
def test_a_learned_robots_released_store_keeps_its_speed_and_what_its_laser_saw(tmp_path, name):
    pytest.importorskip("mujoco")
    store = copy(name, tmp_path)
    with closing(sqlite3.connect(store / "store.sqlite3")) as connection:
        assert connection.execute("PRAGMA user_version").fetchall() == [(FORMATS[name],)]
    before = read_rollouts(store)
    runs = [rollout for rollout in before if rollout.iteration]
    new = learn(tmp_path / "scenario.yaml", store, iterations=len(runs) + 1)[len(before)]
    assert new.success and new.states[:, 3].max() > 1.3 * runs[0].states[:, 3].max()  # a new robot would crawl
    assert "It answers 0." in cli("status", store).stdout
    if FORMATS[name] == 3:  # the straight way, which the map leaves open, is known to be blocked
        assert new.selected_mode != before[0].mode
    assert_holds_what_was_stored(name, store)
    with closing(sqlite3.connect(store / "store.sqlite3")) as connection:
        assert connection.execute("PRAGMA user_version").fetchall() == [(5,)]


@pytest.mark.parametrize("name", ["learned_base", "tour", "laser", "omni"])
def test_a_released_store_takes_a_higher_speed_and_keeps_its_pace(tmp_path, name):
    pytest.importorskip("mujoco")
    store, task = copy(name, tmp_path), yaml.safe_load((tmp_path / "scenario.yaml").read_text())
    task["model"]["max_speed"] *= 1.2
    runs = [rollout for rollout in read_rollouts(store) if rollout.iteration]
    new = learn(task, store, iterations=len(runs) + 1)[-1]
    assert new.success and new.cost < 1.15 * [run for run in runs if run.leg == new.leg][-1].cost
    assert_holds_what_was_stored(name, store)


def test_a_robot_on_tour_resumes_its_released_store_with_the_scans_that_waited_in_the_outbox(tmp_path):
    pytest.importorskip("mujoco")
    name = "robot_on_tour_with_laser"
    store, task = copy(name, tmp_path), yaml.safe_load((tmp_path / "scenario.yaml").read_text())
    with Rig(store, task, scan_topic="scan") as rig:
        (waiting,) = Outbox(store).waiting(rig.experience.store_id)
        assert waiting.scans and len(rig.experience.seen) and rig.experience.add(waiting).iteration == 3
        rig.select()
        (new,) = rig.until(lambda: rig.runs).runs
    assert (new.iteration, new.leg, new.failure) == (4, 0, "")
    assert_holds_what_was_stored(name, store)


def test_the_papers_store_in_format_1_opens_whole_and_learns_on(tmp_path):
    with closing(sqlite3.connect(tmp_path / "store.sqlite3")) as connection:
        connection.executescript((STORES / "format_1.sql").read_text())
    assert story(read_rollouts(tmp_path)) == [(0, None, 0, 45), (0, None, 1, 50), (1, 1, 1, 16)]
    assert "1 runs" in cli("status", tmp_path).stdout
    assert [rollout.cost for rollout in learn(PAPER, tmp_path, iterations=6)][-1] == 15


@pytest.mark.parametrize("command", ["learn", "sim"])
def test_a_simulation_refuses_a_store_whose_only_run_is_a_robots_in_the_outbox(tmp_path, command):
    store = copy("first_run_in_outbox", tmp_path)
    before = {path: path.read_bytes() for path in store.rglob("*.*")}
    assert "a real robot's runs" in cli(command, tmp_path / "scenario.yaml", "--store", store, expect=2).stderr
    assert {path: path.read_bytes() for path in store.rglob("*.*")} == before


@pytest.mark.parametrize("command", ["learn", "sim"])
def test_a_simulation_resumes_a_store_of_both_kinds_and_leaves_the_robots_unsent_run_alone(tmp_path, command):
    copy("first_run_in_outbox", tmp_path)  # the same store, earlier
    store = copy("both_kinds", tmp_path)
    waiting = list(store.glob("outbox/*"))
    assert "also holds" in cli(command, tmp_path / "scenario.yaml", "--store", store, "--iterations", 4).stderr
    assert [(run.source, run.failure) for run in read_rollouts(store)[4:]] == [("simulation", "")]
    assert waiting and list(store.glob("outbox/*")) == waiting
    assert_holds_what_was_stored("both_kinds", store)


@pytest.mark.real_time
@pytest.mark.parametrize(
    ("name", "runs"), [("robot", 3), ("robot_with_outbox", 4), ("first_run_in_outbox", 1), ("both_kinds", 3)]
)
def test_a_robot_resumes_its_released_store_with_what_waited_in_the_outbox(tmp_path, name, runs):
    waiting = {path.stem.split("-")[-1] for path in copy(name, tmp_path).glob("outbox/*")}
    with Robot(tmp_path, yaml.safe_load((tmp_path / "scenario.yaml").read_text())) as robot:
        robot.start_base()
        robot.start_nodes()
        robot.under_way()
        *earlier, new = robot.runs(runs + 1)
        wait_until(lambda: not list(robot.store.glob("outbox/*")), "an empty outbox")
    assert len(earlier) == runs and waiting <= {run.uid for run in earlier}
    assert (new.source, new.failure) == ("robot", "")  # no trial: what the robot has driven still counts
    assert_holds_what_was_stored(name, robot.store)


@pytest.mark.parametrize("name", ["robot", "learned_base", "first_of_format_2"])
def test_a_new_store_can_begin_like_a_released_one_even_if_that_kept_no_model(tmp_path, name):
    store = copy(name, tmp_path)
    with Navigator(tmp_path / "scenario.yaml", tmp_path / "new", like=store), Store(tmp_path / "new") as new:
        assert stored_model(new).claimed["v"] > 0.2
    assert_holds_what_was_stored(name, store)
