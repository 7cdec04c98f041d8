import numpy as np
import pytest
from predictions import ROBOTS, Guess, cost

from mm_lmpc_ros.mpc.hull.quadratic_program import solve
from mm_lmpc_ros.mpc.hull.terms.smoothness import Smoothness


@pytest.mark.parametrize("name", [*ROBOTS, "clqr"])
def test_slopes_are_derivatives(name):
    guess = Guess(name)
    guess.assert_slopes(lambda prediction: Smoothness(prediction, guess.inputs[3]).squares)


def test_the_same_motion_costs_the_same_at_any_dt():
    guesses = [Guess("rover_disc", dt) for dt in (0.013, 0.037, 0.09)]
    costs = [cost(Smoothness(guess.prediction, guess.inputs[0])) for guess in guesses]
    assert costs == pytest.approx([costs[0]] * 3, rel=0.07) and costs[0] > 0


def test_alone_it_holds_the_command_that_was_sent_last():
    guess, sent = Guess("rover_disc"), np.array([0.31, -0.47])
    changes = solve([Smoothness(guess.prediction, sent)], guess.size).changes
    assert np.allclose(guess.prediction.inputs.at(changes), sent)
