"""The reduced visibility graph, which holds the shortest paths through free space."""

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.world.winding import cross

_NEIGHBOURS = 800  # corners that are looked at from each corner
_CHUNK = 256


def corners(free: shapely.Polygon) -> Array:
    """(previous, corner, next) for each vertex that juts into `free`. Shortest paths bend nowhere else."""
    free = shapely.geometry.polygon.orient(free)
    found = []
    for ring in (free.exterior, *free.interiors):
        points = np.array(ring.coords)[:-1]
        triples = np.stack([np.roll(points, 1, axis=0), points, np.roll(points, -1, axis=0)], axis=1)
        found.append(triples[cross(points - triples[:, 0], triples[:, 2] - points) < 0])
    return np.concatenate(found)


def visibility_graph(triples: Array, passable: shapely.Geometry, degree: int | None) -> csr_array:
    """Lengths of the straight links that graze both their corners and stay in `passable`.

    With a `degree`, each corner keeps only that many links to its nearest neighbours, and those to the first two.
    """
    points, count = triples[:, 1], len(triples)
    sides = triples[:, ::2] - points[:, None]
    tree = KDTree(points)
    pairs = []
    for begin in range(0, count, _CHUNK):
        own = np.arange(begin, min(begin + _CHUNK, count))
        if degree and count > _NEIGHBOURS:
            others = np.hstack([np.tile([0, 1], (len(own), 1)), tree.query(points[own], _NEIGHBOURS)[1]])
        else:
            others = np.argsort(np.linalg.norm(points[own, None] - points, axis=2), axis=1)
        links = points[others] - points[own, None]
        grazing = (others != own[:, None]) & _grazes(links, sides[own, None]) & _grazes(links, sides[others])
        if degree:
            grazing &= (np.cumsum(grazing, axis=1) <= degree) | (others < 2)
        rows, columns = np.nonzero(grazing)
        pairs.append(np.sort(np.column_stack([own[rows], others[rows, columns]]), axis=1) @ (count, 1))
    first, second = np.divmod(np.unique(np.concatenate(pairs)), count)
    shapely.prepare(passable)
    clear = np.concatenate(
        [
            shapely.contains_properly(passable, shapely.linestrings(points[part]))
            for part in np.array_split(np.column_stack([first, second]), len(first) // 50_000 + 1)
        ]
    )
    first, second = first[clear].astype(np.int32), second[clear].astype(np.int32)  # as older SciPy insists
    lengths = np.linalg.norm(points[first] - points[second], axis=1) + 1e-12
    return csr_array((np.r_[lengths, lengths], (np.r_[first, second], np.r_[second, first])), shape=(count, count))


def with_ends(graph: csr_array, triples: Array, ends: Array, passable: shapely.Geometry) -> csr_array:
    """The graph of `triples`, with a start and a goal put in front as the nodes 0 and 1."""
    points, links = np.vstack([ends, triples[:, 1]]), graph.tocoo()
    sides = np.concatenate([np.zeros((2, 2, 2)), triples[:, ::2] - triples[:, 1:2]])
    first, second = np.nonzero(_grazes(points - ends[:, None], sides) & (np.arange(len(points)) > [[0], [1]]))
    lengths = np.linalg.norm(points[first] - points[second], axis=1)
    lines = shapely.linestrings(np.stack([points[first], points[second]], axis=1))
    clear = shapely.contains_properly(passable, lines) | (lengths == 0)
    first, second, lengths = first[clear], second[clear], lengths[clear] + 1e-12
    rows, columns = np.r_[first, second, links.row + 2], np.r_[second, first, links.col + 2]
    indices = rows.astype(np.int32), columns.astype(np.int32)
    return csr_array((np.r_[lengths, lengths, links.data], indices), shape=(len(points), len(points)))


def _grazes(links: Array, sides: Array) -> Array:
    return cross(links, sides[..., 0, :]) * cross(links, sides[..., 1, :]) >= -1e-15
