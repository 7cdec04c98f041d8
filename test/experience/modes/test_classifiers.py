import numpy as np
import pytest
from support import PAPER, shipped, side

from benchmarks.common import learn, load
from mm_lmpc_ros.arrays import arc_length
from mm_lmpc_ros.dynamics.trajectory import Rollout, Trajectory
from mm_lmpc_ros.experience.mode_index import ModeIndex
from mm_lmpc_ros.experience.modes.clustering import sample
from mm_lmpc_ros.experience.modes.cost_lower_bound import CostLowerBound, pull_taut
from mm_lmpc_ros.task.description import describe


def arch(height, iteration=0, **more):
    share = np.linspace(0, 1, 30)
    states = np.column_stack([54 * share, height * np.sin(np.pi * share), 0 * share])
    return Rollout(Trajectory(states, np.zeros((29, 2))), 29.0, "file", iteration, **more)


def modes_after_each(scenario, rollouts):
    index, modes, history = ModeIndex(scenario, describe(scenario), False, None), {}, []
    for rollout in rollouts:
        index.enter(rollout)
        modes |= index.recluster()
        history.append([modes[seen.uid] for seen in rollouts if seen.uid in modes])
    return history


@pytest.mark.parametrize("classifier", ["homotopy", "dbscan", "gmm"])
def test_one_rollout_makes_a_mode_a_new_route_makes_a_new_one_and_numbers_never_change(classifier):
    heights = [20, 19, 21, 18, -8, 19.5, -7, -9, 20.5]
    history = modes_after_each(
        load(PAPER, classifier=classifier), [arch(*pair) for pair in zip(heights, range(9), strict=True)]
    )
    assert history == [[0, 0, 0, 0, 1, 0, 1, 1, 0][:count] for count in range(1, 10)]


def test_when_clusters_merge_the_larger_keeps_its_number_and_the_other_is_not_reused():
    heights = [0, 20, 21, 10, 60]
    history = modes_after_each(
        load(PAPER, classifier="dbscan"), [arch(*pair) for pair in zip(heights, range(5), strict=True)]
    )
    assert history[2:] == [[0, 1, 1], [1, 1, 1, 1], [1, 1, 1, 1, 2]]


def test_fixed_modes_follow_the_seeds_names_and_a_run_stays_where_it_was_run():
    rollouts = [
        arch(20, name="a"),
        arch(-9, name="a"),
        arch(20),
        arch(-9, 1, selected_mode=1),
        arch(20, 2, selected_mode=0),
    ]
    assert modes_after_each(load(PAPER, classifier="fixed"), rollouts)[-1] == [0, 0, 1, 1, 0]


@pytest.mark.parametrize("classifier", ["dbscan", "gmm", "fixed"])
def test_every_classifier_leads_to_the_optimum_of_the_papers_task(classifier):
    runs = learn(load(shipped("paper"), classifier=classifier))
    assert runs[-1].cost == 15 and side(runs[-1], 27) < 0
    assert not {run.mode for run in runs if side(run, 27) > 0} & {run.mode for run in runs if side(run, 27) < 0}


def test_clustering_looks_at_a_bounded_sample():
    scenario = load(PAPER)
    index = ModeIndex(scenario, describe(scenario), False, None)
    for iteration in range(300):
        index.enter(arch(20, iteration, mode=0))
    assert len(sample(index._entries)) == 40


def test_a_taut_string_rests_on_the_pegs_that_it_passed():
    pegs = np.array([[1.0, 1.0], [3.0, -1.0], [2.0, 0.1], [2.1, 9.0]])
    slalom = np.array([[0, 0], [0.5, 3], [2.2, 2], [2.4, -3], [3.9, -2], [4, 0]], dtype=float)
    assert pull_taut(slalom, pegs).tolist() == [[0, 0], [1, 1], [2, 0.1], [3, -1], [4, 0]]


@pytest.mark.parametrize("seed", range(5))
def test_the_taut_length_round_a_disc_is_two_tangents_and_an_arc(seed):
    turn = np.linspace(0, 2 * np.pi, 400, endpoint=False) + 0.001
    wobble = np.random.default_rng(seed).uniform(1.1, 3, 40)[:, None] * np.exp(1j * np.linspace(np.pi, 0, 40))[
        :, None
    ].view(float)
    taut = pull_taut(np.vstack([[-2, 0], wobble, [2, 0]]), np.column_stack([np.cos(turn), np.sin(turn)]))
    assert arc_length(taut)[-1] == pytest.approx(2 * np.sqrt(3) + np.pi / 3, abs=1e-3)


def test_the_floors_of_the_papers_routes_are_their_optima():
    floors = CostLowerBound(load(PAPER))
    assert [floors.of(arch(20).states), floors.of(arch(-20).states), floors.of(None)] == [17, 15, 15]
