"""A speed that only falls."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.control.hull.affine import Affine
from mm_lmpc_ros.control.hull.prediction import Prediction
from mm_lmpc_ros.control.hull.terms.base import Term, Variables

_TOO_FAST = 500.0  # s, for half the speed's range: more than any error of tracking, less than the grip or a wall


class Slowing(Term):
    """|v_command(k)| ≤ most(k) + s  at the knots,  at the cost _TOO_FAST · (s / half range)²."""

    own = Variables(1, weight=_TOO_FAST)

    def __init__(self, prediction: Prediction, most: Array) -> None:
        """`most` has a speed for each step."""
        knots, index = prediction.grid.knots, prediction.system.inputs.index("v_command")
        speeds, half_range = prediction.inputs[knots][:, [index]].flat(), prediction.system.u_scale[index]
        room = np.concatenate([most[knots] - speeds.value, most[knots] + speeds.value])
        self.at_least_zero = Affine(
            room, np.vstack([-speeds.slopes, speeds.slopes]), np.full((len(room), 1), half_range)
        )
