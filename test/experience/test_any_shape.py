"""Closed-loop runs of robots that reverse, slide, or are no discs."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from support import box, send

from benchmarks.common import learn, least_clearance, load
from benchmarks.manoeuvres import outcome
from benchmarks.shapes import least_gap, shaped_task
from mm_lmpc_ros.dynamics.trajectory import COLLISION, actual_states
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.simulation.loop import iterate
from mm_lmpc_ros.simulation.simulated_run import SimulatedRun

CASES = Path(__file__).parents[1] / "cases" / "manoeuvres"
RIGHT = {
    "base_reverses": 6.5,
    "car_goal_behind": 2.3,
    "car_parallel_parking": 1.6,
    "car_reversing_demo": 3.6,
    "cart_narrow_door": 9.5,
    "omni_sideways": 6.0,
}


def case(name, **changes):
    return yaml.safe_load((CASES / f"{name}.yaml").read_text()) | changes


@pytest.mark.parametrize("name", RIGHT)
def test_each_case_comes_within_8_percent_or_three_tenths_of_its_right_time(name):
    runs = learn(load(CASES / f"{name}.yaml", iterations=2, routes=1))
    assert all(run.success and least_gap(case(name), actual_states(run)) > 0 for run in runs)
    assert runs[-1].cost <= max(1.08 * RIGHT[name], RIGHT[name] + 0.3)


@pytest.mark.parametrize("seed", [*range(9), 22, 49])
def test_any_shape_is_planned_and_every_run_arrives_untouched(seed):
    """In the later seeds a car has to line up at full lock. The time that planning takes is in a benchmark."""
    found = outcome(shaped_task(seed) | {"learning": {"routes": 2}}, 2)
    assert all(run.success for run in found.runs) and min(found.gaps) > 0


def test_a_round_base_that_has_got_onto_the_wrong_side_of_a_sliver_finds_its_way_on():
    assert all(run.success for run in outcome(shaped_task(10116), 2).runs)


def test_forwards_and_backwards_are_modes_of_which_the_bandit_keeps_the_quicker(tmp_path):
    scenario = load(case("base_reverses"), iterations=6)
    with Experience(scenario, tmp_path) as experience:
        runs, modes = list(iterate(scenario, experience)), experience.statistics
    assert [mode.runs > 0 for mode in modes] == [True, True] and all(run.mode == run.selected_mode for run in runs)
    assert runs[-1].mode == 0 and runs[-1].inputs[:, 0].max() <= 0.01
    assert modes[0].floor < modes[0].best_cost < modes[1].best_cost


def test_an_omni_base_keeps_to_its_limits_in_every_direction_and_ends_at_rest():
    content = case("omni_sideways", obstacles=[], goal={"x": -0.9, "y": 1.7, "yaw": 0.03, "v": 0})
    (run,) = learn(load(content, iterations=1, routes=1))
    ahead, aside = actual_states(run)[:, 3:5].T
    assert 0.9 < np.hypot(ahead / np.where(ahead < 0, 0.5, 1.0), aside / 0.8).max() <= 1 + 1e-9
    assert np.hypot(np.diff(ahead), np.diff(aside)).max() <= 0.15 + 1e-9 and np.hypot(ahead[-1], aside[-1]) <= 0.1


@pytest.mark.parametrize(
    ("name", "plant", "delay", "most"),
    [
        ("omni_sideways", "Mecanum", 0.07, 6.3),
        ("car_parallel_parking", "SingleTrack", 0.02, 2.6),
        ("car_parallel_parking", "SingleTrack", 0.07, 2.6),
        ("car_parallel_parking", "SingleTrack", 0.13, 2.6),
    ],
)
def test_a_plant_with_physics_of_its_own_learns_the_manoeuvre(name, plant, delay, most):
    """The car's first run takes its cusps slowly, which must not pass for being stuck."""
    parameters = {"delay": delay, "pose_noise": 0.004}
    content = case(name, simulation={"position_noise": 0.004, "plant": {"class": plant, "parameters": parameters}})
    scenario = load(content, iterations=4, routes=1)
    found = learn(scenario)
    assert all(run.success for run in found) and least_clearance(scenario, found) > 0
    assert found[-1].cost < most < 0.7 * found[0].cost


@pytest.mark.parametrize("where", ["obstacles", "unmapped"])
def test_a_corner_that_swings_into_something_fails_the_run(where):
    content, things = case("cart_narrow_door", obstacles=[], simulation={}), [box(-0.1, 1.47, 0.1, 2)]
    (content if where == "obstacles" else content["simulation"])[where] = things
    run = SimulatedRun(load(content), Selection(1, 0, 30, {}))
    while not run.episode.is_over:
        send(run, [0.0, 1.3])
    assert run.episode.failure == COLLISION and 0.5 < run.episode.true_state[2] < 0.95


@pytest.mark.parametrize("name", ["base_reverses", "cart_narrow_door", "omni_sideways"])
def test_a_store_resumes_with_the_shape_that_it_was_made_for(tmp_path, name):
    scenario = load(case(name, obstacles=[]), routes=1)
    for _ in range(2):
        with Experience(scenario, tmp_path) as experience:
            assert experience.store.description().body.outer_radius == scenario.world.body.outer_radius
