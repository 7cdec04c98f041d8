import numpy as np
import pytest
from predictions import ROBOTS, Guess

from mm_lmpc_ros.mpc.hull.terms.base import Term
from mm_lmpc_ros.mpc.hull.terms.limits import Limits
from mm_lmpc_ros.mpc.hull.terms.reserve import RESERVE, Reserve


@pytest.mark.parametrize("name", ROBOTS)
def test_slopes_are_derivatives(name):
    Guess(name, by_response=True).assert_slopes(lambda prediction: Reserve(prediction).at_least_zero)


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(("worth", "share"), [(1.0, 1 - RESERVE), (500.0, 1.0)])
def test_the_reserve_is_kept_unless_stopping_is_worth_more_than_time(direction, worth, share):
    guess = Guess("racecar_chicane", by_response=True, simulation=None)
    guess.inputs[:, 0] = 1.4 * direction
    guess.set("v", 1.4 * direction)

    def terms(prediction):
        slowing = Term()  # `worth` seconds for each m/s that is left after 0.2 s
        slowing.gradient = direction * worth * prediction.states.slopes[guess.grid.knots[2] + 1, 3]
        return [Reserve(prediction), Limits(prediction), slowing]

    guess.inputs[:, 1] = 0.0
    guess.prediction = guess.setup.predictor(guess.state, guess.inputs, guess.parameters, guess.grid)
    prediction, (reserve, limits, _), solution = guess.settle(terms, 30)
    share += limits.excess(solution)
    braking = -direction * np.diff(prediction.states.value[:2, 3])[0] / guess.grid.dt
    assert braking == pytest.approx(guess.scenario.system.model.parameters["braking"] * share, rel=2e-3)
    assert reserve.spent(solution) == pytest.approx((share - 1 + RESERVE) / RESERVE, abs=1e-2)
