"""The borders of obstacles as indexed line segments, so that a query costs the same in a world of any size."""

import numpy as np
import shapely

from mm_lmpc_ros.arrays import Array, rounding


def ring_edges(polygons: list[shapely.Polygon]) -> Array:
    """(start, end) of every side, with the inside on the left."""
    rings = [np.array(shapely.geometry.polygon.orient(polygon).exterior.coords) for polygon in polygons]
    edges = np.concatenate([np.zeros((0, 2, 2)), *(np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings)])
    return edges[(edges[:, 0] != edges[:, 1]).any(axis=1)]


def _left(vectors: Array) -> Array:
    return vectors[..., ::-1] * (-1.0, 1.0)


class Edges:
    """Segments with the solid on their left."""

    def __init__(self, edges: Array) -> None:
        self.edges = edges
        self._tree = shapely.STRtree(shapely.linestrings(edges))

    def distance(self, geometries: Array) -> Array:
        distances = np.full(len(geometries), np.inf)
        (which, _), found = self._tree.query_nearest(geometries, return_distance=True, all_matches=False)
        distances[which] = found
        return distances

    def touched(self, geometries: Array, clearance: float) -> Array:
        """Indices of the geometries that come within `clearance` of an edge."""
        return self._tree.query(geometries, predicate="dwithin", distance=clearance)[0]

    def half_planes(self, starts: Array, ends: Array, inside: Array, count: int, reach: float) -> Array:
        """The planes of `contacts` alone."""
        return self.contacts(starts, ends, inside, count, reach)[0]

    def contacts(self, starts: Array, ends: Array, inside: Array, count: int, reach: float) -> tuple[Array, Array]:
        """For each segment, `count` rows (nx, ny, b): n.p - b is at most p's distance from the edges they cover.

        With each row comes the share of the segment, from its start, at which it is nearest to the row's edge.
        Edges within `reach` are covered nearest first, and a spare row has n = 0 and b far below zero.
        A segment that crosses an edge, or is marked as `inside` a solid, gets the one plane that leads out soonest.
        """
        planes = np.zeros((len(starts), count, 3))
        planes[..., 2] = -10 * reach
        touched = np.zeros((len(starts), count, 2))  # the end of each row's edge that juts out most
        noise = rounding(starts)
        tolerance = 1e-9 + noise
        low, high = np.minimum(starts, ends) - reach, np.maximum(starts, ends) + reach
        owner, which = self._tree.query(shapely.box(*low.T, *high.T))
        if not len(owner) and not inside.any():
            return planes, np.zeros((len(starts), count))
        edges = self.edges[which]
        normals, gaps = _best_separation(starts[owner], ends[owner], edges)
        probes, inside = (starts + ends) / 2, inside.copy()
        crossed = gaps < -1e-12 - noise
        for index in sorted(set(owner[crossed].tolist())):
            cuts = shapely.intersection(
                shapely.multilinestrings(edges[crossed & (owner == index)]),
                shapely.linestrings([starts[index], ends[index]]),
            )
            if not cuts.is_empty:
                probes[index], inside[index] = cuts.centroid.coords[0], True
        order = np.lexsort((gaps, owner))
        order = order[~inside[owner[order]]]
        owner, edges, normals = owner[order], edges[order], normals[order]
        for row in range(count):
            if not len(owner):
                break
            first = np.flatnonzero(np.concatenate([[True], owner[1:] != owner[:-1]]))
            planes[owner[first], row, :2] = normals[first]
            heights = np.einsum("ijk,ik->ij", edges[first], normals[first])
            planes[owner[first], row, 2] = heights.max(axis=1)
            touched[owner[first], row] = edges[first, heights.argmax(axis=1)]
            chosen = planes[owner, row]
            exposed = np.einsum("ijk,ik->ij", edges, chosen[:, :2]).max(axis=1) > chosen[:, 2] + tolerance
            owner, edges, normals = owner[exposed], edges[exposed], normals[exposed]
        if inside.any() and len(self.edges):
            nearest = self.edges[self._tree.nearest(shapely.points(probes[inside]))]
            outward = -_left(nearest[:, 1] - nearest[:, 0])
            outward /= np.linalg.norm(outward, axis=1, keepdims=True)
            planes[inside, 0] = np.column_stack([outward, (outward * nearest[:, 0]).sum(axis=1)])
            touched[inside, 0] = probes[inside]

        # A segment that slopes against the plane is nearest at its lower end, and one along it beside the corner.
        chords = (ends - starts)[:, None]
        rise, squares = (planes[..., :2] * chords).sum(axis=2), (chords**2).sum(axis=2)
        beside = ((touched - starts[:, None]) * chords).sum(axis=2) / np.maximum(squares, 1e-24)
        return planes, np.where(np.abs(rise) > tolerance, rise < 0, beside.clip(0.0, 1.0))


def _best_separation(starts: Array, ends: Array, edges: Array) -> tuple[Array, Array]:
    """For each pair of a segment and an edge, the direction along which they are farthest apart, and that gap."""
    first, second = edges[:, 0], edges[:, 1]
    across_edge, across_segment = _left(second - first), _left(ends - starts)
    options = [across_edge, -across_edge, starts - first, starts - second]
    if across_segment.any():
        options += [across_segment, -across_segment, ends - first, ends - second]
    x, y = np.array(options).transpose(2, 0, 1)
    size = np.hypot(x, y)
    x, y = x / np.maximum(size, 1e-12), y / np.maximum(size, 1e-12)
    near = np.minimum(x * starts[:, 0] + y * starts[:, 1], x * ends[:, 0] + y * ends[:, 1])
    far = np.maximum(x * first[:, 0] + y * first[:, 1], x * second[:, 0] + y * second[:, 1])
    gaps = np.where(size > 1e-12, near - far, -np.inf)
    best = gaps.argmax(axis=0), np.arange(len(edges))
    return np.column_stack([x[best], y[best]]), gaps[best]
