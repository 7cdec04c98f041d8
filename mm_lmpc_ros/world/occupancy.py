"""A binary occupancy grid."""

from dataclasses import dataclass, replace
from math import ceil, cos, sin
from typing import Any

import numpy as np
import shapely

from mm_lmpc_ros.arrays import Array

SPECK_AREA = 0.025  # m²; an isolated patch up to this size is avoided, but does not tell routes apart
_SPLIT_UP_TO = 1_000_000  # cells


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """A grid of blocked cells. Each is a full square, and all that lies off the grid is blocked too."""

    blocked: Array  # bool; row 0 is the bottom one, as in nav_msgs/OccupancyGrid
    resolution: float  # m per cell
    origin: tuple[float, float, float]  # x and y, m, and yaw, rad, of the lower left corner

    def _rotation(self) -> Array:
        yaw = self.origin[2]
        return np.array([[cos(yaw), -sin(yaw)], [sin(yaw), cos(yaw)]])

    def to_world(self, cells: Array) -> Array:
        """Positions of (column, row) coordinates, in which cell corners are whole numbers."""
        return self.resolution * cells @ self._rotation().T + self.origin[:2]

    def to_cells(self, points: Array) -> Array:
        """The (column, row) coordinates of positions, not rounded."""
        return (points - self.origin[:2]) @ self._rotation() / self.resolution

    def contains(self, points: Array) -> Array:
        """Which points are blocked."""
        columns, rows = np.floor(self.to_cells(points)).T
        on_grid = (rows >= 0) & (rows < self.blocked.shape[0]) & (columns >= 0) & (columns < self.blocked.shape[1])
        result = ~on_grid
        result[on_grid] = self.blocked[rows[on_grid].astype(int), columns[on_grid].astype(int)]
        return result

    def edges(self) -> Array:
        """The straight stretches of the border between free and blocked, as (start, end), blocked on the left."""
        padded = np.pad(self.blocked, 1, constant_values=True)
        found = []
        for grid, across in ((padded, False), (padded.T, True)):
            for before in (False, True):
                border = (grid[:-1] == before) & (grid[1:] != before)
                lines, ends = np.nonzero(border[:, 1:] != border[:, :-1])
                stretches = np.column_stack([ends, lines]).reshape(-1, 2, 2)
                found.append(stretches[:, :: -1 if before != across else 1, :: -1 if across else 1])
        return self.to_world(np.concatenate(found).astype(float))

    def islands(self, radius: float) -> tuple[Array, "OccupancyMap"]:
        """A point in each patch that a robot of `radius` can pass on either side, and the map less its specks."""
        from scipy import ndimage

        # The square that fits in the robot's disc: patches joined by it are surely too close to pass between.
        width = 2 * int(radius / self.resolution / np.sqrt(2)) + 1
        padded = np.pad(self.blocked, 1, constant_values=True)
        labels, _ = ndimage.label(ndimage.maximum_filter(padded, width), np.ones((3, 3)))
        rows, columns = np.nonzero(padded)
        names, first, sizes = np.unique(labels[rows, columns], return_index=True, return_counts=True)
        inner = names != labels[0, 0]
        speck = inner & (sizes * self.resolution**2 <= SPECK_AREA * (1 + 1e-9))
        chosen = first[inner & ~speck]
        anchors = self.to_world(np.column_stack([columns[chosen], rows[chosen]]) - 0.5)
        return anchors, replace(self, blocked=self.blocked & ~np.isin(labels[1:-1, 1:-1], names[speck]))

    def free_space(self, clearance: float) -> shapely.MultiPolygon:
        """The points more than `clearance`, m, from every blocked cell, to a fraction of a cell."""
        from contourpy import FillType, contour_generator
        from scipy import ndimage

        free_rows, free_columns = np.flatnonzero(~self.blocked.all(axis=1)), np.flatnonzero(~self.blocked.all(axis=0))
        if not len(free_rows):
            return shapely.MultiPolygon()
        used = self.blocked[free_rows[0] : free_rows[-1] + 1, free_columns[0] : free_columns[-1] + 1]
        # Half cells put a sample on the middle line of every passage, where the map is small enough to afford them.
        split = 2 if used.size <= _SPLIT_UP_TO else 1
        used = used.repeat(split, axis=0).repeat(split, axis=1)
        # From a cell corner, the nearest blocked point is a cell corner too, so these distances are exact.
        padded = np.pad(used, 1, constant_values=True)
        corners = padded[:-1, :-1] | padded[1:, :-1] | padded[:-1, 1:] | padded[1:, 1:]
        level = max(split * clearance / self.resolution, 1e-6) + 1e-7  # never exactly on a grid value
        distance = np.minimum(ndimage.distance_transform_edt(~corners), ceil(level) + 2)
        contours: Any = contour_generator(z=distance, fill_type=FillType.OuterOffset)
        points, offsets = contours.filled(level, np.inf)
        polygons = []
        for outline, starts in zip(points, offsets, strict=True):
            rings = np.split(
                self.to_world(np.asarray(outline) / split + np.array([free_columns[0], free_rows[0]])), starts[1:-1]
            )
            polygons.append(shapely.Polygon(rings[0], rings[1:]))
        return shapely.MultiPolygon(polygons)
