"""The speeds that a scan and the tracked obstacles in it allow."""

import numpy as np
import pytest
from sights import Sights, walker
from support import box

from mm_lmpc_ros.perception.cloud import Cloud
from mm_lmpc_ros.perception.map_of_dynamics import MapOfDynamics
from mm_lmpc_ros.perception.obstacle_layer import ObstacleLayer
from mm_lmpc_ros.perception.occlusion import occluded_regions
from mm_lmpc_ros.perception.tracked_obstacle import TrackedObstacle
from mm_lmpc_ros.safety.braking_trajectory import Brakes, BrakingTrajectory, Pace
from mm_lmpc_ros.world.body import Disc

BRAKES, RADIUS = Brakes(reaction=0.13, deceleration=1.1), 0.21
SPEEDS = np.linspace(1.1, 0.9, 5)


def way(sign=1, speed=1.0, turn=0.0):
    yaws = turn * 0.1 * np.arange(31)
    places = np.cumsum(np.append(0, 0.1 * speed * np.exp(1j * yaws[1:])))
    return BrakingTrajectory(np.column_stack([places.real, places.imag, yaws]), 0.1, sign, Disc(RADIUS), BRAKES)


def stopping_distance(speed):
    return speed * BRAKES.reaction + speed**2 / (2 * BRAKES.deceleration)


@pytest.mark.parametrize(("things", "laser", "sight"), [([], {"range": 1.7}, 1.7), ([box(2.3, -1, 3, 1)], {}, 2.3)])
def test_it_can_stop_within_what_it_sees(things, laser, sight):
    speed = way().speed_within_sight(Sights(*things, laser=laser | {"noise": 0}).scan())
    assert sight - RADIUS - 0.06 < stopping_distance(speed) <= sight - RADIUS


def test_a_corner_that_hides_the_way_slows_it():
    scan = Sights(box(-1, 0.3, 0.7, 4)).scan()
    assert way(turn=0.9).speed_within_sight(scan) < 0.6 * way().speed_within_sight(scan)


@pytest.mark.parametrize(("width", "may_reverse"), [(4.71, False), (6.283, True)])
def test_it_does_not_reverse_into_what_it_cannot_see(width, may_reverse):
    assert (way(-1).speed_within_sight(Sights(laser={"field_of_view": width}).scan()) > 0) == may_reverse


def test_someone_who_has_just_crossed_may_turn_back_unless_the_ground_is_known_to_go_on():
    leaving = {"place": 0.9 + 0.75j, "velocity": 1j, "radius": 0.23, "stride": 1j}
    assert way().speed_among([TrackedObstacle(**leaving)], SPEEDS, True) < 1.0
    assert way().speed_among([TrackedObstacle(**leaving, ground_ahead=2.3)], SPEEDS, True) == np.inf


def test_it_waits_beside_a_way_that_it_cannot_get_across_in_time():
    coming = TrackedObstacle(1.15 - 2.3j, 1j, 0.23, 1j, np.inf)
    assert way().speed_out_of_the_way([coming], SPEEDS, Pace(0.5, 0.5)) == np.inf
    nearer = TrackedObstacle(1.15 - 1.5j, 1j, 0.23, 1j, np.inf)
    assert way().speed_out_of_the_way([nearer], SPEEDS, Pace(1.0, 1.0)) < 1.1


@pytest.mark.parametrize(("hardest", "carries_on"), [(0.0, False), (6.1, True)])
def test_it_keeps_going_if_its_hardest_stop_would_end_in_front_of_someone(hardest, carries_on):
    places = np.column_stack([0.31 * np.arange(31), np.zeros((31, 2))])
    fast = BrakingTrajectory(places, 0.1, 1, Disc(RADIUS), Brakes(0.13, 2.3, hardest))
    crossing = TrackedObstacle(0.9 - 0.7j, 0.6j, 0.23, 0.6j)
    assert fast.speed_among([crossing], np.linspace(3.2, 2.9, 5), False) == 0
    assert fast.must_carry_on([crossing], np.linspace(3.2, 2.9, 5)) == carries_on


def test_it_never_keeps_going_at_someone_head_on():
    assert not way().must_carry_on([TrackedObstacle(1.3 + 0.03j, -0.9, 0.23, -0.9)], SPEEDS)


def test_a_car_keeps_room_before_a_box_but_not_before_a_person_its_goal_or_the_end_of_its_range():
    boxed = Sights(box(2.3, -1, 3, 1), laser={"noise": 0}).scan()
    speed = way().speed_short_of_a_corner(boxed, [], 0.77, within=9.0)
    assert stopping_distance(speed) == pytest.approx(2.3 - RADIUS - 0.77, abs=0.06)
    assert way().speed_short_of_a_corner(boxed, [TrackedObstacle(2.5, 0.6j, 0.23)], 0.77, within=9.0) == np.inf
    assert way().speed_short_of_a_corner(boxed, [], 0.77, within=1.3) == np.inf
    assert way().speed_short_of_a_corner(Sights(laser={"range": 1.7}).scan(), [], 0.77, within=9.0) == np.inf


def test_someone_too_slow_and_far_to_be_seen_moving_is_still_allowed_for():
    sights = Sights(walker((4.1, -0.9), (4.1, 1.9), 0.31))
    lane = MapOfDynamics(4.1 + 1j * np.arange(-0.9, 1.9, 0.1))
    perception = ObstacleLayer(sights.scenario.world, Cloud(), lane, run=1, trusted_within=2.5)
    for scan in sights.drive(2.0, dt=0.05, pose_noise=0.003):
        perception.take(scan)
    assert not perception.tracker.now
    assert occluded_regions(perception, scan, 0.03).distance(np.array([4.1 + 0j]), 1.0)[0] < 0.05
