"""Occluded regions: where on the map of dynamics someone may be who is not tracked yet."""

import numpy as np

from mm_lmpc_ros.perception.obstacle_layer import ObstacleLayer
from mm_lmpc_ros.perception.obstacle_memory import STAYS_IN_A_LANE
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.world.points import Points

_SHADOW = 0.15  # m beside a tracked obstacle that it may hide
_NO_ROOM = 0.2  # m from a standing thing, where nobody fits
_ABOUT = 0.35  # m about something that may be anyone
_NEW = 0.7  # s for which a new track's velocity is too uncertain to count on


def occluded_regions(layer: ObstacleLayer, scan: Scan, yaw: float) -> Points:
    """The map of dynamics' points that are hidden ahead, but not by a tracked obstacle, or near something new.

    Someone who walks slowly, some way off, seems to stand for a second or more.
    """
    points, cloud, tracks = layer.tracker.ground.points, layer.cloud, layer.tracker.now
    if not len(points := points[np.abs(points - scan.origin) < 2 * scan.reach]):
        return Points(points)
    stays = cloud.seen_for >= STAYS_IN_A_LANE
    is_hidden = ~scan.shows_free(points) & np.isinf(cloud[stays].distance(points, _NO_ROOM))
    is_hidden &= ((points - scan.origin) * np.exp(-1j * yaw)).real > 0
    for track in tracks:
        way = track.place - scan.origin
        is_hidden &= np.abs(np.angle((points - scan.origin) / (way or 1.0))) * abs(way) > track.radius + _SHADOW
    new = np.append(cloud.points[~stays], [one.place for one in tracks if one.followed_for < _NEW])
    return Points(points[is_hidden | np.isfinite(Points(new).distance(points, _ABOUT))])
