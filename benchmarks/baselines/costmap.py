"""The task as a grid, and the path that a global planner finds on it."""

from dataclasses import dataclass
from functools import cached_property
from math import hypot

import numpy as np
import shapely
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from mm_lmpc_ros.arrays import Array, as_complex, as_rows, resampled
from mm_lmpc_ros.task.scenario import Scenario

_FINEST, _MOST_CELLS = 0.025, 700  # m, and cells along a side
_BORDER = 2.0  # m about all that the task has
_MOVES = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1))  # with their opposites, 16 headings
_AT_CONTACT = 4.0  # what a metre costs there, besides the 1 that it costs anywhere


class Costmap:
    """Places are complex numbers, x + iy."""

    def __init__(self, scenario: Scenario) -> None:
        ends = scenario.path(np.array([scenario.start, scenario.goal.state]))
        self.start, self.goal = as_complex(ends)
        solids = shapely.union_all(scenario.world.outlines)
        low, high = shapely.total_bounds([solids, shapely.multipoints(ends)]).reshape(2, 2)
        self.spacing = max(_FINEST, (high - low + 2 * _BORDER).max() / _MOST_CELLS)
        xs, ys = (np.arange(low[axis] - _BORDER, high[axis] + _BORDER, self.spacing) for axis in (0, 1))
        self.places = xs[:, None] + 1j * ys
        is_free = ~shapely.contains_xy(solids, self.places.real, self.places.imag)
        self.gaps = (ndimage.distance_transform_edt(is_free) - 0.5) * self.spacing - scenario.world.radius
        self._ways: dict[float, Array] = {}

    def cells(self, places: Array) -> Array:
        """Indices into a flattened grid."""
        scaled = (places - self.places[0, 0].astype(places.dtype)) * (1 / self.spacing)
        columns, rows = self.places.shape
        column, row = (scaled.real + 0.5).astype(np.intp), (scaled.imag + 0.5).astype(np.intp)
        return np.clip(column, 0, columns - 1) * rows + np.clip(row, 0, rows - 1)

    def path(self, inflation: float, smoothing: float) -> "Path":
        """The cheapest, where a metre costs more within `inflation` of contact, blurred over `smoothing` metres."""
        inflation = round(inflation, 1)  # so that a search plans few paths
        if inflation not in self._ways:
            self._ways[inflation] = self._cheapest_way(inflation)
        way, blur = self._ways[inflation], smoothing / self.spacing
        # Continued straight through both ends, it keeps them when it is blurred.
        extended = np.pad(way, len(way) - 1, mode="reflect", reflect_type="odd")
        blurred = ndimage.gaussian_filter1d(extended, blur)[len(way) - 1 : 2 * len(way) - 1]
        return Path(self, blurred)

    def _cheapest_way(self, inflation: float) -> Array:
        prices = 1 + _AT_CONTACT * np.clip(1 - self.gaps / inflation, 0, 1) ** 2
        prices[self.gaps <= 0] = np.inf
        numbers = np.arange(prices.size).reshape(prices.shape)[2:-2, 2:-2].ravel()
        tails = np.tile(numbers, len(_MOVES))
        heads = np.concatenate([numbers + across * prices.shape[1] + up for across, up in _MOVES])
        lengths = np.repeat([hypot(*move) for move in _MOVES], len(numbers))
        costs = lengths * (prices.flat[tails] + prices.flat[heads])
        is_open = np.isfinite(costs)
        graph = sparse.csr_matrix((costs[is_open], (tails[is_open], heads[is_open])), shape=(prices.size,) * 2)
        first, last = self.cells(np.array([self.start, self.goal]))
        _, towards_goal = dijkstra(graph, directed=False, indices=last, return_predecessors=True)
        cells = [first]
        while cells[-1] != last:
            cells.append(towards_goal[cells[-1]])
        way = np.array([self.start, *self.places.flat[cells[1:-1]], self.goal])
        return as_complex(resampled(as_rows(way), self.spacing))


@dataclass(frozen=True, eq=False)
class Path:
    costmap: Costmap
    points: Array

    @cached_property
    def left(self) -> Array:
        """Metres from each point to the end."""
        return np.append(np.abs(np.diff(self.points))[::-1].cumsum()[::-1], 0.0)

    @cached_property
    def nearest(self) -> Array:
        """For each cell of the flattened grid, the index of the nearest point."""
        marks = np.full(self.costmap.places.shape, -1)
        marks.flat[self.costmap.cells(self.points)] = np.arange(len(self.points))
        found = ndimage.distance_transform_edt(marks < 0, return_distances=False, return_indices=True)
        return marks[tuple(found)].ravel()
