"""The borders of obstacles as indexed line segments, so that a query costs the same in a world of any size."""

import numpy as np
import shapely

from mm_lmpc_ros.arrays import Array, as_complex, rounding


def ring_edges(polygons: list[shapely.Polygon]) -> Array:
    """(start, end) of every side, with the inside on the left."""
    oriented = [shapely.geometry.polygon.orient(polygon) for polygon in polygons]
    rings = [np.array(ring.coords) for polygon in oriented for ring in (polygon.exterior, *polygon.interiors)]
    edges = np.concatenate([np.zeros((0, 2, 2)), *(np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings)])
    return edges[(edges[:, 0] != edges[:, 1]).any(axis=1)]


class Edges:
    """Line segments with the solid on their left, in a spatial index. Lengths are in m."""

    def __init__(self, edges: Array) -> None:
        self.edges = edges
        self._tree = shapely.STRtree(shapely.linestrings(edges))
        self._first, self._second = as_complex(edges[:, 0]), as_complex(edges[:, 1])
        self._direction = _unit(self._second - self._first)

    def distance(self, geometries: Array) -> Array:
        distances = np.full(len(geometries), np.inf)
        (which, _), found = self._tree.query_nearest(geometries, return_distance=True, all_matches=False)
        distances[which] = found
        return distances

    def touched(self, geometries: Array, clearance: float) -> Array:
        """Indices of the geometries that come within `clearance` of an edge."""
        return self._tree.query(geometries, predicate="dwithin", distance=clearance)[0]

    def half_planes(self, starts: Array, ends: Array, inside: Array, count: int, reach: float) -> Array:
        """The separating half-planes of `contacts`, without the shares."""
        return self.contacts(starts, ends, inside, count, reach)[0]

    def contacts(self, starts: Array, ends: Array, inside: Array, count: int, reach: float) -> tuple[Array, Array]:
        """For each segment, `count` half-planes (nx, ny, b): n.p - b is at most p's distance from their edges.

        With each row comes the share of the segment, from its start, at which it is nearest to the row's edge.
        Edges within `reach` are covered nearest first, and a spare row has n = 0 and b far below zero.
        A segment that crosses an edge, or is marked as `inside` a solid, gets the one plane that leads out soonest.
        """
        start, end, noise = as_complex(starts), as_complex(ends), 1e-12 + rounding(starts)
        tolerance = 1e-9 + noise
        normals, offsets = np.zeros((len(starts), count), dtype=complex), np.full((len(starts), count), -10 * reach)
        touched = np.zeros_like(normals)  # the end of each row's edge that juts out most
        low, high = np.minimum(starts, ends) - reach, np.maximum(starts, ends) + reach
        owner, which = self._tree.query(shapely.box(*low.T, *high.T))  # in the order of the segments
        if not len(owner) and not inside.any():
            return np.stack([normals.real, normals.imag, offsets], axis=2), np.zeros_like(offsets)
        first, second, direction = self._first[which], self._second[which], self._direction[which]
        ways, is_crossing = _shortest_ways(
            start[owner], end[owner], _unit(end - start)[owner], first, second, direction
        )
        gaps = np.abs(ways)

        probes, inside = (starts + ends) / 2, inside.copy()
        crossed = is_crossing & (gaps > noise)
        for index in set(owner[crossed].tolist()):
            cuts = shapely.intersection(
                shapely.multilinestrings(self.edges[which[crossed & (owner == index)]]),
                shapely.linestrings([starts[index], ends[index]]),
            )
            if not cuts.is_empty:
                probes[index], inside[index] = cuts.centroid.coords[0], True

        exposed = np.flatnonzero(~inside[owner])  # the pairs whose edge is behind no plane yet
        for row in range(count):
            if not len(exposed):
                break
            pair = exposed[_least_of_each(owner[exposed], gaps[exposed])]
            normal = np.where(gaps[pair] > noise, _unit(ways[pair]), -1j * direction[pair])
            jutting = np.where(_dot(normal, direction[pair]) > 0, second[pair], first[pair])
            chosen = owner[pair], row
            normals[chosen], offsets[chosen], touched[chosen] = normal, _dot(normal, jutting), jutting
            normal, offset = normals[:, row][owner[exposed]], offsets[:, row][owner[exposed]]
            heights = np.maximum(_dot(normal, first[exposed]), _dot(normal, second[exposed]))
            exposed = exposed[heights > offset + tolerance]
        if inside.any() and len(self.edges):
            nearest = self._tree.nearest(shapely.points(probes[inside]))
            normals[inside, 0], touched[inside, 0] = -1j * self._direction[nearest], as_complex(probes[inside])
            offsets[inside, 0] = _dot(normals[inside, 0], self._first[nearest])

        # A segment that slopes against the plane is nearest at its lower end, and one along it beside the corner.
        chords = (end - start)[:, None]
        rise = _dot(normals, chords)
        beside = _dot(touched - start[:, None], chords) / np.maximum(np.abs(chords) ** 2, 1e-24)
        shares = np.where(np.abs(rise) > tolerance, rise < 0, beside.clip(0.0, 1.0))
        return np.stack([normals.real, normals.imag, offsets], axis=2), shares


def _unit(vectors: Array) -> Array:
    """Unit vectors; along x for a vector without length."""
    lengths = np.abs(vectors)
    return np.divide(vectors, lengths, out=np.ones_like(vectors), where=lengths > 1e-100)


def _dot(one: Array, other: Array) -> Array:
    return (one.conj() * other).real


def _least_of_each(groups: Array, values: Array) -> Array:
    """The index of the least value in each stretch of equal `groups`."""
    is_first = np.concatenate([[True], groups[1:] != groups[:-1]])
    firsts = np.flatnonzero(is_first)
    least = np.flatnonzero(values == np.minimum.reduceat(values, firsts)[np.cumsum(is_first) - 1])
    return least[np.searchsorted(least, firsts)]


def _shortest_ways(
    start: Array, end: Array, heading: Array, first: Array, second: Array, direction: Array
) -> tuple[Array, Array]:
    """For each pair of a segment and an edge, the shortest way from the edge to the segment, and whether they cross.

    Unless they do, that way has an end of one of them at one of its own ends.
    """
    to_start, to_end, spans_edge = _ways_to(start, end, first, second, direction)
    to_first, to_second, spans_segment = _ways_to(first, second, start, end, heading)
    to_segment, to_edge = _shorter(to_start, to_end) * direction, _shorter(to_first, to_second) * heading
    return _shorter(to_segment, -to_edge), spans_edge & spans_segment


def _ways_to(one: Array, other: Array, start: Array, end: Array, direction: Array) -> tuple[Array, Array, Array]:
    """The vectors from a segment to two points, in its own frame, and whether its line separates the points."""
    turn = direction.conj()
    length, one, other = ((end - start) * turn).real, (one - start) * turn, (other - start) * turn
    for way in (one, other):
        way.real -= np.minimum(np.maximum(way.real, 0.0), length)
    return one, other, one.imag * other.imag < 0


def _shorter(one: Array, other: Array) -> Array:
    return np.where(_dot(one, one) <= _dot(other, other), one, other)
