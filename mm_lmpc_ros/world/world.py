"""Collision and distance queries on the obstacles and the map together."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely

from mm_lmpc_ros.arrays import Array, as_complex, as_rows
from mm_lmpc_ros.world.body import Body, Disc, Footprint, placed, swept
from mm_lmpc_ros.world.edges import Edges, ring_edges
from mm_lmpc_ros.world.map_layers import MapLayer, combine
from mm_lmpc_ros.world.obstacles.base import Obstacle
from mm_lmpc_ros.world.occupancy import OccupancyMap
from mm_lmpc_ros.world.points import Points

_FINE = 1e-5  # m; how closely the outlines that judge a collision follow a curved shape
_COARSE = 2e-3  # m; how closely the outlines that controllers steer by follow it, from outside
_BORDER_SPACING = 0.04  # m


class World:
    """The static obstacles and the map, with the robot's body. Lengths are in m.

    A path has a row for each position. With the yaw as a third column, a footprint is checked as it is, all along
    its sweep. Without, the robot is the disc of `radius`, which it fills whichever way it faces.
    """

    crossing_depth = np.inf  # m; a way that is deeper in contact than this, or than the radius, runs through something

    def __init__(
        self,
        obstacles: Sequence[Obstacle],
        grid: OccupancyMap | None,
        body: Body | float,
        map_layers: Sequence[MapLayer] = (),
    ) -> None:
        """A number for a `body` is a disc's radius. `map_layers` are what `grid` was combined from, for messages."""
        self.map_layers = map_layers
        self.obstacles = tuple(obstacles)
        self.grid = grid
        self.body = body if isinstance(body, Body) else Disc(body)
        self.footprint, self.radius = body if isinstance(body, Footprint) else None, self.body.inner_radius
        self.is_empty = not obstacles and grid is None

    @property
    def mapped(self) -> "World":
        """The world without what a laser has seen."""
        return self

    @cached_property
    def outlines(self) -> list[shapely.Polygon]:
        return [obstacle.outline(_FINE) for obstacle in self.obstacles]

    @cached_property
    def _solids(self) -> shapely.STRtree:
        return shapely.STRtree(self.outlines)

    def _edges(self, outlines: list[shapely.Polygon]) -> Edges:
        return Edges(np.concatenate([ring_edges(outlines), *([self.grid.edges()] if self.grid else [])]))

    @cached_property
    def _exact_edges(self) -> Edges:
        return self._edges(self.outlines)

    @cached_property
    def steering_edges(self) -> Edges:
        """All borders, with curved ones in few pieces."""
        if not any(obstacle.ellipse(0.0) for obstacle in self.obstacles):
            return self._exact_edges
        return self._edges(
            [
                obstacle.outline(_COARSE).buffer(_COARSE, join_style="mitre") if obstacle.ellipse(0.0) else outline
                for obstacle, outline in zip(self.obstacles, self.outlines, strict=True)
            ]
        )

    @cached_property
    def straight_edges(self) -> Edges:
        """The borders of all but the round shapes."""
        pairs = zip(self.obstacles, self.outlines, strict=True)
        return self._edges([outline for obstacle, outline in pairs if not obstacle.ellipse(0.0)])

    @cached_property
    def border(self) -> Points:
        """Points along all borders. They give a distance to about a millimetre, and many times faster."""
        return Points.along(self.steering_edges.edges, _BORDER_SPACING)

    @cached_property
    def _vertices(self) -> Points:
        return Points(np.unique(as_complex(self.steering_edges.edges[:, 0])))

    def points_near(self, places: Array, reach: float) -> tuple[Array, Array, Array]:
        """For each obstacle corner within `reach` of one of the complex `places`: the index of that place, the
        corner, and the slack that is added to its distance, m.
        """
        place, vertex = self._vertices.pairs(places, reach)
        return place, self._vertices.points[vertex], np.zeros(len(place))

    def contacts(self, starts: Array, ends: Array, count: int, reach: float) -> tuple[Array, Array]:
        """Half-planes that cut off what is near each segment, as `Edges.contacts` describes them."""
        return self.steering_edges.contacts(starts, ends, self.inside(ends), count, reach)

    def inside(self, points: Array) -> Array:
        """Which points lie in an obstacle or a blocked cell."""
        result = self.grid.contains(points) if self.grid else np.zeros(len(points), dtype=bool)
        if self.obstacles:
            result[self._solids.query(shapely.points(points), predicate="within")[0]] = True
        return result

    def clearance(self, path: Array) -> Array:
        """The least gap, m, between robot and obstacles along each segment of `path`. Not positive on contact."""
        if self.footprint and path.shape[1] > 2:
            return self._footprint_clearance(self.footprint, path)
        distance = self._exact_edges.distance(_segments(path[:, :2]))
        return np.where(self.inside(path[:-1, :2]), 0.0, distance) - self.radius

    def _footprint_clearance(self, footprint: Footprint, poses: Array) -> Array:
        """The footprint's gap along each segment, m. The depth of a contact is estimated from its core's distance."""

        def distances(corners: Array) -> Array:
            (shapes, segments), least = swept(corners, poses), np.full(len(poses) - 1, np.inf)
            np.minimum.at(least, segments, self._exact_edges.distance(shapes))
            return np.where(self.inside(as_rows(placed(corners[:1], poses[:-1])[:, 0])), 0.0, least)

        if (gaps := distances(footprint.corners)).all():
            return gaps
        core, depth = footprint.core
        return np.where(gaps > 0, gaps, np.minimum(distances(core) - depth, -_FINE))

    def gaps(self, points: Array) -> Array:
        """The gap, m, between robot and obstacles at single points or poses. For a footprint in contact it is 0."""
        if self.footprint and points.shape[1] > 2:
            shapes = shapely.polygons(as_rows(placed(self.footprint.corners, points)))
            return np.where(self.inside(points[:, :2]), 0.0, self._exact_edges.distance(shapes))
        points = points[:, :2]
        return np.where(self.inside(points), 0.0, self._exact_edges.distance(shapely.points(points))) - self.radius

    def first_contact(self, path: Array) -> int | None:
        """The index of the first segment of `path` on which the robot touches something."""
        if self.is_empty:
            return None
        if self.inside(path[:1, :2])[0]:
            return 0
        if self.footprint and path.shape[1] > 2:
            shapes, segments = swept(self.footprint.corners, path)
            touched = segments[self._exact_edges.touched(shapes, 0.0)]
        else:
            touched = self._exact_edges.touched(_segments(path[:, :2]), self.radius * (1 - 1e-9))
        return int(touched.min()) if len(touched) else None

    @cached_property
    def _islands(self) -> tuple[Array, OccupancyMap | None]:
        return self.grid.islands(self.body.half_width) if self.grid else (np.zeros((0, 2)), None)

    @cached_property
    def anchors(self) -> Array:
        """One point inside each obstacle that tells homotopy classes of routes apart."""
        points = shapely.get_coordinates(shapely.point_on_surface(self.outlines))
        return np.concatenate([points, self._islands[0]])

    def without_keepouts(self) -> "World":
        """The world without the keepout masks, which no laser sees."""
        return World(self.obstacles, combine(self.map_layers[:1]), self.body) if len(self.map_layers) > 1 else self

    def without_specks(self) -> "World":
        """The world without the map's isolated patches of up to `SPECK_AREA`."""
        return World(self.obstacles, self._islands[1], self.body)

    def free_space(self, clearance: float, tolerance: float, around: Array) -> shapely.Geometry:
        """Where a point is `clearance` from everything, overstated by up to `tolerance` at curves.

        Without a map, the result is cut off well outside the obstacles and the points `around`.
        """
        arcs = int(np.clip(np.ceil(np.sqrt(clearance / tolerance)), 2, 32))
        grown = [item.outline(tolerance / 2).buffer(clearance, quad_segs=arcs) for item in self.obstacles]
        if self.grid:
            area = self.grid.free_space(clearance)
        else:
            extent = shapely.box(*shapely.total_bounds([*grown, shapely.multipoints(around)]))
            area = extent.buffer(extent.length / 4 + 1, join_style="mitre")
        return area.difference(shapely.union_all(grown)) if grown else area


def _segments(path: Array) -> Array:
    """A path's segments. Points stand in for those without length, which GEOS does not measure reliably."""
    lines = shapely.linestrings(np.stack([path[:-1], path[1:]], axis=1))
    still = (path[:-1] == path[1:]).all(axis=1)
    if still.any():
        lines[still] = shapely.points(path[:-1][still])
    return lines
