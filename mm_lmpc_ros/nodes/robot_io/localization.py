"""Feeds a Localizer from a robot's topics."""

import logging
import time
from math import inf
from typing import Any, TypeVar

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy
from std_srvs.srv import Empty

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.nodes.ros import convert
from mm_lmpc_ros.nodes.ros.base import LATCHED, NEWEST, Endpoints
from mm_lmpc_ros.nodes.ros.ros_time import RosTime
from mm_lmpc_ros.nodes.ros.tf_topics import HAS_TF, listen_to_tf
from mm_lmpc_ros.robot.localizer import Localizer
from mm_lmpc_ros.robot.settings import LocalizationSettings
from mm_lmpc_ros.robot.tf_poses import TfPoses
from mm_lmpc_ros.world.frames import stamp_seconds

log = logging.getLogger(__name__)
SettingsT = TypeVar("SettingsT", bound=LocalizationSettings)
_REFRESH_PAUSE = 1.0  # seconds between two requests for a fresh pose
_MOST_REFRESHES = 5  # in a row; each one makes a particle filter surer than it should be


def with_available_source(settings: SettingsT) -> SettingsT:
    """`settings`, with AMCL's pose topic in place of TF if tf2_msgs is missing. Raises InputError if TF is needed."""
    if HAS_TF:
        return settings
    if settings.pose_source == "tf":
        log.warning(
            "pose_source 'tf' needs tf2_msgs, which is not installed; reading '%s' instead", settings.pose_topic
        )
        settings = settings.changed(pose_source="pose_with_covariance")
    if settings.pose_frame and settings.has_pose_topic:
        raise InputError("parameter pose_frame: needs tf2_msgs, which is not installed; give pose_offset_x instead")
    return settings


class Localization:
    """The subscriptions to odometry, and to a pose topic or TF, that feed a `Localizer`."""

    def __init__(self, node: Endpoints, settings: LocalizationSettings, localizer: Localizer, clock: RosTime) -> None:
        self._node, self._settings, self._localizer, self._clock = node, settings, localizer, clock
        self._early_pose: Any = None
        node.create_subscription(Odometry, settings.odom_topic, self._on_odometry, NEWEST)
        if settings.pose_source == "tf" or localizer.mount is None:
            poses = TfPoses(settings, localizer, listen_to_tf(node, static_only=settings.has_pose_topic))
            node.every(0.05, lambda: poses.update(clock.now().ros))
        if settings.has_pose_topic:
            self._pose_type = PoseStamped if settings.pose_source == "pose" else PoseWithCovarianceStamped
            self._pose_topic = node.create_subscription(
                self._pose_type, settings.pose_topic, self._on_pose, NEWEST
            ).topic_name
            self._search = node.every(0.5, self._look_for_latched_pose)
            self._refresh = node.create_client(Empty, f"{self._pose_topic.rpartition('/')[0]}/request_nomotion_update")
            self._refreshes, self._refreshed_at = 0, -inf
            node.every(0.2, self._ask_for_fresh_pose)

    def _on_odometry(self, message: Any) -> None:
        self._localizer.on_odometry(
            convert.from_odometry(message), message.header.frame_id, message.child_frame_id, self._clock.now()
        )
        if self._early_pose:
            self._on_pose(self._early_pose)

    def _on_pose(self, message: Any) -> None:
        pose, header = getattr(message.pose, "pose", message.pose), message.header
        spread = convert.from_covariance(message.pose.covariance) if pose is not message.pose else 0.0
        used = self._localizer.on_pose(
            stamp_seconds(header.stamp), convert.from_pose(pose.position, pose.orientation), header.frame_id, spread
        )
        self._early_pose = None if used else message

    def _look_for_latched_pose(self) -> None:
        """Subscribe to a latched pose, if one is offered. AMCL publishes anew only while the robot moves."""
        publishers = self._node.get_publishers_info_by_topic(self._pose_topic)
        if any(info.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for info in publishers):
            self._node.create_subscription(self._pose_type, self._settings.pose_topic, self._on_pose, LATCHED)
            self._search.cancel()

    def _ask_for_fresh_pose(self) -> None:
        """If the localiser needs a fresh pose, call the service that makes AMCL publish although the robot stands."""
        localizer, is_due = self._localizer, time.monotonic() - self._refreshed_at > _REFRESH_PAUSE
        if not localizer.needs_fresh_pose:
            self._refreshes, localizer.expects_fresh_pose = 0, False
        elif is_due:
            localizer.expects_fresh_pose = self._refreshes < _MOST_REFRESHES and self._refresh.service_is_ready()
            if localizer.expects_fresh_pose:
                self._refresh.call_async(Empty.Request())
                self._refreshes, self._refreshed_at = self._refreshes + 1, time.monotonic()
