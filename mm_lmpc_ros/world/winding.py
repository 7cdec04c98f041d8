"""Homotopy signatures: which side of each obstacle a path takes. An anchor is a point inside an obstacle."""

import numpy as np

from mm_lmpc_ros.arrays import Array, wrap

_CHUNK = 2000  # segments at a time, which bounds the memory for a long path among many anchors


def cross(first: Array, second: Array) -> Array:
    """The planar cross product: positive where `second` points to the left of `first`."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def swept_angles(starts: Array, ends: Array, anchors: Array) -> Array:
    """The signed angle, rad, that each segment (row) sweeps as seen from each anchor (column)."""
    before, after = starts[:, None] - anchors, ends[:, None] - anchors
    return wrap(np.arctan2(after[..., 1], after[..., 0]) - np.arctan2(before[..., 1], before[..., 0]))


def crossings(starts: Array, ends: Array, anchors: Array) -> Array:
    """How each segment (row) crosses the ray that rises from each anchor (column): +1 leftwards, -1 rightwards."""
    before, after = starts[:, None] - anchors, ends[:, None] - anchors
    direction = (after[..., 0] < 0).astype(np.int8) - (before[..., 0] < 0)
    return np.where(direction * cross(before, after) > 0, direction, 0)


def signature(path: Array, anchors: Array) -> Array:
    """Net crossings for each anchor. Paths with the same ends wind alike about every anchor if these are equal."""
    result = np.zeros(len(anchors), dtype=int)
    near = (anchors[:, 0] >= path[:, 0].min()) & (anchors[:, 0] <= path[:, 0].max())
    for first in range(0, len(path) - 1, _CHUNK):
        part = path[first : first + _CHUNK + 1]
        result[near] += crossings(part[:-1], part[1:], anchors[near]).sum(axis=0)
    return result
