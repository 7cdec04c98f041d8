from itertools import permutations

import numpy as np
import pytest
from rig import LAPS, TOUR
from support import box, circle, shipped

from benchmarks.common import load
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.task.description import Description, describe

SHELF, BENCH = TOUR["tour"]


def without(task, *keys):
    return {key: value for key, value in task.items() if key not in keys}


@pytest.mark.parametrize(
    ("task", "words"),
    [
        (LAPS | {"goal": "laps"}, "goal: must be states by name.* or the word 'lap'"),
        (LAPS | {"tour": [SHELF]}, "tour: give either this or a goal"),
        (TOUR | {"tour": []}, "goal: is required, unless there is a tour"),
        (without(LAPS, "obstacles"), "something to go round"),
        (shipped("paper", goal="lap"), "need the unicycle, bicycle or omni"),
        (without(TOUR, "simulation") | {"learning": {"preset": "paper"}}, "need the hull"),
        (TOUR | {"cost": {"type": "quadratic", "Q": [1] * 5, "R": [1, 1]}}, "no single goal"),
        (TOUR | {"start": {"v": 0.3}}, "a tour starts at rest"),
        (TOUR | {"tour": [SHELF, SHELF | {"name": "b", "x": 2.5}]}, r"tour\[1\]: the tolerances of 'b' and of 'Shelf'"),
        (TOUR | {"tour": [SHELF, BENCH | {"name": "SHELF"}]}, "'SHELF' already names another place"),
        (TOUR | {"tour": [SHELF | {"name": "Start"}]}, "'Start' already names another place"),
        (TOUR | {"tour": [SHELF, BENCH | {"x": 0.2, "y": 0}]}, "'bench' and of the start overlap"),
        (TOUR | {"tour": [SHELF | {"x": 1.2}]}, r"tour\[0\]: the stop 'Shelf' at \(1.2, 0.1\) is in collision"),
        (TOUR | {"tour": [SHELF | {"wait": -1}]}, r"tour\[0\].wait"),
        (TOUR | {"tour": [without(SHELF, "name")]}, r"tour\[0\].name: is required"),
        (without(TOUR, "tour") | {"goal": {"x": 0, "y": 0}}, "to come back to it, give 'goal: lap' or a tour"),
    ],
)
def test_a_task_that_cannot_be_driven_is_refused_with_its_cause(task, words):
    with pytest.raises(InputError, match=words):
        load(task)


def test_each_pair_of_stops_has_a_leg_and_the_tour_has_the_first_ones():
    tour = load(TOUR | {"tour": [SHELF, BENCH, {"name": "c", "x": -1.3, "y": 0.7}]}).task.tour
    legs = {tour.leg(*pair): pair for pair in permutations(range(4), 2)}
    assert sorted(legs) == list(range(12)) and all(tour.ends(leg) == pair for leg, pair in legs.items())
    assert [legs[leg] for leg in range(4)] == [(0, 1), (1, 2), (2, 3), (3, 0)] and not tour.has(12)


def test_a_last_stop_on_the_start_names_it_and_a_place_may_be_visited_twice():
    tour = load(TOUR | {"tour": [SHELF, BENCH, SHELF, {"name": "dock", "x": 0.01, "y": 0, "wait": 7}]}).task.tour
    assert [stop.name for stop in tour.stops] == ["dock", "Shelf", "bench", "Shelf"]
    assert (tour.index("start"), tour.index("Dock"), tour.wait_after(3)) == (0, 0, 7)


@pytest.mark.parametrize("start", [{"x": 0, "y": 0}, {"x": 0, "y": 0, "YAW": 0.31}])
def test_the_way_home_keeps_the_yaw_of_the_start_only_if_one_is_given(start):
    goal = load(TOUR | {"start": start}).on_leg(2).goal
    assert goal.contains(np.array([0, 0, 0.31, 0, 0])) and goal.contains(np.array([0, 0, 2.0, 0, 0])) == (
        len(start) == 2
    )


def test_the_line_counts_only_forwards_in_sight_of_the_start_and_after_going_round():
    line = load(
        LAPS | {"start": {"x": 0.1, "y": -1.5}, "obstacles": [box(-1, -1, 1, -0.9), circle(0, 2, 0.3)]}
    ).task.line
    before, after = np.array([0.03, -1.9]), np.array([0.17, -1.93])
    assert line.is_crossed(before, after) and not line.is_crossed(after, before)
    assert not line.is_crossed(np.add(before, (0, 2)), np.add(after, (0, 2)))
    assert not line.is_a_lap(np.array([after, before, after]))
    assert line.is_a_lap(np.array([after, (2, -1.5), (2, 0), (-2, 0), (-2, -1.5), before, after]))


def test_a_stop_that_is_moved_changes_the_task_and_one_that_is_renamed_does_not():
    stored = Description.from_json(describe(load(TOUR)).to_json())

    def differences(task):
        assert describe(load(task)).conflicts(stored) == []
        return describe(load(task)).differences(stored)

    assert differences(TOUR | {"tour": [SHELF | {"name": "rack", "wait": 9}, BENCH]}) == []
    assert differences(TOUR | {"tour": [SHELF, BENCH | {"y": 1.9}]}) == [
        "stop.2 was [0.9, 1.7, 2.9], is [0.9, 1.9, 2.9]"
    ]
    assert differences(LAPS | {"model": TOUR["model"]}) == ["the task was a tour, is laps"]
