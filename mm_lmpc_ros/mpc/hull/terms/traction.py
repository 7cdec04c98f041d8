"""The soft constraint on the grip that the traction map allows at each position."""

import numpy as np

from mm_lmpc_ros.mpc.hull.affine import Affine
from mm_lmpc_ros.mpc.hull.prediction import Prediction
from mm_lmpc_ros.mpc.hull.quadratic_program import Solution
from mm_lmpc_ros.mpc.hull.terms.base import Term, Variables

_PRICE = 10.0  # s, for each second of twice the grip: ten times what that could gain
_STEEPNESS = 100.0  # s, the weight of the squared excess, so that only a wall is worth much of it
_UNAVOIDABLE = 0.3  # s at the start of a plan, in which it can do little about an excess
_IN_PLAY = 0.3  # a share that is below this at the guess is left out; one pass does not raise it to 1


class Traction(Term):
    """traction(k) ≤ 1 + s(k)  with  s ≥ 0,  at the cost  ∫ _PRICE · s + _STEEPNESS · s² dt.

    Each knot has its own slack. A robot that is over the limit now, and cannot help it, still plans to get below.
    """

    def __init__(self, prediction: Prediction) -> None:
        seconds, shares = prediction.grid.knot_seconds, prediction.traction
        knot, kind = np.nonzero(shares.value > _IN_PLAY)
        slacked, slack_of = np.unique(knot, return_inverse=True)
        self._chosen = np.cumsum(seconds)[slacked] > _UNAVOIDABLE
        self.own = Variables(len(slacked), _STEEPNESS * seconds[slacked], _PRICE * seconds[slacked], low=0.0)
        own_slopes = np.eye(len(slacked))[slack_of]
        self.at_least_zero = Affine(1 - shares.value[knot, kind], -shares.slopes[knot, kind], own_slopes)

    def spent(self, solution: Solution) -> float:
        """The largest excess over the grip that the solution could have avoided, as a share of the grip."""
        return float(solution.own[self][self._chosen].max(initial=0.0))
