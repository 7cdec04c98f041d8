"""Commands in the type that a robot's base expects."""

from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.nodes.base import BaseNode


class CommandOutput:
    def __init__(self, node: BaseNode[Any]) -> None:
        self._node, self._settings = node, node.settings
        self._type: Any = Twist if self._settings.command_type == "twist" else TwistStamped
        if self._settings.command_type == "ackermann":
            try:
                from ackermann_msgs.msg import AckermannDriveStamped
            except ImportError:
                raise InputError(
                    "parameter command_type: 'ackermann' needs ackermann_msgs, which is not installed"
                ) from None
            self._type = AckermannDriveStamped
        self._publisher = node.create_publisher(self._type, self._settings.command_topic, 1)

    def send(self, speed: float = 0.0, yaw_rate: float = 0.0, steering: float = 0.0) -> None:
        message = self._type()
        if self._type is not Twist:
            message.header.stamp, message.header.frame_id = (
                self._node.get_clock().now().to_msg(),
                self._settings.command_frame,
            )
        if self._settings.command_type == "ackermann":
            message.drive.speed, message.drive.steering_angle = float(speed), float(steering)
        else:
            twist = getattr(message, "twist", message)
            twist.linear.x, twist.angular.z = float(speed), float(yaw_rate)
        self._publisher.publish(message)

    def send_last(self) -> None:
        """Zero, and time for it to arrive before the process ends."""
        self.send()
        self._publisher.wait_for_all_acked(Duration(seconds=0.5))

    def fault(self) -> str:
        """Why commands would go unheard, or nothing."""
        topic = self._publisher.topic_name
        kinds = {info.topic_type for info in self._node.get_subscriptions_info_by_topic(topic)}
        if others := sorted(kind for kind in kinds if kind.rpartition("/")[2] != self._type.__name__):
            return f"a subscriber of {topic} expects {others[0]}, but {self._type.__name__} is sent; set command_type"
        return "" if kinds else f"nobody subscribes to {topic}"
