"""Ways round a cloud."""

import numpy as np
import pytest
from support import box

from mm_lmpc_ros.arrays import arc_length, as_rows
from mm_lmpc_ros.perception.cloud import Cloud
from mm_lmpc_ros.perception.seen_world import SeenWorld
from mm_lmpc_ros.planning.detour import Request, find_detour
from mm_lmpc_ros.world.obstacles.polygon import Polygon
from mm_lmpc_ros.world.world import World

RADIUS = 0.31


def world_of(*lines, mapped=()):
    points = np.concatenate([np.linspace(one, other, int(abs(other - one) / 0.03) + 2) for one, other in lines])
    return SeenWorld(World([Polygon(**one) for one in mapped], None, RADIUS), Cloud(points, *np.ones((4, len(points)))))


def searched(world, goal, turning_radius=0.0, heading=0.0):
    """The path or None, and the largest share of work between two yields."""
    request = Request(
        np.array([0j]), heading, turning_radius, np.array([goal]), np.zeros(1), np.zeros(0, dtype=complex)
    )
    search, shares = find_detour(world, request), []
    try:
        while True:
            shares.append(next(search))
    except StopIteration as done:
        return done.value and as_rows(done.value[0]), max(shares)


def test_the_way_round_a_wall_is_nearly_the_shortest_and_keeps_room_and_comes_in_small_shares():
    world = world_of((2 - 3.1j, 2 + 1.3j), mapped=[box(1.9, 2.9, 2.1, 9)])
    path, share = searched(world, 4.1 + 0j)
    assert path[0] == pytest.approx([0, 0]) and path[-1] == pytest.approx([4.1, 0])
    assert world.clearance(path).min() > 0.12 and arc_length(path)[-1] < 1.06 * 2 * np.hypot(2.05, 1.3 + RADIUS + 0.2)
    assert share < 3000


@pytest.mark.parametrize("turn", [0.0, 0.37, 0.79])
@pytest.mark.parametrize(("spare", "is_open"), [(0.035, True), (-0.03, False)])
def test_a_gap_is_taken_if_the_robot_fits_however_it_lies_to_the_grid(turn, spare, is_open):
    half, turned = RADIUS + spare, np.exp(1j * turn)
    corners = [1.73 + 1j * (0.41 + half), 1.73 + 2j, -1 + 2j, -1 - 2j, 1.73 - 2j, 1.73 + 1j * (0.41 - half)]
    world = world_of(*zip(turned * np.array(corners[:-1]), turned * np.array(corners[1:]), strict=True))
    path, _ = searched(world, 3.3 * turned)
    assert (path is not None) == is_open
    assert path is None or world.clearance(path).min() > 0.6 * spare


def test_a_way_that_is_many_times_the_straight_one_is_found():
    path, _ = searched(world_of((0.7 - 13j, 0.7 + 11j)), 1.5 + 0j)
    assert 22 < arc_length(path)[-1] < 25


def test_a_car_is_not_sent_into_its_turning_circle():
    path, _ = searched(world_of((9 + 9j, 9 + 9.1j)), -1 + 0.1j, turning_radius=0.8)
    assert path[:, 0].max() > 0.5 and arc_length(path)[-1] > 3.5
