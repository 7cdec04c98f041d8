"""The shortest routes from start to goal that pass the obstacles on different sides."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from mm_lmpc_ros.arrays import Array, arc_length
from mm_lmpc_ros.planning.roadmap import corners, visibility_graph
from mm_lmpc_ros.world.winding import crossings, swept_angles
from mm_lmpc_ros.world.world import World

DEGREE = 40  # links that each corner keeps in a large world
FEW_CORNERS = 3000  # up to this many, every link is tried


@dataclass(frozen=True, eq=False)
class Region:
    """The connected free space in which the robot's centre may be."""

    free: shapely.Polygon
    gates: Array  # for each end of a route, the nearest point of `free`
    tolerance: float  # m, of its outline

    def routes(self, anchors: Array, wanted: int, is_loop: bool = False) -> list[Array]:
        """Routes between the two gates. Only the shortest may circle anything, or for a loop, go half round again."""
        return _routes(self.free, self.gates, anchors, self.tolerance, wanted, (3 if is_loop else 2) * np.pi)


def find_routes(world: World, start: Array, goal: Array, margin: float, wanted: int) -> list[Array]:
    """Up to `wanted` polylines, shortest first, that keep about `margin`, m, clear. Empty if the robot fits nowhere."""
    ends = np.array([start, goal])
    if world.is_empty:
        return [ends]
    region = free_region(world, ends, margin)
    return [np.vstack([start, route, goal]) for route in region.routes(world.anchors, wanted)] if region else []


def free_region(world: World, ends: Array, margin: float) -> Region | None:
    """The region that keeps about `margin`, m, clear and holds all `ends`, or None."""
    spaces, tolerance = free_spaces(world, ends, margin)
    if (index := space_of(spaces, ends)) is None:
        return None
    free = spaces[index].simplify(tolerance / 2)
    return None if (gates := gates_of(world, free, ends)) is None else Region(free, gates, tolerance)


def free_spaces(world: World, around: Array, margin: float) -> tuple[Array, float]:
    """The separate polygons in which the robot's centre keeps about `margin` clear, and their tolerance, m."""
    tolerance = max(margin / 4, world.grid.resolution / 2 if world.grid else 0.0, 1e-6)
    tolerance = min(tolerance, (world.body.half_width + margin) / 2) or tolerance
    spaces = shapely.get_parts(world.free_space(world.body.half_width + margin + tolerance / 2, tolerance, around))
    return spaces[~shapely.is_empty(spaces)], tolerance


def space_of(spaces: Array, ends: Array) -> int | None:
    """The index of the space that is nearest to all `ends`. None if there is none, or an end lies in another."""
    if not len(spaces):
        return None
    nearest = int(shapely.distance(spaces[:, None], shapely.points(ends)).sum(axis=1).argmin())
    return None if shapely.contains_xy(np.delete(spaces, nearest)[:, None], *ends.T).any() else nearest


def gates_of(world: World, free: shapely.Polygon, ends: Array) -> Array | None:
    """The nearest point of `free` to each end, which may lie inside the margin. None if an obstacle is in between."""
    gates = np.array([shapely.shortest_line(free, point).coords[0] for point in shapely.points(ends)])
    is_barred = any(world.first_contact(np.array(pair)) is not None for pair in zip(ends, gates, strict=True))
    return None if is_barred else gates


def passable_in(free: shapely.Polygon, tolerance: float) -> shapely.Polygon:
    """`free` grown a little, so that a link along its outline counts as inside."""
    return free.buffer(tolerance / 20, join_style="mitre", mitre_limit=2)


def _routes(
    free: shapely.Polygon, ends: Array, anchors: Array, tolerance: float, wanted: int, most_sweep: float
) -> list[Array]:
    triples = corners(free)
    passable = passable_in(free, tolerance)
    by_way_of = np.linalg.norm(triples[:, 1, None] - ends, axis=2).sum(axis=1)
    direct = np.linalg.norm(ends[1] - ends[0])
    # No route up to some length bends outside the ellipse of that length, so a large world is tried from within.
    attempts: list[tuple[float, int | None]] = [(np.inf, None)]
    if len(triples) > FEW_CORNERS:
        attempts = [(1.05 * direct, DEGREE), (1.3 * direct, DEGREE), (np.inf, DEGREE), (np.inf, None)]
    found: list[Array] = []
    for length, degree in attempts:
        if found and degree is None:
            break
        near = np.concatenate([np.repeat(ends[:, None], 3, axis=1), triples[by_way_of <= length]])
        graph = visibility_graph(near, passable, degree)
        found = list(islice(distinct_paths(graph, near[:, 1], anchors, wanted, most_sweep), wanted))
        if len(found) == wanted and arc_length(found[-1])[-1] <= length:
            break
    return found


def distinct_paths(graph: csr_array, points: Array, anchors: Array, wanted: int, most_sweep: float) -> Iterator[Array]:
    """The shortest path of each homotopy class from node 0 to node 1, by A* over pairs of a node and its winding."""
    remaining = dijkstra(graph, indices=1)
    # A random sum stands for the vector of crossings, which is as long as there are obstacles.
    keys = np.random.default_rng(0).integers(1, 2**48, len(anchors))
    links: dict[int, list[tuple[int, float, int]]] = {}
    settled: dict[int, set[int]] = defaultdict(set)
    order = count()
    queue: list[tuple[float, int, float, int, tuple[int, ...]]] = [(remaining[0], next(order), 0.0, 0, (0,))]
    first = True
    while queue and queue[0][0] < np.inf:
        _, _, length, winding, path = heapq.heappop(queue)
        node = path[-1]
        if winding in settled[node] or len(settled[node]) >= 4 * wanted:
            continue
        settled[node].add(winding)
        if node == 1:
            route = points[list(path)]
            if first or not _loops(route, anchors, most_sweep):
                yield route
            first = False
            continue
        if node not in links:
            span = slice(graph.indptr[node], graph.indptr[node + 1])
            others = graph.indices[span]
            turns = crossings(points[[node]], points[others], anchors) @ keys
            links[node] = list(zip(others.tolist(), graph.data[span].tolist(), turns.tolist(), strict=True))
        for other, step, turn in links[node]:
            if winding + turn not in settled[other] and other not in path:
                entry = (length + step + remaining[other], next(order), length + step, winding + turn, (*path, other))
                heapq.heappush(queue, entry)


def _loops(route: Array, anchors: Array, most_sweep: float) -> bool:
    circles = np.abs(swept_angles(route[:-1], route[1:], anchors).sum(axis=0)) >= most_sweep
    return bool(circles.any()) or not shapely.LineString(route).is_simple
