"""What the report and the animation say, on the README's task and on the paper's."""

import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from pages import Page
from PIL import Image, ImageSequence
from support import cli, edited, shipped

from benchmarks.common import SCENARIOS
from mm_lmpc_ros import MmLmpcError, learn
from mm_lmpc_ros.cli.main import build_parser
from mm_lmpc_ros.views import scene_plots
from mm_lmpc_ros.views.animation import save_animation
from mm_lmpc_ros.views.palette import mode_colour, rgb
from mm_lmpc_ros.views.report import render
from mm_lmpc_ros.views.snapshot import read_snapshot
from mm_lmpc_ros.views.story import story
from mm_lmpc_ros.views.summary import gain

ODD = "<i>a & b</style>"


def report(*arguments):
    """In this process, which is quicker."""
    options = build_parser().parse_args(["report", *map(str, arguments)])
    options.run(options)


@pytest.fixture(scope="module")
def robot(tmp_path_factory):
    store = tmp_path_factory.mktemp("short_cut")
    learn("short_cut", store, iterations=5)
    report(store)
    return store, read_snapshot(store), Page(store / "report.html")


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    folder = tmp_path_factory.mktemp("named")
    seeds = [{"file": str(SCENARIOS / "paper_seed_above.csv"), "mode": "above"}]
    seeds += [{"file": str(SCENARIOS / "paper_seed_below.csv"), "mode": ODD}]
    learn(edited(folder, "paper", seeds=seeds), folder / "store", iterations=3)
    report(folder / "store")
    return folder / "store", read_snapshot(folder / "store"), Page(folder / "store" / "report.html")


def test_the_readmes_robot_starts_slowly_and_leaves_the_short_route(robot):
    _, snapshot, _ = robot
    first, *_, last = snapshot.runs
    assert all(run.success for run in snapshot.runs) and last.cost < 0.5 * first.cost
    assert np.abs(first.true_states[:, 1]).max() < 0.7 < 1.7 < last.true_states[:, 1].max()
    told = [chapter.text for chapter in story(snapshot)]
    assert told[0].startswith("It starts slowly") and "physics" in told[1]
    assert told[2] == "It switches to mode 1, which is longer but quicker."


def test_the_summary_gives_the_gain_from_the_first_run_to_now(robot, paper):
    assert "From 16 s in run 1 to 15 s now: 6.2% less time." in paper[2].text
    _, snapshot, page = robot
    first, now, share = map(float, re.search(r"From (\S+) s in run 1 to (\S+) s now: (\d+)% less", page.text).groups())
    costs = [run.cost for run in snapshot.runs]
    assert first == costs[0] and min(costs) <= now <= costs[2] and share == round(100 * (1 - now / first))


def test_a_look_at_a_slow_route_does_not_spoil_the_gain_and_a_seed_is_never_counted(robot):
    _, snapshot, _ = robot
    look = replace(snapshot.runs[1], iteration=6)
    assert gain(replace(snapshot, rollouts=[*snapshot.rollouts, look])) == gain(snapshot)
    early = replace(snapshot, rollouts=snapshot.rollouts[:4], modes=[replace(one, runs=0) for one in snapshot.modes])
    assert f"to {snapshot.runs[1].cost:g} s now" in gain(early)


def test_axes_and_tables_have_units(robot):
    page = robot[2]
    assert {"x, m", "y, m", "speed, m/s"} <= set(page.labels("The best run by its speed"))
    signals = {"v, m/s", "yaw_rate_command, rad/s", "acceleration, m/s²", "time, s"}
    assert signals <= set(page.labels("Speed and inputs against their limits"))
    assert "score, s" in page.labels("Scores") and "seed, sbest, sbound, s" in page.text


def test_a_model_of_the_users_has_no_units_made_up_for_it(tmp_path):
    learn("clqr", tmp_path, iterations=2)
    report(tmp_path)
    page = Page(tmp_path / "report.html")
    assert {"p", "v", "u"} <= set(page.labels("Speed and inputs against their limits"))
    assert "cost" in page.labels("Cost of each run") and not {"select", "polygon"} & page.tags


def test_captions_and_sections_stand_only_where_they_apply(robot, paper):
    for words in ("Grey ones", "misses", "Failed runs", "tour", "A cross"):
        assert words not in robot[2].text and words not in paper[2].text
    for words in ("learned of the robot", "learned of places", "dotted ring", "the robot to scale"):
        assert words in robot[2].text and words not in paper[2].text


def test_misses_are_explained_where_there_are_any(paper):
    snapshot = paper[1]
    assert "Misses are runs" in render([replace(snapshot, modes=[replace(one, misses=1) for one in snapshot.modes])])


def test_the_modes_names_are_shown_and_stay_text(paper):
    store, _, page = paper
    assert f"15 s, in mode 1 ({ODD})" in page.text and "0 (above)" in page.text and "i" not in page.tags
    assert "mode 0 (above): 45 s (seed)" in page.labels("Routes by mode")
    assert re.search(r"cannot win +above", cli("status", store).stdout)


def test_the_scene_has_the_whole_room_the_tolerance_and_the_robot(robot):
    axes = Figure().add_subplot()
    scene_plots.draw_learned_routes(axes, robot[1])
    assert axes.get_xlim()[0] < -1.2 and axes.get_xlim()[1] > 11.2 and axes.get_ylim()[1] > 3.6
    boxes = [patch.get_path().get_extents(patch.get_patch_transform()).extents for patch in axes.patches]
    for wanted in ([9.8, -0.2, 10.2, 0.2], [-0.25, -0.25, 0.25, 0.25]):
        assert any(np.allclose(box, wanted, atol=0.01) for box in boxes)


def test_the_best_run_is_coloured_by_its_true_speed(robot):
    axes = Figure().add_subplot()
    scene_plots.draw_speeds(axes, robot[1])
    speeds = robot[1].best.true_states[:, 3]
    assert axes.collections[0].get_array().data == pytest.approx(abs(speeds[1:] + speeds[:-1]) / 2, abs=0.03)


def test_the_slow_place_is_drawn_where_the_plant_has_it(robot):
    axes = Figure().add_subplot()
    scene_plots.draw_places(axes, robot[1])
    corners = np.vstack([path.vertices for path in axes.collections[-1].get_paths()])
    (zone,) = shipped("short_cut")["simulation"]["plant"]["parameters"]["slow_zones"]
    assert [*corners.min(axis=0), *corners.max(axis=0)] == pytest.approx(zone["box"], abs=0.8)


def test_every_run_can_be_replayed_along_its_path_in_its_time(robot):
    _, snapshot, page = robot
    layers = [layer for layer in page.all("div") if layer.get("class") == "run"]
    values = [option["value"] for option in page.all("option") if "value" in option]
    assert len(layers) == 5 and "script" not in page.tags
    for run, layer in zip(snapshot.runs, layers, strict=True):
        assert layer["id"] in values and f':has([value="{layer["id"]}"]:checked) #{layer["id"]} ' in page.text
        frames = page.text.partition(f"@keyframes {layer['id']} ")[2].partition("}}")[0]
        stops = np.array(
            re.findall(r"([\d.]+)%\{transform:translate\((\S+)px,(\S+)px\) rotate\((\S+)deg", frames), float
        )
        times = stops[:, 0] / 100 * float(re.search(r"--loop: ([\d.]+)s", layer["style"])[1])
        x, y, yaw = (np.interp(times, 0.1 * np.arange(len(run.states)), row) for row in run.true_states.T[:3])
        scale = np.ptp(stops[:, 1]) / np.ptp(x)
        assert (stops[:, 1:3] - stops[0, 1:3]) / scale == pytest.approx(np.column_stack([x, -y]), abs=0.02)
        assert np.radians(stops[:, 3]) == pytest.approx(-yaw, abs=0.02)


def test_the_animation_shows_the_robot_on_one_route_and_then_on_the_other(robot, tmp_path):
    report(robot[0], "--output", tmp_path / "a.GIF")

    def height_of_the_robot(frame, mode):
        scene = np.asarray(frame.convert("RGB"), dtype=float)[:, 270:330] / 255  # half way to the goal
        rows = np.nonzero((np.abs(scene - rgb(mode_colour(mode))) < 0.06).all(axis=2))[0]
        return -rows.mean() if len(rows) > 350 else None  # more than a trail has

    with Image.open(tmp_path / "a.GIF") as film:
        seen = [[height_of_the_robot(frame, mode) for mode in (0, 1)] for frame in ImageSequence.Iterator(film)]
    short, long = ([(index, row[mode]) for index, row in enumerate(seen) if row[mode]] for mode in (0, 1))
    assert short[-1][0] < long[0][0] and short[0][1] + 50 < long[0][1]
    assert len(short) / 2 > 2 * len(long) / 3  # two slow passes, and three quick ones


def test_the_animation_ends_on_the_best_route_though_the_last_run_looked_at_another(robot, tmp_path):
    snapshot = robot[1]
    runs = [snapshot.runs[3], replace(snapshot.runs[1], iteration=6)]
    assert [run.mode for run in runs] == [1, 0]
    save_animation(replace(snapshot, rollouts=runs), tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as film:
        film.seek(film.n_frames - 1)
        scene = np.asarray(film.convert("RGB"), dtype=float)[:, 270:330] / 255
    short, long = ((np.abs(scene - rgb(mode_colour(mode))) < 0.06).all(axis=2).sum() for mode in (0, 1))
    assert long > 100 > short


def test_the_terminals_table_counts_a_robots_cautious_runs_as_the_report_does(robot):
    store, snapshot, _ = robot
    assert sum(mode.runs for mode in snapshot.modes) < len(snapshot.runs)
    _, _, *rows = map(str.split, cli("status", store).stdout.splitlines()[:4])
    for mode, (_, _, best, _, count, *_) in enumerate(rows):
        costs = [run.cost for run in snapshot.runs if run.mode == mode]
        assert (float(best), int(count)) == (pytest.approx(min(costs)), len(costs))


def test_a_page_under_a_name_that_promises_something_else_is_said_to_be_a_page(paper, tmp_path, caplog):
    report(paper[0], "--output", tmp_path / "a.mp4")
    assert "a.mp4 is an HTML page" in caplog.text and "Summary" in Page(tmp_path / "a.mp4").text


def test_an_animation_of_nothing_or_of_two_stores_is_refused(paper, tmp_path):
    learn("paper", tmp_path / "empty", iterations=0)
    for stores, cause in (([tmp_path / "empty"], "no run to animate"), ([paper[0]] * 2, "shows one store")):
        with pytest.raises(MmLmpcError, match=cause):
            report(*stores, "--output", tmp_path / "a.gif")
        assert not (tmp_path / "a.gif").exists()


def test_a_store_in_which_every_run_failed_has_a_report_and_an_animation(paper, tmp_path):
    snapshot = paper[1]
    failed = [replace(one, failure="collision", mode=None) if one.iteration else one for one in snapshot.rollouts]
    page = render([replace(snapshot, rollouts=failed[:3])])
    assert "1 by contact" in page and "so this is a seed" in page and "run 1: mode 1" in page and "% less" not in page
    save_animation(replace(snapshot, rollouts=failed[:3]), tmp_path / "a.gif")
    assert Image.open(tmp_path / "a.gif").n_frames > 10
