"""What is made of a series of scans."""

from dataclasses import replace

import numpy as np
import pytest
from sights import Sights, walker, walls
from support import box, circle

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.perception.cloud import Cloud
from mm_lmpc_ros.perception.map_of_dynamics import MapOfDynamics
from mm_lmpc_ros.perception.obstacle_layer import ObstacleLayer
from mm_lmpc_ros.perception.obstacle_memory import ObstacleMemory, in_the_way, with_patches
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.perception.scan_log import ScanLog, read_scans
from mm_lmpc_ros.world.body import Disc

CRATE = box(2.9, 0.7, 3.7, 1.3)


def perceived(sights, scans):
    perception = ObstacleLayer(sights.scenario.world, Cloud(), MapOfDynamics(), 1, 2.5)
    for scan in scans:
        perception.take(scan)
        yield perception


def remembered(sights, memory=None, run=1, seconds=5.0):
    sights.surroundings.enter(run)
    return (memory or ObstacleMemory()).after(sights.scenario.world, sights.drive(seconds, 1.1, 0.3), run)


def test_free_space_ends_at_a_return_at_the_reach_and_at_the_edge_of_the_view_but_not_behind_a_post():
    ranges = np.full(181, np.inf)
    ranges[:30], ranges[100:104], ranges[130:160] = 1.0, np.nan, np.nan
    scan = Scan(1j, -np.pi / 2, np.pi / 180, ranges, 5.0)
    probes = {
        (-80, 0.9): True,
        (-80, 1.1): False,
        (0, 4.9): True,
        (0, 5.1): False,
        (11.5, 3): True,
        (55, 0.3): False,
        (170, 0.3): False,
    }
    points = np.array([1j + length * np.exp(1j * np.radians(degrees)) for degrees, length in probes])
    assert scan.shows_free(points).tolist() == list(probes.values())


def test_what_the_map_shows_is_not_kept_and_the_rest_is_where_it_stands():
    sights = Sights(CRATE, obstacles=[box(-1, -1.9, 7, -1.3)])
    points = remembered(sights).cloud.points
    assert len(points) > 30 and points.imag.min() > 0.6
    assert np.maximum(np.abs(points.real - 3.3) - 0.4, np.abs(points.imag - 1.0) - 0.3) == pytest.approx(0, abs=0.08)


@pytest.mark.parametrize(
    ("start", "end", "speed"),
    [((3.1, -2.3), (2.7, 2.9), 0.83), ((1.9, 0.9), (9, 0.9), 1.37), ((5.9, -0.7), (0, -0.7), 0.41)],
)
@pytest.mark.parametrize("dt", [0.05, 0.2])
def test_a_walker_is_followed_whether_it_crosses_leaves_or_comes(start, end, speed, dt):
    sights = Sights(walker(start, end, speed), CRATE | {"points": [[4, 2], [5, 2], [5, 3]]})
    *_, perception = perceived(sights, scans := sights.drive(2.5, 0.4, dt))
    (track,), way = perception.tracker.now, complex(*end) - complex(*start)
    assert abs(track.place - complex(*sights.surroundings.walkers_at(scans[-1].stamp)[0])) < 0.13
    assert abs(track.stride - speed * way / abs(way)) < 0.3 and track.radius == pytest.approx(0.23, abs=0.07)
    assert np.abs(perception.cloud.points - track.place).min() > 0.23


@pytest.mark.parametrize("seed", range(3))
def test_nothing_moves_in_clutter_that_a_robot_drives_through(seed):
    random = np.random.default_rng(seed)
    places = np.column_stack([random.uniform(0.5, 7, 50), random.uniform(0.4, 2.7, 50) * random.choice([-1, 1], 50)])
    sights = Sights(*(circle(x, y, 0.08) for x, y in places.tolist()), laser={"beams": 720, "field_of_view": 4.71})
    assert not any(perception.tracker.now for perception in perceived(sights, sights.drive(4, 1.7, pose_noise=0.01)))


@pytest.mark.parametrize("side", [0.09, 0.17])
def test_the_side_of_a_crate_does_not_move_as_it_comes_into_view(side):
    sights = Sights(box(3.1, -0.9, 3.9, -0.07))
    for _ in range(6):
        poses = [(0.97 * now, -0.07 + side * (0.97 * now - 1.3), 0.03, now, 0.012) for now in np.arange(0, 2.9, 0.1)]
        assert not any(one.tracker.now for one in perceived(sights, [sights.scan(*pose) for pose in poses]))


@pytest.mark.parametrize("late", [-0.79, -0.66, -0.52, -0.31, -0.17, 0.13])
def test_a_walker_who_turns_back_behind_another_is_not_lost(late):
    sights = Sights(walker((0.6, -0.5), (0.6, -2.1), 0.8), walker((-2.7 - late, -1.0), (4, -1.0), 1.1))
    scans = sights.drive(4.0, 0.05)
    for scan, perception in zip(scans, perceived(sights, scans), strict=True):
        place = sights.surroundings.walkers_at(scan.stamp)[:1] @ [1, 1j]
        assert scan.stamp < 1 or min(one.least_distance(place, np.zeros(1)) for one in perception.tracker.now) < 0.45


def test_a_walker_is_not_remembered_but_its_ground_is_and_it_is_expected_to_turn_where_that_ends():
    sights = Sights(walker((2.3, 0.9), (2.3, 3.1), 0.9))
    memory = ObstacleMemory().after(sights.scenario.world, sights.drive(12, 0.0, 0.3), 1)
    assert not len(memory.cloud)
    assert memory.ground.length_ahead(2.3 + 2j, 1j) == pytest.approx(1.0, abs=0.3)
    assert memory.ground.length_ahead(1.3 + 2j, 1j) is None


def test_what_stays_does_not_wear_away_and_what_has_gone_is_forgotten_only_once_it_is_seen_to_be():
    sights = Sights(CRATE | {"until_run": 6}, box(9, -1, 9.3, 1) | {"until_run": 6})
    memory = first = remembered(sights, seconds=7)
    for run in range(2, 7):
        memory = remembered(sights, memory, run, seconds=7)
    assert memory.cloud.distance(first.cloud.points).max() < 0.2
    points = remembered(sights, memory, 7, seconds=2.2).cloud.points
    assert len(points) > 20 and points.real.min() > 8.8


def test_a_stored_memory_blocks_the_paths_that_run_into_it():
    cloud = ObstacleMemory.from_json(remembered(Sights(CRATE)).to_json()).cloud
    assert not in_the_way(cloud, np.array([[0, 0], [5, 0.6]]), Disc(0.21)) and in_the_way(
        cloud, np.array([[0, 0], [5, 1.4]]), Disc(0.21)
    )


def test_routes_are_planned_inside_a_room_that_was_seen_all_round():
    sights = Sights(*walls(-1, -1.05, 2.3, 1.9))
    world = with_patches(sights.scenario.world, ObstacleMemory().after(sights.scenario.world, sights.drive(2), 1).cloud)
    assert world.gaps(np.array([[1.0, 0.0]]))[0] == pytest.approx(0.79, abs=0.07) and len(world.anchors) == 1


def test_a_log_keeps_a_bounded_number_of_scans_to_a_millimetre():
    scan, log = Sights(CRATE).scan(), ScanLog()
    scan.ranges[7] = np.nan
    for step in range(4000):
        log.add(replace(scan, stamp=0.1 * step))
    scans = read_scans(log.text)
    assert 300 <= len(scans) <= 600 and scans[-1].stamp > 398
    assert np.allclose(scans[0].ranges, scan.ranges, atol=1e-3, equal_nan=True)


@pytest.mark.parametrize(
    "text", ["{", "[[1]]", "7", '[[0,0,0,0,5,0,"AAAAAA=="]]', '[[0,NaN,0,0.1,5,0,"AAAAAA=="]]', '[[0,0,0,0.1,5,0,"A"]]']
)
def test_a_damaged_log_is_refused(text):
    with pytest.raises(InputError, match="its scans"):
        read_scans(text)
