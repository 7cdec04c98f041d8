"""Affine functions of the quadratic program's variables."""

from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array


@dataclass(frozen=True, eq=False)
class Affine:
    """value + slopes @ changes + own_slopes @ own, for the changes of the inputs and a term's own variables."""

    value: Array
    slopes: Array
    own_slopes: Array | None = None

    def at(self, changes: Array, own: Array | None = None) -> Array:
        result = self.value + self.slopes @ changes
        return result if self.own_slopes is None or own is None else result + self.own_slopes @ own

    def __getitem__(self, index: Array | slice | int | list[int] | tuple[Array | slice | list[int], ...]) -> "Affine":
        return Affine(self.value[index], self.slopes[index])

    def times(self, factors: Array | float) -> "Affine":
        return Affine(factors * self.value, np.asarray(factors)[..., None] * self.slopes)

    def along(self, direction: Array) -> "Affine":
        """The dot product of each vector of values with `direction`, as a vector of one."""
        return Affine((self.value @ direction)[..., None], (direction @ self.slopes)[..., None, :])

    def flat(self) -> "Affine":
        return Affine(self.value.ravel(), self.slopes.reshape(self.value.size, self.slopes.shape[-1]))

    def plus_own(self, own_slopes: Array) -> "Affine":
        """The same function, with slopes by a term's own variables."""
        return Affine(self.value, self.slopes, own_slopes)


def stacked(*parts: Affine) -> Affine:
    """Several affine functions as one flat vector. Slopes by a term's own variables are dropped."""
    flat = [part.flat() for part in parts]
    return Affine(np.concatenate([part.value for part in flat]), np.concatenate([part.slopes for part in flat]))
