"""Collision messages, which name the obstacle or the map file to correct."""

from dataclasses import dataclass

import numpy as np
import shapely

from mm_lmpc_ros.arrays import Array, as_rows
from mm_lmpc_ros.world.body import placed
from mm_lmpc_ros.world.map_layers import name_blocked_place
from mm_lmpc_ros.world.world import World


@dataclass(frozen=True, eq=False)
class Neighbour:
    """An obstacle or a blocked cell, by its name in a message."""

    name: str
    distance: float  # from the robot's centre, m; 0 inside it


def nearest_neighbour(world: World, path: Array) -> Neighbour:
    """The obstacle or blocked cell that is nearest to a polyline, a point, or the footprint in one pose.

    The world must not be empty.
    """
    if world.footprint and path.shape[1] > 2:
        line = shapely.Polygon(as_rows(placed(world.footprint.corners, path)[0]))
    else:
        line = shapely.LineString(path) if np.ptp(path, axis=0).any() else shapely.Point(path[0])
    path = path[:, :2]
    found = [Neighbour(f"obstacles[{index}]", outline.distance(line)) for index, outline in enumerate(world.outlines)]
    if grid := world.grid:
        place, distance = path[0], 0.0
        if not grid.contains(path[:1])[0]:
            edges = grid.edges()
            distances = shapely.distance(shapely.linestrings(edges), line)
            (first, last), distance = edges[distances.argmin()], float(distances.min())
            # The blocked side of an edge is its left, so the cell is half a cell that way from the nearest point.
            along = (last - first) / np.linalg.norm(last - first) * grid.resolution / 2
            nearest = shapely.shortest_line(shapely.LineString([first, last]), line).coords[0]
            inner = shapely.LineString([first + along, last - along])
            place = np.array(shapely.shortest_line(inner, shapely.Point(nearest)).coords[0]) + along[::-1] * (-1, 1)
        found.append(Neighbour(name_blocked_place(world.map_layers, place), distance))
    return min(found, key=lambda neighbour: neighbour.distance)


def why_touching(world: World, pose: Array) -> str:
    """In words, why the robot is in collision at `pose`, which is (x, y) or (x, y, yaw)."""
    neighbour = nearest_neighbour(world, pose[None, :2])
    if not neighbour.distance:
        return f"it lies in {neighbour.name}"
    if world.footprint and len(pose) > 2:
        return f"at the yaw {pose[2]:.3g}, its footprint reaches into {nearest_neighbour(world, pose[None]).name}"
    if world.footprint:
        return f"its footprint fits at no yaw: {neighbour.name} is {neighbour.distance:.3g} m away"
    return (
        f"it is closer to an obstacle than the robot's radius, {world.radius:g}: "
        f"{neighbour.name} is {neighbour.distance:.3g} m away"
    )
