import numpy as np
import pytest
from predictions import ROBOTS, Guess, cost

from mm_lmpc_ros.mpc.hull.terms.proximal import Damping, ProximalTerm


@pytest.mark.parametrize("name", ROBOTS)
def test_it_is_zero_at_the_guess_and_costs_the_integral_of_the_turn_from_it(name):
    guess = Guess(name)
    term, changes = ProximalTerm(guess.prediction, 700.0), np.tile([0, 1e-3], guess.size // 2)
    turned = guess.changed(changes).states.value[:, 2] - guess.prediction.states.value[:, 2]
    assert cost(term) == 0
    assert (term.squares.at(changes) ** 2).sum() == pytest.approx(700 * guess.grid.dt * (turned**2).sum(), rel=0.2)


def test_an_input_without_limits_is_held_like_a_heading():
    guess = Guess("paper")
    curvatures = (ProximalTerm(guess.prediction, 700.0).squares.slopes ** 2).sum(axis=0).reshape(-1, 2)
    heading, acceleration = curvatures.sum(axis=0)
    assert heading == pytest.approx(700 * guess.grid.dt * guess.grid.steps) and 0 < acceleration < heading / 1000


def test_damping_costs_the_squared_changes_of_the_inputs_at_the_knots():
    guess = Guess("racecar_chicane")
    changes = np.random.default_rng(0).normal(size=guess.size)
    moved = (guess.changed(changes).inputs.value - guess.prediction.inputs.value)[guess.grid.knots]
    stated = 3.7 * ((moved / guess.scenario.system.u_scale) ** 2).sum()
    assert (Damping(guess.prediction, 3.7).squares.at(changes) ** 2).sum() == pytest.approx(stated)
