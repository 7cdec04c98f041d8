"""Commands in the type that a robot's base expects."""

from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.node import Node

from mm_lmpc_ros.errors import InputError


class CommandOutput:
    """The publisher of a base's commands, as Twist, TwistStamped or AckermannDriveStamped."""

    def __init__(self, node: Node, topic: str, command_type: str, frame: str) -> None:
        """Raises InputError if `command_type` is `ackermann` and ackermann_msgs is not installed."""
        self._node, self._is_ackermann, self._frame = node, command_type == "ackermann", frame
        self._type: Any = Twist if command_type == "twist" else TwistStamped
        if self._is_ackermann:
            try:
                from ackermann_msgs.msg import AckermannDriveStamped
            except ImportError:
                raise InputError(
                    "parameter command_type: 'ackermann' needs ackermann_msgs, which is not installed"
                ) from None
            self._type = AckermannDriveStamped
        self._publisher = node.create_publisher(self._type, topic, 1)
        self.topic: str = self._publisher.topic_name  # in full, after remapping

    def send(
        self, stamp: Any, speed: float = 0.0, sideways: float = 0.0, yaw_rate: float = 0.0, steering: float = 0.0
    ) -> None:
        """Publish a command, zero by default: `speed` and `sideways` in m/s, `yaw_rate` in rad/s, `steering` in rad."""
        message = self._type()
        if self._type is not Twist:
            message.header.stamp, message.header.frame_id = stamp, self._frame
        if self._is_ackermann:
            message.drive.speed, message.drive.steering_angle = float(speed), float(steering)
        else:
            twist = getattr(message, "twist", message)
            twist.linear.x, twist.linear.y, twist.angular.z = float(speed), float(sideways), float(yaw_rate)
        self._publisher.publish(message)

    def send_last(self, stamp: Any) -> None:
        """Publish zero, and wait up to 0.5 s for it to arrive before the process ends."""
        self.send(stamp)
        self._publisher.wait_for_all_acked(Duration(seconds=0.5))

    @property
    def is_heard(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def fault(self) -> str:
        """The reason why commands would not reach the base, or "" if there is none."""
        kinds = {info.topic_type for info in self._node.get_subscriptions_info_by_topic(self.topic)}
        if others := sorted(kind for kind in kinds if kind.rpartition("/")[2] != self._type.__name__):
            sent = self._type.__name__
            return f"a subscriber of {self.topic} expects {others[0]}, but {sent} is sent; set command_type"
        return "" if kinds else f"nobody subscribes to {self.topic}"
