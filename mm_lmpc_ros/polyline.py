"""A line through points in the plane, with the Frenet coordinates of other points about it."""

import numpy as np

from mm_lmpc_ros.arrays import Array


class Polyline:
    """Its `points` are complex numbers, m. There are at least two, and some may be the same."""

    def __init__(self, points: Array) -> None:
        self.points, self._steps = points, np.diff(points)
        self.distances = np.append(0.0, np.cumsum(np.abs(self._steps)))  # m along the line, at each point
        self.length = float(self.distances[-1])

    def project(self, places: Array) -> tuple[Array, Array]:
        """For each place, the distance along the line to its nearest point, and its offset to the left there, m."""
        lengths = np.abs(self._steps)
        local = (places[:, None] - self.points[:-1]) * np.exp(-1j * np.angle(self._steps))
        along = np.clip(local.real, 0.0, lengths)
        # A segment without length has no direction, and its neighbours reach the same point.
        nearest = np.where(lengths > 1e-9, np.abs(local - along), np.inf).argmin(axis=1)
        rows = np.arange(len(places))
        return self.distances[nearest] + along[rows, nearest], local.imag[rows, nearest]
