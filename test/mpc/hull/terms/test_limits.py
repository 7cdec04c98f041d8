import numpy as np
import pytest
from predictions import ROBOTS, Guess

from mm_lmpc_ros.mpc.hull.terms.limits import Limits
from mm_lmpc_ros.mpc.hull.terms.progress import Progress


def full_speed_ahead(guess):
    return guess.settle(
        lambda prediction: [Limits(prediction), Progress(prediction, guess.scales, guess.grid.steps)], 40
    )


@pytest.mark.parametrize("name", [*ROBOTS, "clqr"])
def test_slopes_are_derivatives(name):
    Guess(name).assert_slopes(lambda prediction: Limits(prediction).at_least_zero)


@pytest.mark.parametrize("by_response", [False, True])
def test_a_plan_in_a_hurry_uses_the_limits_at_every_step_and_no_more(by_response):
    guess = Guess("racecar_chicane", by_response=by_response, simulation=None)
    prediction, (limits, _), solution = full_speed_ahead(guess)
    speeds = prediction.states.value[:, 3]
    assert speeds.max() == pytest.approx(3, rel=1e-3) and limits.excess(solution) < 1e-3
    assert np.diff(speeds).max() / guess.grid.dt == pytest.approx(3, rel=1e-3)


def test_a_state_far_outside_its_limits_still_has_a_plan_which_says_so():
    guess = Guess("rover_disc", simulation=None)
    guess.set("v", 0.9)
    _, (limits, _), solution = full_speed_ahead(guess)
    assert limits.excess(solution) == pytest.approx((0.9 - 0.5) / guess.grid.dt - 1, rel=1e-3)
