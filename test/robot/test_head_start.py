"""Runs that begin off the start are compared as if they had begun on it."""

from dataclasses import replace

import numpy as np
import pytest
from bench import Bench

from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.task.description import describe
from mm_lmpc_ros.task.head_start import fair_cost
from mm_lmpc_ros.views.markers import LINE_STRIP, MOST_ROLLOUTS, Scene
from mm_lmpc_ros.views.snapshot import read_snapshot


def run_from(x, y, yaw, start_yaw=0.0):
    bench = Bench("rover_disc", changes={"start": {"yaw": start_yaw}, "simulation": {"position_noise": 0.01}})
    bench.states = [bench.scenario.start + np.array([x, y, yaw, 0, 0])]
    return bench.scenario, bench.finish()


@pytest.mark.parametrize("start_yaw", [0.0, 2.0])
def test_where_a_run_began_changes_its_cost_but_not_what_it_counts_as(start_yaw):
    offsets = [(0, 0, 0), (0.103, -0.097, -0.27), (-0.137, 0.031, 0.28)]
    (scenario, exact), (_, ahead), (_, behind) = (run_from(*offset, start_yaw) for offset in offsets)
    assert behind.cost - ahead.cost > 0.39 and ahead.cost == pytest.approx(0.1 * len(ahead.inputs))
    fair = [fair_cost(describe(scenario), run) for run in (exact, ahead, behind)]
    assert fair[0] == exact.cost and fair == pytest.approx([exact.cost] * 3, abs=0.101)


def test_a_head_start_is_neither_a_gain_nor_below_the_lower_bound(tmp_path):
    (scenario, behind), (_, ahead) = run_from(-0.14, 0, 0), run_from(0.14, 0, 0)
    with Experience(scenario, tmp_path, real=True) as experience:
        for index, run in enumerate([behind] * 3 + [ahead] * 2):
            stored = experience.add(replace(run, uid=str(index)))
        (stats,) = experience.statistics
    assert stored.cost == ahead.cost < stats.floor <= stats.best_cost and stats.last_gain < 0.11
    assert read_snapshot(tmp_path).best.cost == stats.best_cost


def test_a_head_start_does_not_make_a_slower_run_the_one_that_is_drawn_as_best(tmp_path):
    (scenario, behind), (_, ahead) = run_from(-0.14, 0, 0), run_from(0.14, 0, 0)
    slower = replace(ahead, cost=behind.cost - 0.1)
    with Experience(scenario, tmp_path, real=True) as experience:
        for run in (behind, slower):
            experience.add(run)
        shapes = Scene(experience.description).modes(experience.statistics, experience.history(MOST_ROLLOUTS), 0, {})
    thickest = max((shape for shape in shapes if shape.type == LINE_STRIP), key=lambda shape: shape.size)
    assert thickest.points[0] == pytest.approx(behind.states[0, :2])
