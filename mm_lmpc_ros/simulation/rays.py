"""Ray casting against line segments."""

from math import tau

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex


def cast(origin: complex, first: float, increment: float, beams: int, edges: Array) -> Array:
    """The distance, m, along each beam to the nearest edge, or inf. `edges` have the solid on their left."""
    starts, ends = as_complex(edges[:, 0]) - origin, as_complex(edges[:, 1]) - origin
    areas = (ends.conj() * starts).imag  # above 0 for an edge that faces the origin
    starts, ends, areas = starts[areas > 0], ends[areas > 0], areas[areas > 0]

    # Each edge is paired only with the beams between its ends, on this turn and on the one before.
    low = (np.angle(ends) - first) % tau
    high = low + np.angle(starts / ends)
    lowest = np.maximum(np.ceil(np.concatenate([low, low - tau]) / increment - 1e-9), 0).astype(int)
    highest = np.minimum(np.floor(np.concatenate([high, high - tau]) / increment + 1e-9), beams - 1).astype(int)
    counts = np.maximum(highest - lowest + 1, 0)
    edge = np.repeat(np.tile(np.arange(len(areas)), 2), counts)
    beam = np.repeat(lowest - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())

    across = (np.exp(-1j * (first + increment * beam)) * (starts - ends)[edge]).imag
    ranges = np.full(beams, np.inf)
    np.minimum.at(ranges, beam[across > 0], areas[edge][across > 0] / across[across > 0])
    return ranges
