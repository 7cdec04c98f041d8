"""`pose_source: tf` where the odometry's topic and TF's odom -> base are not the same."""

from math import cos, sin

import pytest
from builtin_interfaces.msg import Time

from mm_lmpc_ros.dynamics.motion import Motion, compose, travel
from mm_lmpc_ros.nodes.ros.convert import to_transform
from mm_lmpc_ros.robot.localizer import Localizer
from mm_lmpc_ros.robot.now import Now
from mm_lmpc_ros.robot.settings import RobotSettings
from mm_lmpc_ros.robot.tf_poses import TfPoses
from mm_lmpc_ros.world.frames import FrameTree

ODOM_IN_MAP = (2.0, -1.0, 0.7)


def circling(seconds, speed=0.5, yaw_rate=0.4):
    turn = yaw_rate * seconds
    return speed / yaw_rate * sin(turn), speed / yaw_rate * (1 - cos(turn)), turn


class Stack:
    """A filter at 30 Hz that comes 40 ms late, a perfect localiser at 5 Hz, and wheels at 50 Hz that drift."""

    def __init__(self, ahead=1.0, wheel_frame="odom", filters_clock=0.0):
        settings, self.tree = RobotSettings(pose_source="tf", pose_timeout=2.0), FrameTree(200)
        self.localizer, self._ahead, self._wheel_frame = Localizer(settings, True), ahead, wheel_frame
        self._filters_clock, self.epoch = filters_clock, 100.0
        self._poses, self._ticks, self.odom_in_map = TfPoses(settings, self.localizer, [self.tree]), 0, ODOM_IN_MAP

    def _send(self, seconds, parent, child, pose):
        stamp = Time(sec=int(seconds + self.epoch), nanosec=int((seconds + self.epoch) % 1 * 1e9))
        self.tree.add(to_transform(stamp, parent, child, pose), static=False)

    def run(self, seconds, has_filter=True, has_localiser=True):
        """Returns the pose's error after them."""
        for _ in range(round(300 * seconds)):
            self._ticks += 1
            time = self._ticks / 300
            self.now = Now(time, self.epoch + time)
            if self._ticks % 6 == 0:
                wheels = Motion(self.now.ros, circling(time, 0.55, 0.47), 0.55, 0.47)
                self.localizer.on_odometry(wheels, self._wheel_frame, "base", self.now)
            if self._ticks % 10 == 0 and has_filter and time > 0.04:
                self._send(time - 0.04 + self._filters_clock, "odom", "base", circling(time - 0.04))
            if self._ticks % 60 == 0 and has_localiser:
                self._send(time + self._ahead, "map", "odom", self.odom_in_map)
            if self._ticks % 15 == 0:
                self._poses.update(self.now.ros)
        return travel(compose(self.odom_in_map, circling(time)), self.localizer.motion(self.now).pose)


@pytest.mark.parametrize("ahead", [1.0, 0.2, 0.0, -0.15], ids="dated {} s ahead".format)
@pytest.mark.parametrize("wheel_frame", ["odom", "wheel_odom"])
def test_the_pose_is_that_of_tf_however_far_the_wheels_drift_and_a_correction_counts_at_once(ahead, wheel_frame):
    stack = Stack(ahead, wheel_frame)
    assert stack.run(7) == pytest.approx((0, 0, 0), abs=0.01)
    stack.odom_in_map = compose(ODOM_IN_MAP, (0.1, 0.05, 0.0))
    assert stack.run(0.3) == pytest.approx((0, 0, 0), abs=0.01)
    localizer = stack.localizer
    assert not (localizer.fault(stack.now) or localizer.take_shock() or localizer.lacks_base_in_tf)


@pytest.mark.parametrize("offset", [-60.0, -0.5, 0.5, 1e6])
def test_a_filter_that_stamps_by_another_clock_costs_only_its_latency(offset):
    assert Stack(filters_clock=offset).run(5) == pytest.approx((0, 0, 0), abs=0.04)


def test_a_localiser_that_does_not_outlive_a_reset_of_the_clock_goes_stale():
    stack = Stack()
    stack.run(1)
    stack.epoch = 0.0
    stack.localizer.forget_stamps()
    stack.run(3, has_localiser=False)
    assert stack.localizer.fault(stack.now) == "stale state: no fresh pose from TF"


@pytest.mark.parametrize("dead", ["has_filter", "has_localiser"])
def test_the_pose_goes_stale_when_either_link_does(dead):
    stack = Stack()
    stack.run(1)
    stack.run(1.5, **{dead: False})
    assert not stack.localizer.fault(stack.now)
    stack.run(2, **{dead: False})
    assert stack.localizer.fault(stack.now) == "stale state: no fresh pose from TF"


def test_where_tf_stops_at_the_odometrys_frame_the_topics_pose_stands_in_and_that_is_noted():
    stack = Stack()
    stack.run(1, has_filter=False)
    assert stack.localizer.motion(stack.now).pose == pytest.approx(compose(ODOM_IN_MAP, circling(1, 0.55, 0.47)))
    assert stack.localizer.lacks_base_in_tf
