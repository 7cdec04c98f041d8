"""Feeds a Localizer from a robot's topics."""

import time
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.time import Time

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.nodes import convert
from mm_lmpc_ros.nodes.base import LATCHED, BaseNode
from mm_lmpc_ros.robot.localizer import Localizer, Now

# A best-effort subscription matches both kinds of publisher, and only the newest message matters.
_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


def now(node: BaseNode[Any]) -> Now:
    return Now(time.monotonic(), node.get_clock().now().nanoseconds / 1e9)


class Localization:
    def __init__(self, node: BaseNode[Any], localizer: Localizer) -> None:
        self._node, self._localizer, self._settings = node, localizer, node.settings
        self._early_pose: Any = None
        node.create_subscription(Odometry, self._settings.odom_topic, self._on_odometry, _NEWEST)
        if self._settings.pose_source == "tf":
            self._listen_to_tf()
        elif self._settings.pose_source != "none":
            self._pose_type = PoseStamped if self._settings.pose_source == "pose" else PoseWithCovarianceStamped
            node.create_subscription(self._pose_type, self._settings.pose_topic, self._on_pose, _NEWEST)
            self._search = node.every(0.5, self._look_for_latched_pose)

    def _on_odometry(self, message: Any) -> None:
        self._localizer.on_odometry(
            convert.from_odometry(message), message.header.frame_id, message.child_frame_id, now(self._node)
        )
        if self._early_pose:
            self._on_pose(self._early_pose)

    def _on_pose(self, message: Any) -> None:
        pose, header = getattr(message.pose, "pose", message.pose), message.header
        used = self._localizer.on_pose(
            convert.from_stamp(header.stamp), convert.from_pose(pose.position, pose.orientation), header.frame_id
        )
        self._early_pose = None if used else message

    def _look_for_latched_pose(self) -> None:
        """AMCL publishes only while the robot moves, so a standing robot's pose is the latched one."""
        publishers = self._node.get_publishers_info_by_topic(self._node.resolve_topic_name(self._settings.pose_topic))
        if any(info.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for info in publishers):
            self._node.create_subscription(self._pose_type, self._settings.pose_topic, self._on_pose, LATCHED)
            self._search.cancel()

    def _listen_to_tf(self) -> None:
        try:
            import tf2_ros
        except ImportError:
            raise InputError("parameter pose_source: 'tf' needs the package tf2_ros, which is not installed") from None
        buffer = tf2_ros.Buffer(node=self._node)
        self._listener = tf2_ros.TransformListener(buffer, self._node)

        def look_up() -> None:
            try:
                found = buffer.lookup_transform(self._settings.map_frame, self._localizer.odom_frame or "odom", Time())
            except tf2_ros.TransformException:
                return
            # A static transform has the stamp 0, and is always fresh.
            stamp = convert.from_stamp(found.header.stamp) or now(self._node).ros
            correction = convert.from_pose(found.transform.translation, found.transform.rotation)
            self._localizer.on_transform(stamp, correction, found.header.frame_id)

        self._node.every(0.05, look_up)
