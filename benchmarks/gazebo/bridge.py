"""A node with the topics that Nav2's simulation has from ros_gz_bridge, robot_state_publisher, map_server and AMCL."""

import time
from math import cos, sin
from typing import Any

import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Empty
from tf2_msgs.msg import TFMessage

from benchmarks.common import OUTSIDE
from benchmarks.gazebo.localiser import CLAIMED, Localiser
from benchmarks.gazebo.server import Server
from mm_lmpc_ros.dynamics.motion import Motion, Pose, compose, inverse
from mm_lmpc_ros.nodes.ros.base import LATCHED
from mm_lmpc_ros.nodes.ros.convert import to_transform
from mm_lmpc_ros.world.map_file import read_map

MAP = OUTSIDE.parent / "maps" / "tb3_sandbox.yaml"
_BASE, _LASER, _MOUNT = "base_footprint", "base_scan", (-0.064, 0.0, 0.0)
_DATED_AHEAD = 1.0  # s; AMCL's transform_tolerance


def _stamp(seconds: float) -> Any:
    return Time(seconds=seconds).to_msg()


def _fill(message: Any, pose: Pose) -> None:
    message.position.x, message.position.y = pose[:2]
    message.orientation.z, message.orientation.w = sin(pose[2] / 2), cos(pose[2] / 2)


def _grid() -> Any:
    layer = read_map(MAP)
    message = OccupancyGrid(data=layer.values.astype(int).ravel().tolist())
    message.header.frame_id, message.info.resolution = "map", layer.resolution
    message.info.height, message.info.width = layer.values.shape
    _fill(message.info.origin, layer.origin)
    return message


class Bridge:
    def __init__(self, server: Server, is_exact: bool) -> None:
        """If it `is_exact`, map -> odom always leads to the true pose."""
        self.node = node = rclpy.create_node("gazebo")
        self._server, self._localiser = server, None if is_exact else Localiser()
        self.now, self._due = 0.0, 0.0  # simulated time, and the steady time at which the next step is due
        self.truth: Pose = (0.0, 0.0, 0.0)
        self._odometry: Motion | None = None
        self._clock, self._tf = node.create_publisher(Clock, "/clock", 10), node.create_publisher(TFMessage, "/tf", 100)
        self._odom, self._scans = (
            node.create_publisher(Odometry, "odom", 10),
            node.create_publisher(LaserScan, "scan", 10),
        )
        self._poses = node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
        node.create_publisher(OccupancyGrid, "/map", LATCHED).publish(_grid())
        mount = to_transform(_stamp(0.0), _BASE, _LASER, _MOUNT)
        node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(TFMessage(transforms=[mount]))
        node.create_subscription(Twist, "cmd_vel", lambda twist: server.command(twist.linear.x, twist.angular.z), 1)
        node.create_service(Empty, "request_nomotion_update", self._on_request)

    def _on_request(self, _: Any, answer: Any) -> Any:
        if self._localiser:
            self._localiser.ask_again()
        return answer

    def step(self) -> None:
        """Advance the simulation, no faster than real time, and publish what is new."""
        news = self._server.step()
        now, x, y, yaw = news["T"][:4]
        self._due = max(self._due + now - self.now, time.monotonic())
        self.now, self.truth = now, (x, y, yaw)
        self._clock.publish(Clock(clock=_stamp(now)))
        if "O" in news:
            self._publish_odometry(*news["O"])
        if "S" in news:
            self._publish_scan(*news["S"])
        if self._odometry:
            self._localise(self._odometry.pose_at(now))
        rclpy.spin_once(self.node, timeout_sec=0)
        while (wait := self._due - time.monotonic()) > 0:
            rclpy.spin_once(self.node, timeout_sec=wait)

    def _publish_odometry(self, stamp: float, x: float, y: float, yaw: float, speed: float, yaw_rate: float) -> None:
        self._odometry, message = Motion(stamp, (x, y, yaw), speed, yaw_rate), Odometry(child_frame_id=_BASE)
        message.header.frame_id, message.header.stamp = "odom", _stamp(stamp)
        _fill(message.pose.pose, (x, y, yaw))
        message.twist.twist.linear.x, message.twist.twist.angular.z = speed, yaw_rate
        self._odom.publish(message)
        self._tf.publish(TFMessage(transforms=[to_transform(_stamp(stamp), "odom", _BASE, (x, y, yaw))]))

    def _publish_scan(
        self, stamp: float, first: float, increment: float, least: float, most: float, *ranges: float
    ) -> None:
        message = LaserScan(angle_min=first, angle_increment=increment, range_min=least, range_max=most, ranges=ranges)
        message.header.frame_id, message.header.stamp = _LASER, _stamp(stamp)
        self._scans.publish(message)
        if self._localiser and self._localiser.correction:  # AMCL repeats it at each scan
            self._publish_correction(self._localiser.correction)

    def _publish_correction(self, correction: Pose) -> None:
        self._tf.publish(
            TFMessage(transforms=[to_transform(_stamp(self.now + _DATED_AHEAD), "map", "odom", correction)])
        )

    def _localise(self, odometry: Pose) -> None:
        if not self._localiser:
            self._publish_correction(compose(self.truth, inverse(odometry)))
        elif (estimate := self._localiser.update(self.now, self.truth, odometry)) and self._localiser.correction:
            self._publish_correction(self._localiser.correction)
            message = PoseWithCovarianceStamped()
            message.header.frame_id, message.header.stamp = "map", _stamp(estimate[0])
            _fill(message.pose.pose, estimate[1])
            message.pose.covariance[[0, 7]] = CLAIMED**2
            self._poses.publish(message)
