from math import nan, pi

import pytest

from mm_lmpc_ros.dynamics.motion import Motion
from mm_lmpc_ros.robot.localizer import Localizer
from mm_lmpc_ros.robot.now import Now
from mm_lmpc_ros.robot.settings import LocalizationSettings
from mm_lmpc_ros.robot.twist_gate import TwistGate


def localizer(needs_map=False, **settings):
    return Localizer(LocalizationSettings(**settings), needs_map)


def feed(target, time, pose=None, speed=1.0, frames=("odom", "base_link"), stamp=None):
    target.on_odometry(
        Motion(time if stamp is None else stamp, pose or (speed * time, 0.0, 0.0), speed, 0.0), *frames, Now(time, time)
    )
    return target.fault(Now(time, time))


def test_a_late_pose_is_matched_with_the_odometry_of_its_own_time():
    target = localizer(pose_source="pose")
    assert [feed(target, step / 10) for step in range(11)][-1].startswith("no pose in the frame 'map'")
    target.on_pose(0.45, (10.0, 20.0, pi / 2), "map")
    assert target.motion(Now(1.05, 1.05)).pose == pytest.approx((10.0, 20.6, pi / 2))


def test_a_small_correction_passes_and_a_large_one_is_a_jump():
    target = localizer(pose_source="tf")
    feed(target, 0.0)
    for stamp, shift, shock in ((1, 5.0, ""), (2, 5.1, ""), (3, 5.6, "pose jump"), (4, nan, "the pose is not finite")):
        target.on_transform(stamp, (shift, 0.0, 0.0), "map")
        assert target.take_shock().partition(":")[0] == shock


def test_a_yaw_that_wraps_is_no_jump():
    target = localizer()
    for time, yaw in ((0.0, 3.13), (0.02, -3.13)):
        feed(target, time, (0.0, 0.0, yaw), speed=0.0)
    assert not target.take_shock()


def test_odometry_whose_stamp_stands_still_is_stale():
    target = localizer()
    assert [feed(target, time, stamp=0.0)[:5] for time in (0.0, 0.1, 0.2)] == ["", "", "stale"]


@pytest.mark.parametrize(("speed", "fault"), [(0.0, ""), (1.0, "stale state: no fresh pose from 'amcl_pose'")])
def test_a_pose_grows_old_only_while_the_robot_moves(speed, fault):
    target = localizer(pose_source="pose", pose_timeout=1.0)
    feed(target, 0.0)
    target.on_pose(0.0, (0.0, 0.0, 0.0), "map")
    assert [feed(target, step / 10, speed=speed) for step in range(1, 20)][-1] == fault


@pytest.mark.parametrize(
    ("target", "frames", "words"),
    [
        (
            localizer(base_frame="base_footprint"),
            ("odom", "base_link"),
            "'base_link' where base_frame is 'base_footprint'",
        ),
        (localizer(), ("odom", "odom"), "must be in the robot's own frame"),
        (localizer(needs_map=True), ("odom", "base_link"), "set pose_source"),
    ],
)
def test_frames_are_checked(target, frames, words):
    assert words in feed(target, 0.0, frames=frames)


def test_a_pose_from_another_clock_is_named_unless_it_is_the_latched_first():
    target = localizer(pose_source="pose")
    feed(target, 100.0, speed=0.0)
    target.on_pose(5.0, (0.0, 0.0, 0.0), "map")
    assert not target.fault(Now(100.0, 100.0))
    target.on_pose(6.0, (0.0, 0.0, 0.0), "map")
    assert "mismatched clocks: the pose" in target.fault(Now(100.0, 100.0))


def standing(target, begin, end):
    return [feed(target, step / 10, speed=0.0) for step in range(round(10 * begin), round(10 * end) + 1)][-1]


@pytest.mark.parametrize("offset", [-37.0, -1.3, 0.9, 41.0])
def test_poses_from_another_clock_are_named_and_the_robot_is_free_again_once_they_stop(offset):
    target = localizer(pose_source="pose")
    standing(target, 90, 100)
    target.on_pose(50.0 if offset < 0 else 100.0, (0.0, 0.0, 0.0), "map")
    for time in (100.1, 100.2, 100.3):
        standing(target, time, time)
        target.on_pose(time + offset, (0.0, 0.0, 0.0), "map")
    assert "mismatched clocks: the pose" in standing(target, 100.4, 102) and target.needs_fresh_pose
    assert standing(target, 102.1, 102.5) == ""
    target.on_pose(102.5, (0.1, 0.0, 0.0), "map")
    assert target.motion(Now(102.5, 102.5)).pose[0] == pytest.approx(0.1) and not target.needs_fresh_pose


def test_a_pose_from_before_the_odometry_gives_way_to_a_fresh_one_without_a_jump():
    target = localizer(pose_source="pose", jump_distance=0.1)
    standing(target, 100, 101)
    target.on_pose(63.0, (-0.24, 0.0, 0.0), "map")
    assert target.needs_fresh_pose and not standing(target, 101.1, 101.1)
    target.expects_fresh_pose = True
    assert "a fresh one has been asked for" in standing(target, 101.2, 101.2)
    target.on_pose(101.17, (0.0, 0.0, 0.0), "map")
    assert not (target.take_shock() or target.needs_fresh_pose or standing(target, 101.3, 101.3))
    assert target.motion(Now(101.3, 101.3)).pose == pytest.approx((0, 0, 0))


@pytest.mark.parametrize(("speed", "yaw_rate"), [(0.21, -125.7), (310.0, 0.4), (-77.0, 125.7)])
def test_a_twist_that_cannot_be_is_replaced_by_what_the_poses_show_and_hides_no_jump(speed, yaw_rate):
    target = Localizer(LocalizationSettings(), False, TwistGate.for_limits(0.22, 2.84))
    target.on_odometry(Motion(1.0, (0.0, 0.0, 3.13), 0.21, 0.4), "odom", "base", Now(1.0, 1.0))
    pose = (-0.0105, 0.0001, 3.15 - 2 * pi)
    target.on_odometry(Motion(1.05, pose, speed, yaw_rate), "odom", "base", Now(1.05, 1.05))
    assert (target.odometry.speed, target.odometry.yaw_rate) == pytest.approx((0.21, 0.4), abs=1e-3)
    assert not target.take_shock() and target.gated == 1
    target.on_odometry(Motion(1.1, (-3.0, 0.0, 3.17), speed, yaw_rate), "odom", "base", Now(1.1, 1.1))
    assert target.take_shock().startswith("pose jump")
