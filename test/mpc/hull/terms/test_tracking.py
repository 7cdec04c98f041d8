import numpy as np
import pytest
from predictions import ROBOTS, Guess

from mm_lmpc_ros.mpc.hull.terms.tracking import Tracking


@pytest.mark.parametrize("name", ROBOTS)
def test_slopes_are_derivatives(name):
    guess = Guess(name)
    guess.assert_slopes(
        lambda prediction: Tracking(prediction, guess.prediction.states.value + 0.1, guess.scales).squares
    )


def test_it_finds_a_reference_that_can_be_driven_a_turn_later_too():
    guess = Guess("rover_disc")
    reference = guess.changed(np.tile([0.2, -0.1], guess.size // 2)).states.value
    turned = reference - np.array([0, 0, 2 * np.pi, 0, 0])
    prediction, _, _ = guess.settle(lambda prediction: [Tracking(prediction, turned, guess.scales)])
    assert np.abs(prediction.states.value - reference)[:, :3].max() < 0.005
