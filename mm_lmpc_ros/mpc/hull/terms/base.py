"""The base class of the problem's costs and constraints."""

from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.mpc.hull.affine import Affine


@dataclass(frozen=True, eq=False)
class Variables:
    """Unknowns z of a term's own, such as slacks. Each costs weight · z² + price · z, and lies from low to high."""

    count: int = 0
    weight: Array | float = 1.0
    price: Array | float = 0.0
    low: Array | float = -np.inf
    high: Array | float = np.inf


class Term:
    """A set of costs and constraints, which sets only the members that it needs. All costs are in seconds."""

    squares: Affine | None = None  # costs the sum of their squares
    gradient: Array | None = None  # costs gradient @ changes
    at_least_zero: Affine | None = None
    zero: Affine | None = None
    bounds: tuple[Array, Array] | None = None  # on the changes
    own = Variables()
