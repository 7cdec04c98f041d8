"""Feeds a Laser from a robot's topics."""

from sensor_msgs.msg import LaserScan

from mm_lmpc_ros.nodes.ros import convert
from mm_lmpc_ros.nodes.ros.base import NEWEST, Endpoints
from mm_lmpc_ros.nodes.ros.ros_time import RosTime
from mm_lmpc_ros.nodes.ros.tf_topics import HAS_TF, listen_to_tf
from mm_lmpc_ros.robot.laser import Laser


def listen_to_laser(node: Endpoints, topic: str, laser: Laser, clock: RosTime) -> None:
    if HAS_TF and laser.needs_tf:
        laser.trees = listen_to_tf(node, static_only=False)
    node.create_subscription(
        LaserScan, topic, lambda message: laser.on_sweep(convert.from_laser_scan(message), clock.now()), NEWEST
    )
