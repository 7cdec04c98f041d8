"""The robot's shape, in its own frame. Points are complex numbers, m, and poses are rows of x, y and yaw."""

from collections.abc import Sequence
from functools import cached_property
from math import ceil

import numpy as np
import shapely
from shapely.ops import polylabel

from mm_lmpc_ros.arrays import Array, as_complex, as_rows, wrap

_FINE_TURN = 0.05  # rad; over this much, a corner 1 m out leaves its chord by 0.3 mm
_NECK = 0.02  # m, the width of the strip that joins a footprint to an origin outside it
_SLICES = 1.5  # discs that cover a footprint, for each of its widths in length


class Disc:
    """A circular robot, centred on its origin."""

    swing = 0.0  # m that its outline moves for each rad of a turn on the spot

    def __init__(self, radius: float) -> None:
        self.inner_radius = self.half_width = self.outer_radius = radius
        self.discs = np.zeros(1, dtype=complex), radius

    def distance(self, points: Array) -> Array:
        """The signed distance of each point from the outline, m; negative inside."""
        return np.array(np.abs(points) - self.outer_radius)

    def extent(self, directions: Array | complex) -> Array:
        """The support function: how far the body reaches in each direction, m, times that direction's length."""
        return np.array(self.outer_radius * np.abs(directions))

    @property
    def corners(self) -> Array:
        """Points on the outline, for drawing."""
        return np.array(self.outer_radius * np.exp(2j * np.pi * np.arange(32) / 32))


class Footprint:
    """A polygonal robot, convex or not. It has the members of a `Disc`."""

    def __init__(self, corners: Sequence[Sequence[float]] | Array) -> None:
        """A polygon beside the origin is joined to it by a neck: routes are told apart by where the origin goes."""
        polygon, origin = shapely.Polygon(corners), shapely.Point(0, 0)
        if polygon.distance(origin) > 0:
            polygon = polygon.union(shapely.shortest_line(origin, polygon).buffer(_NECK / 2, cap_style="square"))
        self._polygon = shapely.geometry.polygon.orient(shapely.Polygon(polygon.exterior).simplify(0))
        self.corners = as_complex(np.array(self._polygon.exterior.coords))[:-1]  # anticlockwise
        self._sides = np.roll(self.corners, -1) - self.corners
        self.inner_radius = float(polygon.exterior.distance(origin))  # about the origin, so whichever way it faces
        self.outer_radius = self.swing = float(np.abs(self.corners).max())
        middle = polylabel(self._polygon, self.outer_radius * 1e-3)
        self.half_width = float(polygon.exterior.distance(middle))  # of the largest disc in it; no passage is narrower

    @cached_property
    def tips(self) -> Array:
        """The convex corners."""
        return np.array(self.corners[(self._sides / np.roll(self._sides, 1)).imag > 0])

    @cached_property
    def discs(self) -> tuple[Array, float]:
        """The centres and the radius of a few discs in a row that cover it."""
        left, bottom, right, top = self._polygon.bounds
        ends = np.linspace(left, right, ceil(_SLICES * (right - left) / (top - bottom)) + 1)
        slices = shapely.intersection(self._polygon, shapely.box(ends[:-1], bottom, ends[1:], top))
        centres = shapely.get_coordinates(shapely.centroid(shapely.minimum_bounding_circle(slices)))
        return as_complex(centres), float(shapely.minimum_bounding_radius(slices).max())

    @cached_property
    def core(self) -> tuple[Array, float]:
        """The corners of the largest part that is left after erosion by half of `half_width`, and that depth, m."""
        parts = shapely.get_parts(self._polygon.buffer(-self.half_width / 2, join_style="mitre"))
        return as_complex(np.array(max(parts, key=shapely.area).exterior.coords))[:-1], self.half_width / 2

    def extent(self, directions: Array | complex) -> Array:
        return np.array((np.conj(directions)[..., None] * self.corners).real.max(axis=-1))

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """For each point, the nearest point of the outline and the signed distance, m; negative inside."""
        offsets = points[..., None] - self.corners
        along = offsets / self._sides  # in lengths of each side; the inside is where the imaginary part is positive
        ways = offsets - np.clip(along.real, 0.0, 1.0) * self._sides
        way = np.take_along_axis(ways, (ways.real**2 + ways.imag**2).argmin(axis=-1)[..., None], axis=-1)[..., 0]
        is_inside = shapely.contains_xy(self._polygon, points.real, points.imag)
        return points - way, np.where(is_inside, -np.abs(way), np.abs(way))

    def distance(self, points: Array) -> Array:
        return self.nearest(points)[1]


Body = Disc | Footprint


def body_of(radius: float, footprint: Sequence[Sequence[float]] | None) -> Body:
    return Footprint(footprint) if footprint else Disc(radius)


def placed(points: Array, poses: Array) -> Array:
    """Points of the robot's frame in the world's, a row for each pose."""
    return np.array(as_complex(poses)[:, None] + np.exp(1j * poses[:, 2:3]) * points)


def seen_from(poses: Array, points: Array) -> Array:
    """Points of the world's frame in the robot's, a row for each pose."""
    return np.array((points - as_complex(poses)[:, None]) * np.exp(-1j * poses[:, 2:3]))


def changes_of(poses: Array) -> Array:
    """The difference from each pose to the next, with the yaw taken the short way round."""
    changes = np.diff(poses, axis=0)
    changes[:, 2] = wrap(changes[:, 2])
    return changes


def sweeps_of(poses: Array, swing: float) -> Array:
    """The most, m, that a point `swing` m from the origin moves from each pose to the next."""
    changes = changes_of(poses)
    return np.array(np.hypot(changes[:, 0], changes[:, 1]) + swing * np.abs(changes[:, 2]))


def divided(poses: Array, parts: Array) -> tuple[Array, Array]:
    """The poses with each segment cut into so many equal `parts`, and their fractional indices among `poses`."""
    parts = np.maximum(np.ceil(parts), 1).astype(int)
    segments = np.repeat(np.arange(len(parts)), parts)
    shares = (np.arange(parts.sum()) - (np.cumsum(parts) - parts)[segments]) / parts[segments]
    between = poses[segments] + shares[:, None] * changes_of(poses)[segments]
    return np.vstack([between, poses[-1:]]), np.append(segments + shares, len(parts))


def swept(corners: Array, poses: Array) -> tuple[Array, Array]:
    """The area that a polygon sweeps from pose to pose, as shapes, and the segment of each.

    They are the polygon where each segment begins, and what each side passes over in each small part of a turn.
    """
    fine, indices = divided(poses, np.abs(changes_of(poses)[:, 2]) / _FINE_TURN)
    ones = placed(corners, fine)
    others = np.roll(ones, -1, axis=1)
    strips = np.stack([ones[:-1], others[:-1], others[1:], ones[1:]], axis=-1).reshape(-1, 4)
    shapes = [shapely.polygons(as_rows(rings)) for rings in (placed(corners, poses[:-1]), strips)]
    return np.concatenate(shapes), np.r_[np.arange(len(poses) - 1), indices[:-1].astype(int).repeat(len(corners))]
