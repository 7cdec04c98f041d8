from dataclasses import replace

import numpy as np
import pytest
from predictions import Guess

from mm_lmpc_ros.mpc.hull.affine import Affine
from mm_lmpc_ros.mpc.hull.terms.base import Term
from mm_lmpc_ros.mpc.hull.terms.traction import Traction


def test_an_excess_that_cannot_be_helped_now_is_not_allowed_later():
    guess = Guess("rover_disc")

    def terms(prediction):
        """The share is the speed command over 0.3 m/s, but at the first knot it is 1.5 whatever is sent."""
        shares = prediction.inputs[prediction.grid.knots][:, [0]].times(1 / 0.3)
        shares.value[0], shares.slopes[0] = 1.5, 0.0
        hurry = Term()
        hurry.gradient = -prediction.states.slopes[-1, 0]
        return [Traction(replace(prediction, traction=Affine(shares.value, shares.slopes))), hurry]

    prediction, (traction, _), solution = guess.settle(terms)
    assert solution.own[traction][0] == pytest.approx(0.5) and traction.spent(solution) < 1e-6
    assert np.max(prediction.inputs.value[prediction.grid.knots[1:], 0]) == pytest.approx(0.3, abs=1e-6)
