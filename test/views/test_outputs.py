"""Exports, the report and the other commands that show a store."""

import base64
import csv
import io
import re

import numpy as np
import pytest
from pages import Page
from PIL import Image
from rosbags.highlevel import AnyReader
from support import PAPER, box, cli, edited, exported, shipped, side

from benchmarks.common import SCENARIOS, load
from mm_lmpc_ros import MmLmpcError, learn, read_rollouts
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.planning.sources import all_seeds
from mm_lmpc_ros.simulation.loop import run_once


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    """`paper` has three runs; `rover` has one and then a failed one."""
    folder = tmp_path_factory.mktemp("stores")
    learn(PAPER, folder / "paper", iterations=3)
    learn("rover_disc", folder / "rover", iterations=1)
    scenario = load(shipped("rover_disc"))
    with Experience(scenario, folder / "rover") as experience:
        experience.add(run_once(scenario, Controllers(scenario), Selection(2, 1, 20, {}), experience.safe_set(1)))
    return folder


def test_json_has_the_documented_form(stores):
    rollouts = exported(stores / "paper")
    heads = [
        tuple(rollout[key] for key in ("kind", "iteration", "selected_mode", "mode", "success", "cost"))
        for rollout in rollouts
    ]
    assert heads[:3] == [("seed", 0, None, 0, True, 45), ("seed", 0, None, 1, True, 50), ("run", 1, 1, 1, True, 16)]
    run = rollouts[2]
    assert {name: len(values) for name, values in (run["states"] | run["inputs"]).items()} == {
        "x": 17,
        "y": 17,
        "v": 17,
        "heading": 16,
        "a": 16,
    }
    assert len(run["step_seconds"]) == 16 and min(run["step_seconds"]) > 0 and "true_states" not in run


def test_json_of_a_noisy_plant_has_the_truth_and_the_reason_of_a_failure(stores):
    *_, good, failed = exported(stores / "rover")
    assert np.std(np.subtract(good["states"]["x"], good["true_states"]["x"])) == pytest.approx(0.01, rel=0.25)
    assert (failed["success"], failed["failure"]) == (False, "the goal was not reached in 20 steps")


def test_csv_reads_back_as_the_best_seed_of_each_mode(stores, tmp_path):
    for name in ("paper", "rover"):
        cli("export", stores / name, "--format", "csv", "--output", tmp_path / f"{name}.csv")
    seeds = all_seeds(load(shipped("paper", seeds=str(tmp_path / "paper.csv"))))
    assert [seed.cost for seed in seeds] == [45, 15] and np.array_equal(
        seeds[1].states, read_rollouts(stores / "paper")[-1].states
    )
    assert [
        np.sign(side(seed, 3)) for seed in all_seeds(load(shipped("rover_disc", seeds=str(tmp_path / "rover.csv"))))
    ] == [-1, 1]


def test_the_bag_holds_the_runs_as_odometry_and_the_scene_as_markers(stores, tmp_path):
    cli("export", stores / "rover", "--format", "mcap", "--output", tmp_path / "bag")
    messages = {}
    with AnyReader([tmp_path / "bag"]) as reader:
        for connection, _, data in reader.messages():
            messages.setdefault(connection.topic, []).append(reader.deserialize(data, connection.msgtype))
    states = np.vstack([run.states for run in read_rollouts(stores / "rover")[2:]])
    poses = [
        (item.pose.pose.position.x, 2 * np.arcsin(item.pose.pose.orientation.z), item.twist.twist.linear.x)
        for item in messages["/odom"]
    ]
    assert np.array(poses) == pytest.approx(states[:, [0, 2, 3]])
    assert {marker.ns for marker in messages["/markers/modes"][0].markers} == {"mode_0", "mode_1"}
    assert (
        "not empty"
        in cli("export", stores / "rover", "--format", "mcap", "--output", tmp_path / "bag", expect=2).stderr
    )


def test_the_report_is_one_offline_page_and_sets_two_stores_side_by_side(stores, tmp_path):
    assert "page.html" in cli("report", stores / "paper", stores / "rover", "--output", tmp_path / "page.html").stderr
    page = Page(tmp_path / "page.html")
    assert len(page.sources) == 21 and all(source.startswith("data:image/svg+xml;base64,") for source in page.sources)
    assert all(b"<svg" in base64.b64decode(source.partition(",")[2]) for source in page.sources)
    for words in (
        "15 s, in mode 1",
        "2, of which 1 failed",
        "the goal was not reached in 20 steps",
        "semi_axes: [16, 11]",
    ):
        assert words in page.text


def test_a_users_text_stays_text_in_the_page_and_the_spreadsheet(tmp_path):
    odd, store = "=1+1 <script>$\\x$", tmp_path / "<b>[red]"
    model = shipped("clqr")["model"] | {"inputs": {odd: [-1, 1]}}
    learn(edited(tmp_path, "clqr", model=model), store, iterations=1)
    cli("report", store)
    page = Page(store / "report.html")
    assert not page.tags & {"script", "b"} and odd in page.text and store.name in page.text
    text = cli("export", store, "--format", "csv").stdout
    assert f"'{odd}" in next(csv.reader(io.StringIO(text)))
    (tmp_path / "back.csv").write_text(text)
    assert all_seeds(load(shipped("clqr", model=model, seeds=str(tmp_path / "back.csv"))))[0].cost < 50


def test_a_store_without_runs_has_a_report_and_a_picture(tmp_path):
    learn("turtlebot3_room", tmp_path, iterations=0, routes=1)
    cli("report", tmp_path)
    cli("report", tmp_path, "--output", tmp_path / "a.png")
    assert "no run yet" in Page(tmp_path / "report.html").text and Image.open(tmp_path / "a.png").width > 400


def test_status_prints_the_modes(stores):
    assert re.search(
        r"0 +45 +45 +17 +0 +0 +cannot win *\n1 +50 +15 +15 +3 +0 +best", cli("status", stores / "paper").stdout
    )


def test_check_draws_the_routes_in_their_colours_and_makes_no_store(tmp_path):
    assert "valid" in cli("check", "paper", cwd=tmp_path).stdout
    assert [path.name for path in tmp_path.iterdir()] == ["paper-routes.png"]
    pixels = np.asarray(Image.open(tmp_path / "paper-routes.png").convert("RGB"), dtype=int)
    blueness = pixels[..., 2] - pixels[..., 0]
    assert np.argwhere(blueness > 60)[:, 0].mean() < np.argwhere(blueness < -60)[:, 0].mean()


def test_check_still_draws_a_scene_that_has_no_route(tmp_path):
    walls = [box(50, -4, 51, 4), box(57, -4, 58, 4), box(50, 3, 58, 4), box(50, -4, 58, -3)]
    error = cli("check", edited(tmp_path, "paper", obstacles=walls, seeds="auto"), cwd=tmp_path, expect=2).stderr
    assert "no route" in error and (tmp_path / "scenario-routes.png").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("status nowhere", "nowhere: no store here"),
        ("learn none.yaml --store new", "none.yaml: cannot be read"),
        ("learn paper --store new --iterations -1", "iterations: must be greater than or equal to 0"),
        ("learn paper --store paper/store.sqlite3", "cannot be used as a store"),
        ("export paper --output paper/store.sqlite3", "would overwrite a store"),
        ("report paper --output rover", "is not empty"),
        ("sim paper --store paper --namespace a-b", "namespace: 'a-b'"),
        ("sim paper --store paper --pace -1", "pace: must be greater"),
    ],
)
def test_bad_arguments_exit_with_2_and_one_line(stores, arguments, message):
    result = cli(*arguments.split(), cwd=stores, expect=2)
    assert message in result.stderr and result.stderr.count("\n") == 1 and not result.stdout
    assert not (stores / "new").exists() and len(read_rollouts(stores / "paper")) == 5


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"start": {"x": -3, "y": 1}}, "it lies in the space off the map room.yaml (the scene is drawn in"),
        ({"seeds": "shown.csv"}, "an occupied cell of the map room.yaml (the scene is drawn in"),
    ],
    ids=["start", "recording"],
)
def test_check_draws_what_it_refuses_and_names_the_cause(tmp_path, changes, cause):
    (tmp_path / "shown.csv").write_text("x,y\n0.5,0.6\n2.45,1.9\n4.4,3.2\n")
    assert cause in cli("check", edited(tmp_path, "turtlebot3_room", **changes), cwd=tmp_path, expect=2).stderr
    pixels = np.asarray(Image.open(tmp_path / "scenario-routes.png").convert("RGB"), dtype=int)
    marked = (np.abs(pixels - (0xD5, 0x5E, 0x00)) < 20).all(axis=2)
    assert marked[: int(0.8 * len(marked))].sum() > 30  # above the legend


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("papr", "did you mean 'paper'?"),
        ("rover_disc.yaml", "did you mean 'rover_disc'?"),
        ("my_tsak.yaml", "did you mean 'my_task.yaml'?"),
        ("zzz", "the shipped ones are boat, busy_corridor, cart_docking, clqr, paper"),
        (SCENARIOS.parent / "maps" / "room.yaml", "this is a map; give a scenario"),
    ],
)
def test_a_misspelt_scenario_gets_a_suggestion(tmp_path, monkeypatch, name, hint):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my_task.yaml").touch()
    with pytest.raises(MmLmpcError, match=re.escape(hint)):
        learn(name, "store")


def test_a_tilde_is_the_home_folder_unless_a_release_already_made_a_folder_of_that_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    cli("learn", "paper", "--store=~/new", "--iterations=1")
    assert len(read_rollouts("~/new")) == 3 and [path.name for path in tmp_path.iterdir()] == ["home"]
    (tmp_path / "~").mkdir()
    (tmp_path / "home" / "new").rename(tmp_path / "~" / "old")
    assert "move it to" in cli("learn", "paper", "--store=~/old", "--iterations=2").stderr
    assert len(read_rollouts(tmp_path / "~" / "old")) == 4 and not list((tmp_path / "home").iterdir())
