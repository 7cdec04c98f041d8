"""A site's visibility graph, built once, which gives the routes between any two places in milliseconds."""

from collections.abc import Sequence
from functools import cache
from itertools import islice
from math import tau

import numpy as np
import shapely
from scipy.sparse import csr_array

from mm_lmpc_ros.arrays import Array, as_rows
from mm_lmpc_ros.planning.roadmap import corners, visibility_graph, with_ends
from mm_lmpc_ros.planning.routes import (
    DEGREE,
    FEW_CORNERS,
    distinct_paths,
    find_routes,
    free_spaces,
    gates_of,
    passable_in,
    space_of,
)
from mm_lmpc_ros.world.world import World

REACH = 1e4  # m beyond its obstacles, up to which a site without a map has routes
_AVOIDED_WITHIN, _AVOIDANCE = 0.7, 20.0  # a link within so many m of an avoided place counts so many times


class RouteMap:
    """The route planner of one site, with a visibility graph for each margin."""

    def __init__(self, world: World, margins: Sequence[float]) -> None:
        """Routes keep the first of the `margins`, m, with which there are any."""
        self.world = world
        self._layers = [] if world.is_empty else [_Layer(world, margin) for margin in dict.fromkeys(margins)]

    def routes(self, start: Array, goal: Array, wanted: int, avoided: Sequence[complex] = ()) -> list[Array]:
        """Up to `wanted` polylines of different homotopy classes, shortest first.

        They keep away from the `avoided` places unless that makes them many times longer.
        """
        ends = np.array([start, goal])
        if self.world.is_empty:
            return [ends]
        return next(filter(None, (layer.routes(ends, wanted, avoided) for layer in self._layers)), [])


class _Layer:
    """The graphs for one margin. That of the largest free space is built at once, and the others on demand."""

    def __init__(self, world: World, margin: float) -> None:
        self._world, self._margin = world, margin
        around = world.border.points[0] + REACH * np.array([-1 - 1j, 1 + 1j])
        self._spaces, self._tolerance = free_spaces(world, as_rows(around), margin)
        self._graph = cache(self._build)
        if len(self._spaces):
            self._graph(int(shapely.area(self._spaces).argmax()))
            _ = world.anchors

    def _build(self, index: int) -> tuple[shapely.Polygon, shapely.Polygon, Array, csr_array]:
        free = self._spaces[index].simplify(self._tolerance / 2)
        passable, triples = passable_in(free, self._tolerance), corners(free)
        if not len(triples):  # a convex room
            return free, passable, triples, csr_array((0, 0))
        degree = DEGREE if len(triples) > FEW_CORNERS else None
        return free, passable, triples, visibility_graph(triples, passable, degree)

    def routes(self, ends: Array, wanted: int, avoided: Sequence[complex]) -> list[Array]:
        if (index := space_of(self._spaces, ends)) is None:
            return []
        free, passable, triples, inner = self._graph(index)
        if (gates := gates_of(self._world, free, ends)) is None:
            return []
        graph, points = with_ends(inner, triples, gates, passable), np.vstack([gates, triples[:, 1]])
        if avoided:
            links = graph.tocoo()
            lines = shapely.linestrings(np.stack([points[links.row], points[links.col]], axis=1))
            places = shapely.STRtree(shapely.points(as_rows(np.array(avoided))))
            graph.data[np.unique(places.query(lines, "dwithin", _AVOIDED_WITHIN)[0])] *= _AVOIDANCE
        found = list(islice(distinct_paths(graph, points, self._world.anchors, wanted, tau), wanted))
        if not found:  # the graph of a large site has only its short links
            return find_routes(self._world, ends[0], ends[1], self._margin, wanted)
        return [np.vstack([ends[0], route, ends[1]]) for route in found]
