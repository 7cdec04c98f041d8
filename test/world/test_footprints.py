"""A robot that is a polygon."""

import numpy as np
import pytest
import shapely
from support import box, circle

from benchmarks.common import load
from benchmarks.layouts import write_map
from benchmarks.shapes import least_gap, outlines, shaped_task
from mm_lmpc_ros.arrays import as_complex, as_rows
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.perception.cloud import Cloud
from mm_lmpc_ros.perception.seen_world import SeenWorld
from mm_lmpc_ros.planning.clearance_lookup import ERROR, ClearanceLookup
from mm_lmpc_ros.world.body import Footprint
from mm_lmpc_ros.world.nearness import footprint_contacts

CART = [[0.83, 0.21], [-0.11, 0.21], [-0.11, -0.19], [0.83, -0.19]]
FORK = [[0.6, 0.3], [-0.2, 0.3], [-0.2, -0.3], [0.6, -0.3], [0.6, -0.2], [0.1, -0.2], [0.1, 0.2], [0.6, 0.2]]
MODEL = {"type": "unicycle", "dt": 0.1, "max_speed": 0.9, "max_acceleration": 1.1, "max_yaw_rate": 1.3}


def task(footprint, *obstacles, **keys):
    ends = {"start": {"x": -7, "y": 0}, "goal": {"x": 7, "y": 0}}
    return {"model": MODEL | {"footprint": footprint}, **ends, "obstacles": list(obstacles)} | keys


@pytest.mark.parametrize(
    "written",
    [
        "[ [0.83, 0.21], [-0.11, 0.21], [-0.11, -0.19], [0.83, -0.19] ]",
        "[[.83,+.21],[-.11,21e-2],\n [-0.11,-0.19],[0.83,-0.19],]",
        [*CART, CART[0]],
        CART[::-1],
    ],
)
def test_a_footprint_is_read_as_nav2_writes_it(written):
    body = load(task(written)).world.body
    assert sorted(as_rows(body.corners).tolist()) == sorted(CART)
    assert (body.inner_radius, body.half_width) == pytest.approx((0.11, 0.2), abs=1e-3)


def test_nav2s_empty_footprint_leaves_the_radius():
    assert load(task("[]") | {"model": MODEL | {"footprint": "[]", "radius": 0.3}}).world.body.outer_radius == 0.3


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"model": MODEL | {"footprint": CART, "radius": 0.3}}, "footprint: give either this or a radius"),
        ({"model": MODEL | {"footprint": CART[:2]}}, "footprint: .*at least 3"),
        ({"model": MODEL | {"footprint": [CART[0], CART[2], CART[1], CART[3]]}}, "crosses itself"),
        ({"model": MODEL | {"footprint": "0.3, 0.2"}}, "must be a list of corners"),
        ({"model": MODEL | {"footprint": "[[1, 1], [0, 1], [0, one]]"}}, "footprint.*number"),
        ({"learning": {"terminal_set": "sampled"}}, "footprint: needs the hull"),
        ({"obstacles": [circle(-6.1, 0.2, 0.1)]}, r"start .* at the yaw 0, its footprint reaches into obstacles\[0\]"),
        ({"obstacles": [box(6, 0.17, 8, 1), box(6, -1, 8, -0.17)]}, "goal .* its footprint fits at no yaw"),
    ],
)
def test_a_footprint_that_cannot_be_used_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        load(task(CART) | changes)


def test_a_goal_without_a_yaw_needs_only_one_that_fits():
    assert load(task(CART, box(7.23, -2, 8, 2), box(6, -2, 6.77, 2))).world.footprint


def test_a_footprint_beside_the_origin_is_joined_to_it():
    on_the_neck, in_the_fork = Footprint(np.add(FORK, [-0.2, 0])).distance(np.array([-0.05 + 0j, 0.3 + 0j]))
    assert on_the_neck < 0 and in_the_fork == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("pole", "poses"),
    [
        ((0.55, 0.57), [[0, 0, 0], [0, 0, 1.6]]),
        ((0.0, -0.8), [[0, 0, -3.0], [0, 0, -0.2]]),
        ((1.3, 0.02), [[0, 0, 0], [2.1, 0, 0]]),
        ((0.3, 0.6), [[0, 0, 0], [0, 1.2, 0]]),
    ],
    ids=["turning", "turning far", "leaping", "sliding"],
)
def test_a_pole_that_is_swept_over_between_two_clear_poses_is_hit(pole, poses):
    world, poses = load(task(CART, circle(*pole, 0.004))).world, np.array(poses, dtype=float)
    assert world.gaps(poses).min() > 0.1
    assert world.first_contact(poses) == 0 and world.clearance(poses)[0] < 0


def test_a_turn_across_pi_goes_the_short_way_and_a_fork_goes_round_a_post():
    assert load(task(CART, circle(0.7, 0, 0.1))).world.first_contact(np.array([[0, 0, 3.1], [0, 0, -3.1]])) is None
    world = load(task(FORK, circle(0.4, 0.01, 0.15))).world
    assert world.clearance(np.array([[-1.0, 0, 0], [0, 0, 0]]))[0] == pytest.approx(0.04, abs=1e-3)


def test_a_map_is_met_by_the_corners_too(tmp_path):
    blocked = np.zeros((80, 120), dtype=bool)
    blocked[52, 70] = True
    ends = {"start": {"x": 1, "y": 2}, "goal": {"x": 5, "y": 2}}
    world = load(task(CART, map=str(write_map(tmp_path, blocked)), **ends)).world
    assert [world.first_contact(np.array([[3, 2, 0], [3, 2, yaw]])) for yaw in (0.4, 1.4)] == [None, 0]


def some_steps(seed):
    """A task with a footprint and obstacles, and steps from near its start, of which some hit."""
    content, random = shaped_task(seed), np.random.default_rng(seed)
    scenario = load(content)
    firsts = scenario.start[:3] + random.normal(0, [0.25, 0.25, 0.6], (40, 3))
    steps = np.stack([firsts, firsts + random.normal(0, [0.07, 0.07, 0.15], (40, 3))], axis=1)
    return content, scenario.world, steps


@pytest.mark.parametrize("seed", [22, 30, 50, 58, 86])
def test_the_sweep_its_contacts_and_the_gauge_agree_with_many_poses_along_it(seed):
    content, world, steps = some_steps(seed)
    clearance_lookup, near = ClearanceLookup(world, 0.3, is_exact=False), 0
    for poses in steps:
        true = least_gap(content, np.linspace(*poses, 60))
        assert (world.first_contact(poses) is not None) == (true <= 0) or abs(true) < 1e-3
        if 0.01 < true < 0.25:
            near += 1
            assert world.clearance(poses)[0] == pytest.approx(true, abs=1e-3)
            # The pose that it begins in cannot be changed, and its sides are left out.
            found = min(footprint_contacts(world, world.footprint, poses, 0.3).gaps.min(), world.gaps(poses[:1])[0])
            assert found == pytest.approx(true, abs=0.008)
            assert clearance_lookup.gaps(poses, np.arange(2), -1.0).min() == pytest.approx(
                world.gaps(poses).min(), abs=2 * ERROR
            )
    assert near > 3


@pytest.mark.parametrize("corners", [CART, FORK])
def test_its_discs_cover_it_closely(corners):
    body = Footprint(corners)
    (centres, radius), (shape,) = body.discs, outlines({"footprint": corners}, np.zeros((1, 3)))
    points = as_complex(shapely.get_coordinates(shape.segmentize(0.01)))
    assert np.abs(points[:, None] - centres).min(axis=1).max() <= radius + 1e-9 < 0.65 * body.outer_radius


def test_what_a_laser_has_seen_is_met_by_the_footprint():
    world = SeenWorld(load(task(CART)).world, Cloud(np.array([0.55 + 0.57j]), *np.zeros((4, 1))))
    assert world.gaps(np.array([[0, 0.1, 0]]))[0] == pytest.approx(0.26)
    assert [world.first_contact(np.array([[0, 0, 0], [0, 0, yaw]])) for yaw in (0.3, 1.6)] == [None, 0]
