"""A share of the brakes and of the grip that is kept for surprises."""

import numpy as np

from mm_lmpc_ros.mpc.hull.affine import Affine
from mm_lmpc_ros.mpc.hull.prediction import Prediction
from mm_lmpc_ros.mpc.hull.quadratic_program import Solution
from mm_lmpc_ros.mpc.hull.terms.base import Term, Variables

RESERVE = 0.06  # share of each limit; it covers an error of 3% in the speed, and costs 3% of the time of a stop.
_PRICE = 20.0  # s, for the whole of a limit: above the time that they could gain, below the cost of an overshoot


class Reserve(Term):
    """effort ≤ 1 - RESERVE + r  with  r ≥ 0,  at the cost _PRICE · (r + r²).

    A plan that brakes with all it has cannot answer a speed that turns out a little higher, and overshoots; one
    that corners so runs wide. The price is linear, so that none of the reserve is spent on time, and it is there when
    the goal or a wall needs it.
    """

    own = Variables(1, weight=_PRICE, price=_PRICE, low=0.0)

    def __init__(self, prediction: Prediction) -> None:
        effort = prediction.effort.flat()
        self.at_least_zero = Affine(1 - RESERVE - effort.value, -effort.slopes, np.ones((len(effort.value), 1)))

    def spent(self, solution: Solution) -> float:
        """The share of the reserve that the solution uses."""
        return float(solution.own[self][0]) / RESERVE
