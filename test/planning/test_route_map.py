"""The graph that is built once gives the routes that a search from scratch does."""

import numpy as np
import pytest
from standin_plants import ROVER
from support import box

from benchmarks.common import load
from benchmarks.halls import hall, random_goals
from mm_lmpc_ros.arrays import arc_length
from mm_lmpc_ros.planning.route_map import RouteMap
from mm_lmpc_ros.planning.routes import find_routes
from mm_lmpc_ros.task.loading import load_without_task


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_its_routes_are_clear_and_as_short_as_those_found_from_scratch(seed):
    world, goals = load_without_task(task := hall(seed)).world, random_goals(task, seed)
    route_map = RouteMap(world, [0.05])
    for _ in range(4):
        start, goal = (np.array([place["x"], place["y"]]) for place in (next(goals), next(goals)))
        found, expected = route_map.routes(start, goal, 3), find_routes(world, start, goal, 0.05, 3)
        assert [arc_length(one)[-1] for one in found] == pytest.approx([arc_length(one)[-1] for one in expected])
        assert len(found) == 3 and all(world.clearance(route).min() > 0.02 for route in found)


def test_it_takes_a_smaller_margin_only_if_it_must_and_keeps_off_avoided_places():
    world = load(ROVER | {"obstacles": [box(2, 0.22, 4, 1), box(2, -1.4, 4, -0.22)]}).world
    ends = np.array([0.0, 0.0]), np.array([6.0, 0.0])

    def side(margins, avoided=()):
        return np.interp(3.0, *RouteMap(world, margins).routes(*ends, 1, avoided)[0].T)

    assert side([0.1, 0.02]) > 1 and side([0.02]) == 0
    assert side([0.02], [3 + 0j]) > 1 and side([0.02], [3 + 0j, 3 + 1.2j]) < -1.4
