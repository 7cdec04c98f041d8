"""The obstacles near a plan, as a fixed number of parameters for each of its segments."""

from typing import Any

import casadi as ca
import numpy as np
import shapely

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.world.world import World

SLOTS = 3
GAP = 2e-6  # kept beyond what is required, relative to size, so that solver tolerance never means contact


class KeepOut:
    """Obstacle constraints on a plan's segments: exact along the whole segment for ellipses, half-planes otherwise."""

    def __init__(self, world: World, length: float) -> None:
        self._world, self._length = world, length
        shapes = [shape for obstacle in world.obstacles if (shape := obstacle.ellipse(world.radius))]
        self._ellipses = np.array([[*centre, *matrix.ravel()] for centre, matrix in shapes]).reshape(-1, 6)
        self._centres, self._to_circle = self._ellipses[:, :2], self._ellipses[:, 2:].reshape(-1, 2, 2)
        self._from_circle = np.linalg.inv(self._to_circle)
        self._round = min(len(shapes), SLOTS)
        self._straight = SLOTS if len(world.straight_edges.edges) else 0
        self.size = 6 * self._round + 3 * self._straight
        outlines = zip(world.obstacles, world.outlines, strict=True)
        self._tree = shapely.STRtree([outline.envelope for obstacle, outline in outlines if obstacle.ellipse(0.0)])

    def violations(self, start: Any, end: Any, parameters: Any) -> list[Any]:
        """Expressions that are not positive if the segment is clear."""
        result = []
        for slot in range(self._round):
            centre, matrix = (
                parameters[6 * slot : 6 * slot + 2],
                ca.reshape(parameters[6 * slot + 2 : 6 * slot + 6], 2, 2).T,
            )
            # In the frame in which the ellipse is the unit circle, take the segment's point nearest the centre.
            first, step = matrix @ (start - centre), matrix @ (end - start)
            share = ca.fmin(ca.fmax(-ca.dot(first, step) / (ca.sumsqr(step) + 1e-12), 0), 1)
            result.append(np.sqrt((1 + GAP) ** 2 + 1e-4) - ca.sqrt(ca.sumsqr(first + share * step) + 1e-4))
        for slot in range(self._straight):
            plane = parameters[6 * self._round + 3 * slot : 6 * self._round + 3 * slot + 3]
            depth = [plane[2] + self._world.radius - ca.dot(plane[:2], point) for point in (start, end)]
            result += [value / self._length + GAP for value in depth]
        return result

    def parameters(self, path: Array) -> Array:
        """The parameters of the nearest obstacles, with a row for each segment of `path`."""
        count = len(path) - 1
        if not self.size:
            return np.zeros((count, 0))
        if not self._straight and len(self._ellipses) <= SLOTS:
            return np.broadcast_to(self._ellipses.ravel(), (count, self.size))
        middles = (path[:-1] + path[1:]) / 2
        reach = self._world.radius + 2 * self._length
        columns = [self._nearest_ellipses(middles, reach)] if self._round else []
        if self._straight:
            edges = self._world.straight_edges
            inside = self._world.inside(middles)
            columns.append(edges.half_planes(path[:-1], path[1:], inside, SLOTS, reach).reshape(count, -1))
        return np.hstack(columns)

    def _nearest_ellipses(self, points: Array, reach: float) -> Array:
        near = self._tree.query(shapely.box(*(points.min(axis=0) - reach), *(points.max(axis=0) + reach)))
        ellipses = self._ellipses[np.union1d(near, np.arange(self._round))]
        offsets = points[:, None] - ellipses[:, :2]
        scaled = np.linalg.norm(np.einsum("eij,pej->pei", ellipses[:, 2:].reshape(-1, 2, 2), offsets), axis=2)
        gaps = np.linalg.norm(offsets, axis=2) * (1 - 1 / np.maximum(scaled, 1e-9))
        return ellipses[np.argsort(gaps, axis=1)[:, : self._round]].reshape(len(points), -1)

    def detours(self, start: Array, targets: Array) -> Array:
        """A lower bound on the length of a clear path to each target, m."""
        chords = targets - start
        straight = np.hypot(chords[:, 0], chords[:, 1])
        if not 0 < len(self._ellipses) <= SLOTS:
            return straight
        # A path must cross the line through an ellipse's centre and the chord's deepest point outside the ellipse.
        first = (start - self._centres)[:, None] @ self._to_circle.transpose(0, 2, 1)
        steps = chords @ self._to_circle.transpose(0, 2, 1)
        squares = (steps**2).sum(axis=2) + 1e-12
        share = -(first * steps).sum(axis=2) / squares
        across = steps[..., ::-1] * (-1.0, 1.0) / np.sqrt(squares)[..., None]
        blocked = (share > 0) & (share < 1) & (np.abs((first * across).sum(axis=2)) < 1)
        if not blocked.any():
            return straight
        rim = across @ self._from_circle.transpose(0, 2, 1)
        gates = self._centres[:, None] + np.array([rim, -rim])
        around = (np.linalg.norm(gates - start, axis=3) + np.linalg.norm(gates - targets, axis=3)).min(axis=0)
        return np.where(blocked, around, straight).max(axis=0)
