"""The map together with what a laser has seen."""

from functools import cached_property

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex
from mm_lmpc_ros.perception.cloud import Cloud
from mm_lmpc_ros.world.body import divided, seen_from, sweeps_of
from mm_lmpc_ros.world.points import Points
from mm_lmpc_ros.world.world import World

FAR = 1.0  # m; no gap is reported as wider, which keeps the search for it short
_ANOTHER_SIDE = 0.7  # cosine; a point in about the direction of a nearer one is held off by that one's plane
_EXACT_WITHIN = 0.3  # m; a wider gap between a footprint and the cloud may be overstated
_SAMPLE_SPACING = 0.05  # m along a segment


class SeenWorld(World):
    """The map with a cloud, made at each step for the controller. Routes use `obstacle_memory.with_patches`."""

    crossing_depth = 0.03  # m

    def __init__(self, mapped: World, cloud: Cloud) -> None:
        super().__init__(mapped.obstacles, mapped.grid, mapped.body)
        self._mapped, self.cloud, self.is_empty = mapped, cloud, mapped.is_empty and not len(cloud)

    @property
    def mapped(self) -> World:
        return self._mapped

    @cached_property
    def border(self) -> Points:
        return Points(np.append(self.mapped.border.points, self.cloud.points))

    def points_near(self, places: Array, reach: float) -> tuple[Array, Array, Array]:
        place, point = self.cloud.index.pairs(places, reach)
        seen = place, self.cloud.points[point], self.cloud.slack[point]
        place, points, slack = map(np.concatenate, zip(seen, self.mapped.points_near(places, reach), strict=True))
        return place, points, slack

    def inside(self, points: Array) -> Array:
        return self.mapped.inside(points)

    def border_gaps(self, points: Array, far: float = FAR) -> Array:
        """The lateral clearance, m, up to `far`, of a robot at complex `points` outside the map's obstacles."""
        reach = self.body.half_width + far
        distances = np.minimum(self.cloud.distance(points, reach), self.mapped.border.distance(points, reach))
        return np.array(np.minimum(distances - self.body.half_width, far))

    def gaps(self, points: Array) -> Array:
        if self.footprint and points.shape[1] > 2:
            mapped = FAR if self.mapped.is_empty else self.mapped.gaps(points)
            return np.array(np.minimum(self._cloud_gaps(points), mapped))
        return np.where(self.inside(points[:, :2]), -self.body.half_width, self.border_gaps(as_complex(points)))

    def _cloud_gaps(self, poses: Array) -> Array:
        gaps = np.full(len(poses), FAR)
        pose, point = self.cloud.index.pairs(as_complex(poses), self.body.outer_radius + _EXACT_WITHIN)
        local = seen_from(poses[pose], self.cloud.points[point, None])[:, 0]
        np.minimum.at(gaps, pose, self.body.distance(local) + self.cloud.slack[point])
        return gaps

    def _cloud_clearance(self, path: Array) -> Array:
        if self.footprint and path.shape[1] > 2:
            poses, indices = divided(path, np.minimum(sweeps_of(path, self.body.swing), 10.0) / _SAMPLE_SPACING)
            gaps, firsts = self._cloud_gaps(poses), np.searchsorted(indices, np.arange(len(path)))
            return np.array(np.minimum(np.minimum.reduceat(gaps, firsts[:-1]), gaps[firsts[1:]]))
        points = as_complex(path)
        count = int(min(np.abs(np.diff(points)).max(), 10.0) / _SAMPLE_SPACING) + 2
        samples = points[:-1, None] + np.diff(points)[:, None] * np.linspace(0, 1, count)
        return np.array(self.cloud.distance(samples, self.radius + FAR).min(axis=1) - self.radius)

    def clearance(self, path: Array) -> Array:
        return np.array(np.minimum(self._cloud_clearance(path), self.mapped.clearance(path)))

    def first_contact(self, path: Array) -> int | None:
        found = [self.mapped.first_contact(path), *np.flatnonzero(self._cloud_clearance(path) < 0)[:1].tolist()]
        return min((segment for segment in found if segment is not None), default=None)

    def contacts(self, starts: Array, ends: Array, count: int, reach: float) -> tuple[Array, Array]:
        """Separating half-planes as in `Edges.contacts`: `count` for any map, and `count` more for the cloud."""
        planes, shares = self._cloud_contacts(as_complex(starts), as_complex(ends), count, reach)
        if self.mapped.is_empty:
            return planes, shares
        others, their_shares = self.mapped.contacts(starts, ends, count, reach)
        return np.hstack([others, planes]), np.hstack([their_shares, shares])

    def _cloud_contacts(self, starts: Array, ends: Array, count: int, reach: float) -> tuple[Array, Array]:
        planes, shares, rows = np.zeros((len(starts), count, 3)), np.zeros((len(starts), count)), np.arange(len(starts))
        chords, squares = (ends - starts)[:, None], np.maximum(np.abs(ends - starts) ** 2, 1e-24)[:, None]
        from_middles = np.abs(self.cloud.points - (starts + ends)[:, None] / 2)
        is_near = (from_middles < reach + np.sqrt(squares) / 2).any(axis=0)
        points, slack = self.cloud.points[is_near], self.cloud.slack[is_near]
        if not len(points):
            return planes, shares
        along = np.clip((chords.conj() * (points - starts[:, None])).real / squares, 0.0, 1.0)
        ways = starts[:, None] + along * chords - points
        lengths = np.maximum(np.abs(ways), 1e-12)
        normals, distances = ways / lengths, lengths + slack
        for plane in range(count):
            nearest = distances.argmin(axis=1)
            normal = normals[rows, nearest] * (distances[rows, nearest] < reach)
            offsets = (normal.conj() * points[nearest]).real - slack[nearest]
            planes[:, plane], shares[:, plane] = (
                np.column_stack([normal.real, normal.imag, offsets]),
                along[rows, nearest],
            )
            distances[(normal.conj()[:, None] * normals).real > _ANOTHER_SIDE] = np.inf
        return planes, shares
