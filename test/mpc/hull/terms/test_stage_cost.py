import numpy as np
import pytest
from predictions import Guess

from mm_lmpc_ros.mpc.hull.terms.stage_cost import StageCost


def total(guess, prediction):
    pairs = zip(prediction.states.value, prediction.inputs.value, strict=False)
    return sum(float(guess.scenario.task.cost.h(x, u)) for x, u in pairs) / 2.7


def test_the_gradient_is_the_derivative_on_a_nonlinear_model():
    guess = Guess("rover_disc", 0.11, cost={"type": "quadratic", "Q": [1, 2, 0.3, 0.1, 0], "R": [0.5, 0.7]})
    gradient = StageCost(guess.prediction, guess.setup.stage_cost, 2.7).gradient
    assert gradient == pytest.approx(guess.slopes_of(lambda prediction: total(guess, prediction)), abs=1e-6)


def test_it_is_exact_for_a_linear_model_and_a_quadratic_cost():
    guess = Guess("clqr", 1.0)
    term = StageCost(guess.prediction, guess.setup.stage_cost, 2.7)
    changes = np.random.default_rng(0).normal(size=guess.size)
    predicted = term.gradient @ changes + (term.squares.at(changes) ** 2).sum()
    assert predicted == pytest.approx(total(guess, guess.changed(changes)) - total(guess, guess.prediction))
