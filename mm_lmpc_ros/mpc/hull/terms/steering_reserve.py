"""A share of the steering range that a car keeps for corrections."""

import numpy as np

from mm_lmpc_ros.mpc.hull.affine import Affine
from mm_lmpc_ros.mpc.hull.prediction import Prediction
from mm_lmpc_ros.mpc.hull.terms.base import Term, Variables

_SPARE = 0.1  # share of the lock
_AFTER = 0.8  # s of a plan, over which the reserve ramps in
_PRICE = 15.0  # s, for the whole lock: above the time that it could gain, below the cost of missing the goal


class SteeringReserve(Term):
    """|steering(t)| ≤ lock · (1 - _SPARE · min(t / _AFTER, 1) + s)  with  s ≥ 0,  at the cost _PRICE · (s + s²).

    A car that counts on full lock all the way into its goal cannot correct the least error, and ends beside it.
    """

    own = Variables(1, weight=_PRICE, price=_PRICE, low=0.0)

    def __init__(self, prediction: Prediction, steering_input: str) -> None:
        system, grid = prediction.system, prediction.grid
        index = system.inputs.index(steering_input)
        shares = prediction.inputs[grid.knots][:, [index]].flat().times(1 / system.u_high[index])
        most = 1 - _SPARE * np.minimum(grid.dt * grid.knots / _AFTER, 1.0)
        room = np.concatenate([most - shares.value, most + shares.value])
        self.at_least_zero = Affine(room, np.vstack([-shares.slopes, shares.slopes]), np.ones((len(room), 1)))
