"""Nearest-neighbour queries on points in the plane."""

from functools import cached_property
from typing import Any

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex, as_rows


class Points:
    """Points as complex numbers, m, in a k-d tree."""

    def __init__(self, points: Array) -> None:
        self.points = points

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import cKDTree

        return cKDTree(as_rows(self.points), balanced_tree=False, compact_nodes=False)

    @classmethod
    def along(cls, edges: Array, spacing: float) -> "Points":
        """Points along line segments, at most `spacing` apart, m."""
        starts, ends = as_complex(edges[:, 0]), as_complex(edges[:, 1])
        counts = np.ceil(np.abs(ends - starts) / spacing).astype(int)
        edge = np.repeat(np.arange(len(edges)), counts)
        shares = (np.arange(counts.sum()) - (np.cumsum(counts) - counts)[edge]) / counts[edge]
        return cls(starts[edge] + shares * (ends - starts)[edge])

    def nearest(self, points: Array, reach: float = np.inf) -> tuple[Array, Array]:
        """The distance to each query's nearest point, m, and its index; inf and one past the last beyond `reach`."""
        if not len(self.points):
            return np.full(np.shape(points), np.inf), np.zeros(np.shape(points), dtype=int)
        distances, indices = self._tree.query(as_rows(points), distance_upper_bound=reach)
        return np.asarray(distances), np.asarray(indices)

    def distance(self, points: Array, reach: float = np.inf) -> Array:
        return self.nearest(points, reach)[0]

    def pairs(self, points: Array, reach: float) -> tuple[Array, Array]:
        """All pairs within `reach`, m, as indices into `points` and indices into this set."""
        if not len(self.points):
            return np.zeros(0, dtype=int), np.zeros(0, dtype=int)
        found = Points(points)._tree.sparse_distance_matrix(self._tree, reach, output_type="ndarray")
        return found["i"], found["j"]


def thinned(points: Array, cell: float) -> Array:
    """A voxel filter: the mean of the points in each square of side `cell`, m."""
    _, group, counts = np.unique(np.round(points / cell), return_inverse=True, return_counts=True)
    return np.array((np.bincount(group, points.real) + 1j * np.bincount(group, points.imag)) / counts)
