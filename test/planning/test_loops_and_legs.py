"""Seeds of laps and of tours."""

import numpy as np
import pytest
from rig import BASE, CAR, LAPS, TOUR, WALLS
from support import box, circle, outside

from benchmarks.common import load
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.experience.modes.cost_lower_bound import CostLowerBound
from mm_lmpc_ros.planning.sources import all_seeds

ROUND = LAPS | {"model": BASE, "simulation": {}, "learning": {"routes": 4}}


def recorded(path, points):
    path.write_text("x,y\n" + "".join(f"{x:.4f},{y:.4f}\n" for x, y in points))
    return str(path)


def arc(first, last, radius=1.63, points=90):
    turns = np.linspace(first, last, points)
    return radius * np.column_stack([np.cos(turns), np.sin(turns)])


def assert_is_a_lap(scenario, seed, turns=1):
    assert (seed.states[0] == scenario.start).all() and seed.states[-1, 3] > 0.1
    assert seed.states[-1, :3] - scenario.start[:3] == pytest.approx([0, 0, turns * 2 * np.pi], abs=1e-5)
    assert (
        scenario.task.line.goes_round(seed.states[:, :2]) and scenario.world.first_contact(seed.states[:, :2]) is None
    )


@pytest.mark.parametrize("turns", [1, -1])
def test_the_loop_is_found_in_the_direction_of_the_start_with_a_mode_for_each_side_of_an_island(turns):
    start = {"x": 0.13, "y": -1.31, "yaw": 0.07 + np.pi * (turns < 0)}
    scenario = load(ROUND | {"start": start, "obstacles": [*LAPS["obstacles"], circle(-2.1, 0.13, 0.17)]})
    seeds = all_seeds(scenario)
    assert [seed.states[:, 0].min() < -2.1 for seed in seeds] == [False, True]
    for seed in seeds:
        assert_is_a_lap(scenario, seed, turns)
    assert CostLowerBound(scenario).of(seeds[0].states) == pytest.approx(2 * np.pi * (1.03 + 0.17) / 1.13, rel=2e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"obstacles": [circle(0, 0, 0.9), circle(-3, 0, 0.8), *WALLS]},
            "ambiguous: it could go round .* give a centreline",
        ),
        ({"start": {"x": -3.7, "y": 0.3, "yaw": 0.1}}, "does not reach from the infield .* put the start on the track"),
        ({"obstacles": [*LAPS["obstacles"], box(-0.1, 0, 0.1, 2.4)]}, "no loop leads through the start"),
    ],
)
def test_a_loop_that_is_ambiguous_or_missing_is_explained(changes, words):
    with pytest.raises(InputError, match=words):
        all_seeds(load(ROUND | changes))


@pytest.mark.parametrize(
    "points",
    [arc(-1.45, 4.8), arc(0.9, 7.1), arc(7.1, 0.9), arc(-2.3, 9.1), arc(0.3, 0.3 + 1.6 * np.pi, 1.7, 5)],
    ids=["from the start", "from elsewhere", "the other way", "more than a lap", "five corners"],
)
def test_any_recorded_lap_is_a_seed_where_the_loop_is_ambiguous(tmp_path, points):
    obstacles = [circle(0, 0, 0.9), circle(-3.5, 0, 0.8), *WALLS]
    scenario = load(ROUND | {"obstacles": obstacles, "seeds": [recorded(tmp_path / "lap.csv", points)]})
    (seed,) = all_seeds(scenario)
    assert_is_a_lap(scenario, seed)
    assert seed.states[:, 0].min() > -2


@pytest.mark.parametrize(
    ("points", "words"), [(arc(-1.5, 2.0), "no whole lap, from"), (arc(0, 6.28) + 40, "scenario's frame")]
)
def test_a_recording_without_a_whole_lap_is_refused(tmp_path, points, words):
    with pytest.raises(InputError, match=words):
        all_seeds(load(ROUND | {"seeds": [recorded(tmp_path / "lap.csv", points)]}))


def test_the_gyms_raceline_is_a_seed_of_its_track():
    task = {"model": CAR | {"max_speed": 8.0}, "start": {"x": 0, "y": 0, "yaw": 1.57}, "goal": "lap"}
    files = {"map": str(outside("../maps/example_map.yaml")), "seeds": [str(outside("../maps/example_waypoints.csv"))]}
    scenario = load(task | files)
    assert_is_a_lap(scenario, *all_seeds(scenario))


def test_a_recording_serves_the_legs_that_it_leads_along_and_one_that_serves_none_is_refused(tmp_path):
    corners = [(0, 0), (1.15, -0.6), (2.3, 0.1), (2.1, 1.5), (0.9, 1.7)]
    two_legs = recorded(tmp_path / "a.csv", corners)
    seeds = all_seeds(load(TOUR | {"seeds": [two_legs, "auto"]}))
    assert [(seed.leg, seed.source) for seed in seeds] == [
        *((0, "file"), (0, "planned"), (1, "file"), (1, "planned"), (2, "planned"))
    ]
    assert seeds[2].states[0, 2] == seeds[0].states[-1, 2]
    with pytest.raises(InputError, match="none leads from bench to start; add one, or 'auto'"):
        all_seeds(load(TOUR | {"seeds": [two_legs]}))
    with pytest.raises(InputError, match=r"no nearer to the start .* serves no other"):
        all_seeds(load(TOUR | {"seeds": ["auto", recorded(tmp_path / "b.csv", np.add(corners, 9))]}))
