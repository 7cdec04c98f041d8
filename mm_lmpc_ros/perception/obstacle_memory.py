"""Unmapped obstacles that a laser has seen, kept from run to run."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from mm_lmpc_ros.arrays import Array, as_complex, as_rows, resampled
from mm_lmpc_ros.perception.cloud import Cloud
from mm_lmpc_ros.perception.map_of_dynamics import MapOfDynamics
from mm_lmpc_ros.perception.obstacle_layer import ObstacleLayer
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.world.body import Body, divided, seen_from, sweeps_of
from mm_lmpc_ros.world.obstacles.patch import Patch
from mm_lmpc_ros.world.world import World

_TRUSTED_WITHIN = 1.0  # m; the nearest look is kept, since no filter has steadied these scans' poses
# A point is kept once seen for _STAYS, s, or for STAYS_IN_A_LANE, s, within _LANE, m, of the map of dynamics.
_STAYS, STAYS_IN_A_LANE, _LANE = 0.8, 3.0, 0.6
_GRAZING = 0.3  # share of its half width by which a path may cut into the cloud; the controller steps aside by as much
_ELSEWHERE, _MANY = 0.3, 5  # something has gone if so many points have none within so many m any more
_THICKNESS = 0.005  # m that a patch has about its points
_SPACING = 0.1  # m along a path


@dataclass(frozen=True, eq=False)
class ObstacleMemory:
    """The persistent cloud of static obstacles, and the map of dynamics (`ground`)."""

    cloud: Cloud = field(default_factory=Cloud)
    ground: MapOfDynamics = field(default_factory=MapOfDynamics)
    settled: Cloud = field(default_factory=Cloud)  # the cloud when the routes were last classified

    def to_json(self) -> str:
        return json.dumps(
            {
                "cloud": self.cloud.to_text(),
                "ground": as_rows(self.ground.points).round(2).tolist(),
                "settled": self.settled.to_text(),
            }
        )

    @classmethod
    def from_json(cls, text: str) -> "ObstacleMemory":
        """The memory that `to_json` wrote; an empty one for empty text."""
        if not text:
            return cls()
        record = json.loads(text)
        ground = MapOfDynamics(as_complex(np.reshape(record["ground"], (-1, 2))))
        return cls(Cloud.from_text(record["cloud"]), ground, Cloud.from_text(record["settled"]))

    def after(self, mapped: World, scans: Sequence[Scan], run: int) -> "ObstacleMemory":
        """The memory after a run's scans, without the points that were seen only briefly."""
        layer = ObstacleLayer(mapped, self.cloud, self.ground, run, _TRUSTED_WITHIN)
        for scan in scans:
            layer.take(scan)
        cloud, ground = layer.cloud, MapOfDynamics(layer.tracker.ground.points.round(2))
        stays = cloud.seen_for >= np.where(ground.covers(cloud.points, _LANE), STAYS_IN_A_LANE, _STAYS)
        return replace(self, cloud=cloud[stays], ground=ground)

    def as_of_before_the_first_run(self) -> "ObstacleMemory":
        """A settled copy for a new store, whose runs are counted afresh."""
        cloud = replace(self.cloud, last_run=0 * self.cloud.last_run)
        return replace(self, cloud=cloud, settled=cloud)

    @property
    def has_changed(self) -> bool:
        """Whether an obstacle has come or gone since the memory was settled."""
        return self._has_lost_something or _count_missing(self.cloud, self.settled) >= _MANY

    @property
    def _has_lost_something(self) -> bool:
        return _count_missing(self.settled, self.cloud) >= _MANY

    def is_outdated(self, paths: Sequence[Array], body: Body) -> bool:
        """Whether, since the memory was settled, an obstacle has gone, or one of these paths has closed or opened."""
        if self._has_lost_something:
            return True
        return any(
            bool(in_the_way(self.cloud, path, body)) != bool(in_the_way(self.settled, path, body)) for path in paths
        )


def _count_missing(cloud: Cloud, among: Cloud) -> int:
    return int(np.isinf(among.distance(cloud.points, _ELSEWHERE)).sum())


def in_the_way(cloud: Cloud, path: Array, body: Body) -> Cloud:
    """The points that a robot on this path would run into. For a footprint, the path must have yaws."""
    if not len(cloud):
        return cloud
    if body.swing:
        poses, _ = divided(path, sweeps_of(path, body.swing) / _SPACING)
        pose, point = cloud.index.pairs(as_complex(poses), body.outer_radius)
        depths = -body.distance(seen_from(poses[pose], cloud.points[point, None])[:, 0])
        return cloud[np.unique(point[depths > _GRAZING * body.half_width])]
    distances, nearest = cloud.index.nearest(as_complex(resampled(path, _SPACING)), (1 - _GRAZING) * body.half_width)
    return cloud[np.unique(nearest[np.isfinite(distances)])]


def with_patches(mapped: World, cloud: Cloud) -> World:
    """The map with the cloud as polygons, for route planning. Points that the robot cannot pass between are joined."""
    if not len(cloud):
        return mapped
    half_width = mapped.body.half_width
    grown = shapely.union_all(shapely.buffer(shapely.points(as_rows(cloud.points)), half_width, quad_segs=6))
    shapes = shapely.get_parts(grown.buffer(_THICKNESS * 2 - half_width, quad_segs=2).simplify(_THICKNESS))
    patches = [Patch(shape=shape) for shape in shapes if not shape.is_empty]
    return World([*mapped.obstacles, *patches], mapped.grid, mapped.body, mapped.map_layers)
