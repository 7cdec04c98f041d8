"""Shapes as a MarkerArray."""

from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from mm_lmpc_ros.views.markers import TEXT, Shape


def _colour(parts: Sequence[float]) -> Any:
    return ColorRGBA(**dict(zip("rgba", map(float, parts), strict=True)))


def to_markers(shapes: Sequence[Shape], frame: str) -> Any:
    """The array begins by deleting all, so it is the whole picture whatever a viewer saw before.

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
