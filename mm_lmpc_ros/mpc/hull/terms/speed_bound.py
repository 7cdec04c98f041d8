"""A soft upper bound on the commanded speed, for a controlled stop."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.mpc.hull.affine import Affine
from mm_lmpc_ros.mpc.hull.prediction import Prediction
from mm_lmpc_ros.mpc.hull.terms.base import Term, Variables

_TOO_FAST = 500.0  # s, for half the speed's range: more than any error of tracking, less than the grip or a wall


class SpeedBound(Term):
    """|u(k)| ≤ most(k) + s  for each speed input u at the knots,  at the cost _TOO_FAST · (s / half range)²."""

    own = Variables(1, weight=_TOO_FAST)

    def __init__(self, prediction: Prediction, most: Array) -> None:
        """`most` has a row for each step, with a bound, m/s, for each of the system's `speed_inputs`."""
        knots, chosen = prediction.grid.knots, prediction.system.speed_inputs
        speeds, half_range = prediction.inputs[knots][:, chosen].flat(), prediction.system.u_scale[chosen[0]]
        room = np.concatenate([most[knots].ravel() - speeds.value, most[knots].ravel() + speeds.value])
        self.at_least_zero = Affine(
            room, np.vstack([-speeds.slopes, speeds.slopes]), np.full((len(room), 1), half_range)
        )
