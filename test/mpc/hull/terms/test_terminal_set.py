import numpy as np
import pytest
from predictions import ROBOTS, Guess

from mm_lmpc_ros.mpc.hull.affine import Affine
from mm_lmpc_ros.mpc.hull.terms.base import Term
from mm_lmpc_ros.mpc.hull.terms.terminal_set import TerminalSet


def stored(guess, speed):
    """Three states about the end of the guess, along its heading."""
    end = guess.prediction.states.value[-1]
    points = end + np.outer([-0.13, 0.04, 0.17], [np.cos(end[2]), np.sin(end[2]), 0, 0, 0])
    points[:, 3] = speed
    return points


@pytest.mark.parametrize("name", ROBOTS)
def test_slopes_are_derivatives_at_any_mix(name):
    guess, own = Guess(name), np.array([0.2, 0.5, 0.3, 0.1])
    points = stored(guess, 0.2)
    for part in ("squares", "at_least_zero"):

        def at_the_mix(prediction, part=part):
            affine = getattr(TerminalSet(prediction, points, np.zeros(3), guess.scales), part)
            return Affine(affine.at(np.zeros(guess.size), own), affine.slopes)

        guess.assert_slopes(at_the_mix)


@pytest.mark.parametrize(("to_go", "best"), [([3.0, 2.0, 1.0], 2), ([1.0, 2.0, 3.0], 0)])
def test_the_plan_ends_at_the_cheapest_state_on_whichever_turn_its_yaw_is(to_go, best):
    guess = Guess("rover_disc")
    points = stored(guess, 0.2)
    turned = points + np.array([0, 0, 2 * np.pi, 0, 0])
    prediction, (term,), solution = guess.settle(
        lambda at: [TerminalSet(at, turned, np.array(to_go), guess.scales)], 30
    )
    assert solution.own[term][:3] == pytest.approx(np.eye(3)[best], abs=1e-6)
    assert prediction.states.value[-1, :4] == pytest.approx(points[best, :4], abs=0.01)


def test_a_plan_in_a_hurry_ends_no_faster_than_the_stored_states():
    guess = Guess("racecar_chicane")
    points = stored(guess, 0.6)

    def terms(prediction):
        hurry = Term()
        hurry.gradient = -prediction.states.slopes[-1, 3]  # a second for each m/s
        return [TerminalSet(prediction, points, np.zeros(3), guess.scales), hurry]

    assert guess.settle(terms)[0].states.value[-1, 3] == pytest.approx(0.6, abs=0.005)
