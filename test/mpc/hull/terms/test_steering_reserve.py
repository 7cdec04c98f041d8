import numpy as np
import pytest
from predictions import Guess

from mm_lmpc_ros.mpc.hull.terms.steering_reserve import SteeringReserve


def test_slopes_are_derivatives():
    Guess("racecar_chicane").assert_slopes(
        lambda prediction: SteeringReserve(prediction, "steering_command").at_least_zero
    )


def test_all_of_the_lock_may_be_used_now_and_nine_tenths_later():
    guess = Guess("racecar_chicane")
    prediction = guess.setup.predictor(
        guess.state, np.tile([0.5, -0.41], (len(guess.inputs), 1)), guess.parameters, guess.grid
    )
    room = SteeringReserve(prediction, "steering_command").at_least_zero.value.reshape(2, -1).min(axis=0)
    assert (room[0], room[-1]) == pytest.approx((0.0, -0.1))
