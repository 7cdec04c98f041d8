"""The inner part of the margin, whose violation costs more than anything else could gain."""

import numpy as np

from mm_lmpc_ros.mpc.hull.affine import Affine
from mm_lmpc_ros.mpc.hull.terms.base import Term, Variables
from mm_lmpc_ros.mpc.hull.terms.clearance import Clearance

_SHARE = 0.6  # of the margin
_WEIGHT = 100.0  # s, for giving all of that up: more than any delay or detour
_NEAR = 0.2  # m beyond that inner part, from where a gap is left out; one pass does not close that much


class MinimumClearance(Term):
    """gap ≥ _SHARE · margin · (1 - s),  at the cost _WEIGHT · s².

    A measured margin may be wide, and Clearance then gives much of it away to a robot that is late or turns slowly.
    """

    own = Variables(1, weight=_WEIGHT)

    def __init__(self, clearance: Clearance) -> None:
        least = _SHARE * np.maximum(clearance.margins, 1e-3)
        near = clearance.gaps.value < least + _NEAR
        gaps = clearance.gaps[near].times(1 / least[near])
        self.at_least_zero = Affine(gaps.value - 1, gaps.slopes, np.ones((near.sum(), 1)))
