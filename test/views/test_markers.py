from dataclasses import replace
from uuid import uuid4

import numpy as np
import pytest
import yaml
from support import PAPER, shipped

from benchmarks.common import SCENARIOS, load
from benchmarks.layouts import write_map
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.experience.store.store import Changes
from mm_lmpc_ros.nodes.ros import topics
from mm_lmpc_ros.task.description import describe
from mm_lmpc_ros.views.markers import LINE_STRIP, MOST_ROLLOUTS, SPHERE_LIST, TEXT, Scene
from mm_lmpc_ros.views.rviz_config import fitted_config


def test_each_mode_has_its_colour_label_and_shaded_safe_set_and_the_selected_one_stands_out(tmp_path):
    with Experience(load(PAPER), tmp_path) as experience:
        shapes = Scene(experience.description).modes(
            experience.statistics, experience.history(MOST_ROLLOUTS), 1, {1: 15.0}
        )
    assert {(shape.namespace, shape.colour) for shape in shapes} == {("mode_0", "#0072B2"), ("mode_1", "#E69F00")}
    labels = [shape.text for shape in shapes if shape.type == TEXT]
    assert labels == ["mode 0: best 45, runs 0, score none", "> mode 1: best 50, runs 0, score 15 <"]
    widths = [
        max(shape.size for shape in shapes if (shape.namespace, shape.type) == (name, LINE_STRIP))
        for name in ("mode_0", "mode_1")
    ]
    assert widths[1] > 1.5 * widths[0]
    assert [(np.diff(shape.shades) < 0).all() for shape in shapes if shape.type == SPHERE_LIST] == [True, True]


def test_the_markers_stay_bounded_after_1000_runs(tmp_path):
    with Experience(load(PAPER), tmp_path) as experience:
        seeds = list(experience.store.rollouts())
        runs = [
            replace(seeds[n % 2], source="simulation", iteration=n + 1, selected_mode=n % 2, uid=uuid4().hex)
            for n in range(1000)
        ]
        experience.store.write(Changes(runs))
    with Experience(load(PAPER), tmp_path) as experience:
        shapes = Scene(experience.description).modes(experience.statistics, experience.history(MOST_ROLLOUTS), 0, {})
        assert (
            experience.completed == 1000 and 50 < len(shapes) < 80 and sum(len(shape.points) for shape in shapes) < 8000
        )


def test_a_ragged_map_is_drawn_with_a_bounded_number_of_points(tmp_path):
    blocked = np.random.default_rng(0).random((900, 900)) < 0.03
    blocked[:20, :200] = False
    content = shipped(
        "rover_disc", map=str(write_map(tmp_path, blocked)), start={"x": 0.5, "y": 0.5}, goal={"x": 6, "y": 0.5}
    )
    assert 1000 < len(Scene(describe(load(content))).world()[0].points) <= 40_000


def test_sizes_follow_the_task():
    large, small = (Scene(describe(load(shipped(name)))).world()[-1].size for name in ("paper", "rover_disc"))
    assert large / small == pytest.approx(54 / 6)


def test_the_rviz_config_listens_to_every_marker_topic_latched_and_looks_at_the_task():
    manager = yaml.safe_load(fitted_config(SCENARIOS / "rover_disc.yaml", "map"))["Visualization Manager"]
    heard = {(display["Topic"]["Value"], display["Topic"]["Durability Policy"]) for display in manager["Displays"]}
    assert heard == {
        (channel.name, "Transient Local")
        for channel in (topics.WORLD_MARKERS, topics.MODE_MARKERS, topics.VEHICLE_MARKERS)
    }
    assert [manager["Views"]["Current"][key] for key in ("X", "Y", "Scale")] == [3, 0, 100]
