"""The constraint that holds a search to a route's homotopy class, and the search's distance heuristic."""

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, as_complex, as_rows, headings, resampled
from mm_lmpc_ros.world.winding import signature

_WINDOW = np.arange(-6, 7)  # points of the route, by which the tether may slide along it in a move


class HomotopyConstraint:
    """A tether from the robot to a point that slides along the route. It may not sweep over an obstacle's anchor.

    So the path passes every obstacle on the side that the route does. Places are complex numbers.
    """

    def __init__(self, route: Array, anchors: Array, spacing: float) -> None:
        self._route, self._anchors, path = route, anchors, resampled(route, spacing)
        self._points, distance, directions = as_complex(path), arc_length(path), headings(path)[0]
        self._left, self.directions = distance[-1] - distance, np.append(directions, directions[-1])

    def slid(self, indices: Array, places: Array) -> Array:
        """The index of the route's point nearest to each of the `places`, within a window about its previous index."""
        near = np.clip(indices[:, None] + _WINDOW, 0, len(self._points) - 1)
        return np.array(near[np.arange(len(near)), np.abs(self._points[near] - places[:, None]).argmin(axis=1)])

    def to_go(self, indices: Array, places: Array) -> Array:
        """The estimated distance, m, from each of the `places` to the route's end."""
        offsets = (places - self._points[indices]) * np.exp(-1j * self.directions[indices])
        return np.abs(self._left[indices] - offsets)

    def is_caught(self, indices: Array, places: Array, next_indices: Array, next_places: Array) -> Array:
        """Whether the tether sweeps over an anchor in each move."""
        rings = np.column_stack([places, next_places, self._points[next_indices], self._points[indices]])
        corners = as_rows(rings.ravel())
        is_near = (self._anchors >= corners.min(axis=0)) & (self._anchors <= corners.max(axis=0))
        seen = rings[..., None] - as_complex(self._anchors[is_near.all(axis=1)])
        windings = np.angle(np.roll(seen, -1, axis=1) * seen.conj()).sum(axis=1)
        return np.array((np.abs(windings) > np.pi).any(axis=1))

    def is_kept_by(self, path: Array) -> bool:
        """Whether a whole path is in the route's homotopy class."""
        whole = np.vstack([self._route[0], path, self._route[-1]])
        return bool((signature(whole, self._anchors) == signature(self._route, self._anchors)).all())
