import numpy as np
import pytest
from predictions import ROBOTS, Guess

from mm_lmpc_ros.mpc.hull.terms.speed_bound import SpeedBound
from mm_lmpc_ros.mpc.hull.terms.tracking import Tracking


@pytest.mark.parametrize("name", ROBOTS)
def test_it_holds_a_robot_back_from_a_reference_that_runs_on(name):
    guess = Guess(name)
    most = np.linspace(guess.inputs[0, 0], 0.0, guess.setup.steps)
    guess.assert_slopes(lambda prediction: SpeedBound(prediction, most).at_least_zero)
    reference = guess.prediction.states.value
    prediction, _, _ = guess.settle(lambda one: [Tracking(one, reference, guess.scales), SpeedBound(one, most)])
    assert (prediction.inputs.value[:, 0] - most).max() < 0.3 * (guess.inputs[:, 0] - most).max()
