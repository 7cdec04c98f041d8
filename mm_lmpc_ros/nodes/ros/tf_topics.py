"""`/tf` and `/tf_static`, where their message type is installed. The ROS wheels do not have it."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from mm_lmpc_ros.world.frames import FrameTree

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None

HAS_TF = TFMessage is not None
_DEPTH = 100  # as tf2 has it
_MEMORY = 200  # samples of each link


def listen_to_tf(node: Node, static_only: bool) -> list[FrameTree]:
    """TF trees that keep themselves up to date: that of the node's namespace, as Nav2 has it, and the global one."""
    is_one = all(node.resolve_topic_name(name) == node.resolve_topic_name(f"/{name}") for name in ("tf", "tf_static"))
    return [_tree(node, prefix, static_only) for prefix in (["/"] if is_one else ["", "/"])]


def _tree(node: Node, prefix: str, static_only: bool) -> FrameTree:
    tree = FrameTree(_MEMORY)

    def take(static: bool) -> Callable[[Any], None]:
        def on_message(message: Any) -> None:
            for transform in message.transforms:
                tree.add(transform, static)

        return on_message

    latched = QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    node.create_subscription(TFMessage, f"{prefix}tf_static", take(static=True), latched)
    if not static_only:
        node.create_subscription(TFMessage, f"{prefix}tf", take(static=False), _DEPTH)
    return tree


def tf_sender(node: Node) -> Callable[[Any], None]:
    """A function that publishes a `TransformStamped` on `/tf`."""
    publisher = node.create_publisher(TFMessage, "/tf", _DEPTH)
    return lambda transform: publisher.publish(TFMessage(transforms=[transform]))
