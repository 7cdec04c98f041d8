"""The traction map: what is known of the floor, place by place."""

from dataclasses import dataclass, field

import numpy as np

from mm_lmpc_ros.arrays import Array

FIELDS = (
    "proven",  # m/s², the acceleration that the robot has made here as predicted
    "grip",  # m/s² that a plan may ask for; 0 where the floor is taken to be like any other
    "step_share",  # the share of a whole step by which the grip may grow in a run; below 1 after a slide
    "lateral_error",  # m, the lateral prediction error
    "speed",  # m/s, the highest of the latest visit
    "cap",  # m/s to which something here holds it back; 0 for none
    "caution",  # from 0 to 1, after a near miss or a failure here
    "slipperiness",  # the logarithm of how many times more the robot slips here than usual
    "certainty",  # the inverse of the slipperiness's variance
)
_ROW = 2**31  # a point's key is its column times this, plus its row
_REACH = 1.5  # spacings; a state tells of the points this near, and so of all four about it
_ABOUT = np.array([(column, row) for column in range(-1, 3) for row in range(-1, 3)])
_CORNERS = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])


@dataclass(frozen=True, eq=False)
class Visit:
    """The association of a run's states with the grid points near them."""

    keys: Array  # of the points, in order
    point: Array  # for each meeting of a state and a point, the index into `keys`
    state: Array  # for each meeting, the index of the state
    weight: Array  # from 1 on the point to 0 at the reach

    def most(self, values: Array) -> Array:
        """For each point, the largest of the values, one a state, that were near it."""
        found = np.full(len(self.keys), -np.inf)
        np.maximum.at(found, self.point, values[self.state])
        return found

    def least(self, values: Array) -> Array:
        return -self.most(-values)

    def total(self, values: Array) -> Array:
        """For each point, the weighted sum of the values, one a state, that were near it."""
        return np.bincount(self.point, self.weight * values[self.state], len(self.keys))


@dataclass(frozen=True, eq=False)
class TractionMap:
    """A sparse grid of FIELDS, with points only where the robot has been."""

    spacing: float  # m
    keys: Array = field(default_factory=lambda: np.zeros(0, dtype=np.int64))  # in order
    values: Array = field(default_factory=lambda: np.zeros((0, len(FIELDS))))

    @property
    def points(self) -> Array:
        """The position of each grid point, m."""
        columns = np.floor_divide(self.keys + _ROW // 2, _ROW)
        return self.spacing * np.column_stack([columns, self.keys - columns * _ROW])

    def _cells(self, path: Array, offsets: Array) -> tuple[Array, Array]:
        """The keys of the points about each position, and its offset from each, in spacings."""
        scaled = path[:, None] / self.spacing
        cells = np.floor(scaled).astype(np.int64) + offsets
        return cells[..., 0] * _ROW + cells[..., 1], scaled - cells

    def of(self, keys: Array, elsewhere: Array) -> Array:
        """The values of these points; `elsewhere` for those that have none."""
        if not len(self.keys):
            return np.broadcast_to(elsewhere, (*keys.shape, len(FIELDS))).copy()
        index = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        return np.where((self.keys[index] == keys)[..., None], self.values[index], elsewhere)

    def about(self, path: Array, elsewhere: Array) -> tuple[Array, Array]:
        """The values of the four points about each position, and their weights for a bilinear mean."""
        keys, offsets = self._cells(path, _CORNERS)
        return self.of(keys, elsewhere), (1 - np.abs(offsets)).prod(axis=2)

    def visit(self, path: Array) -> Visit:
        keys, offsets = self._cells(path, _ABOUT)
        weights = 1 - np.linalg.norm(offsets, axis=2) / _REACH
        distinct, point = np.unique(keys[weights > 0], return_inverse=True)
        return Visit(distinct, point, np.nonzero(weights > 0)[0], weights[weights > 0])

    def with_values(self, keys: Array, values: Array) -> "TractionMap":
        """A copy in which these points have these values."""
        merged, first = np.unique(np.r_[keys, self.keys], return_index=True)
        return TractionMap(self.spacing, merged, np.vstack([values, self.values])[first])
