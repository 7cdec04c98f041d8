from math import nan, pi

import pytest

from mm_lmpc_ros.robot.localizer import Localizer, Motion, Now
from mm_lmpc_ros.robot.settings import LocalizationSettings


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
    target.on_pose(99.0, (0.0, 0.0, 0.0), "map")
    assert "mismatched clocks: the pose" in target.fault(Now(100.0, 100.0))
