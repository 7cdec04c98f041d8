"""Shapes as a MarkerArray."""

import time
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import Point
from rclpy.serialization import serialize_message
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from mm_lmpc_ros.nodes.ros.base import Endpoints
from mm_lmpc_ros.nodes.ros.topics import Channel
from mm_lmpc_ros.views.markers import TEXT, Shape

_REPEAT = 1.0  # seconds
_REPEAT_RATE = 200_000  # bytes a second; a large map is repeated more rarely, to spare a robot's radio


def _colour(parts: Sequence[float]) -> Any:
    return ColorRGBA(**dict(zip("rgba", map(float, parts), strict=True)))


def to_markers(shapes: Sequence[Shape], frame: str) -> Any:
    """The shapes as a MarkerArray. It begins by deleting all, so it is the whole picture whatever a viewer saw before.

    Stamps are left at zero, which a viewer takes for the latest transform: a latched marker never grows old.
    """
    markers = [Marker(action=Marker.DELETEALL)]
    for number, shape in enumerate(shapes):
        marker = Marker(ns=shape.namespace, id=number, type=shape.type, color=_colour(shape.rgba), text=shape.text)
        marker.scale.x, marker.scale.y, marker.scale.z = map(float, shape.scale)
        marker.pose.position.z = shape.height
        if shape.type == TEXT:
            marker.pose.position.x, marker.pose.position.y = map(float, shape.points[0])
        else:
            marker.points = [Point(x=x, y=y) for x, y in shape.points.astype(float).tolist()]
            marker.colors = [_colour(colour) for colour in shape.point_colours]
        markers.append(marker)
    for marker in markers:
        marker.header.frame_id = frame
    return MarkerArray(markers=markers)


class MarkerTopic:
    """A latched marker publisher. It repeats while subscribed to, or RViz leaves a re-enabled namespace blank."""

    def __init__(self, node: Endpoints, channel: Channel, frame: str) -> None:
        self._publisher, self._frame = node.publisher(channel), frame
        self._latest, self._sent_at = b"", 0.0
        node.every(_REPEAT, self._repeat)

    @property
    def is_watched(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def show(self, shapes: Sequence[Shape]) -> None:
        self._latest = serialize_message(to_markers(shapes, self._frame))
        self._send()

    def _send(self) -> None:
        self._publisher.publish(self._latest)
        self._sent_at = time.monotonic()

    def _repeat(self) -> None:
        if self._latest and self.is_watched and time.monotonic() - self._sent_at > len(self._latest) / _REPEAT_RATE:
            self._send()
