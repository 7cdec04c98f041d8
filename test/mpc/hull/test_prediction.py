import numpy as np
import pytest
from predictions import ROBOTS, Guess


@pytest.mark.parametrize("name", ROBOTS)
@pytest.mark.parametrize("part", ["inputs", "states", "excess", "effort"])
def test_slopes_are_derivatives(name, part):
    Guess(name, by_response=True).assert_slopes(lambda prediction: getattr(prediction, part))


def test_a_state_between_two_steps_has_its_derivative_too():
    Guess("racecar_chicane").assert_slopes(lambda prediction: prediction.state_at(17.3))


def test_parameters_may_change_along_the_horizon():
    guess = Guess("rover_disc", by_response=True, simulation=None)
    gains = np.linspace(0.7, 1.2, guess.setup.steps)
    prediction = guess.with_parameter("v_gain", gains).prediction
    assert prediction.states.value[1:, 3] == pytest.approx(gains * prediction.inputs.value[:, 0], rel=1e-3)
    guess.assert_slopes(lambda prediction: prediction.states)
