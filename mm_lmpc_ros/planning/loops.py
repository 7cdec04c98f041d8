"""The routes round a closed track."""

import numpy as np
import shapely

from mm_lmpc_ros.arrays import Array, place_text
from mm_lmpc_ros.errors import PlaceError
from mm_lmpc_ros.planning.routes import Region, free_region
from mm_lmpc_ros.task.finish_line import FinishLine
from mm_lmpc_ros.task.scenario import Scenario

_ISLAND = 0.5  # share of the infield's area, up to which something in the way is an island
_WHAT_TO_GIVE = "give a centreline, a raceline or a recorded lap under `seeds`, or close the other ways with obstacles"


def find_loops(scenario: Scenario, line: FinishLine, margin: float, wanted: int) -> list[Array]:
    """Up to `wanted` polylines from the start to the start, shortest first, that go once round the infield.

    That is the largest thing that the robot can drive round. The track is cut along the line, and the routes lead
    from one side of the cut to the other. Returns none if there is no loop. Raises PlaceError if it is ambiguous.
    """
    region = free_region(scenario.world, np.array([line.start]), margin)
    if region is None or not region.free.interiors:
        return []
    infield, *islands = sorted(map(shapely.Polygon, region.free.interiors), key=lambda hole: -hole.area)
    if rivals := [island for island in islands if island.area > _ISLAND * infield.area]:
        one, other = (np.array(hole.point_on_surface().coords[0]) for hole in (infield, rivals[0]))
        cause = f"it could go round what stands at {place_text(one)}, round that at {place_text(other)}, or round both"
        raise _ambiguous(scenario, f"{cause}; {_WHAT_TO_GIVE}", other)

    (gate,), track = region.gates, shapely.Polygon(region.free.exterior, [infield.exterior])
    across = shapely.LineString(gate + np.outer([-1, 1], track.exterior.length * line.leftwards))
    cut = min(shapely.get_parts(across.intersection(track)), key=shapely.Point(gate).distance)
    if max(cut.distance(infield), cut.distance(track.exterior)) > region.tolerance / 10:
        cause = "the line through the start, across its yaw, does not reach from the infield to the outer border"
        raise _ambiguous(scenario, f"{cause}; put the start on the track, facing along it, or {_WHAT_TO_GIVE}", gate)
    opened = max(shapely.get_parts(region.free.difference(cut.buffer(region.tolerance / 4))), key=shapely.area)
    sides = shapely.points(gate + np.outer([1, -1], region.tolerance * line.forwards))
    gates = np.array([shapely.shortest_line(opened, side).coords[0] for side in sides])
    routes = Region(opened, gates, region.tolerance).routes(scenario.world.anchors, wanted, is_loop=True)
    return [np.vstack([line.start, route[1:-1], line.start]) for route in routes]


def _ambiguous(scenario: Scenario, cause: str, spot: Array) -> PlaceError:
    return PlaceError(str(scenario.file.error(("goal",), f"the lap is ambiguous: {cause}")), spot)
