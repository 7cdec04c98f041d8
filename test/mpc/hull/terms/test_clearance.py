import numpy as np
import pytest
from predictions import Guess
from support import box, circle, shipped

from mm_lmpc_ros.mpc.hull.terms.clearance import Clearance

BESIDE = [
    circle(1.013, 0.71, 0.3),
    box(0.4, -2, 0.9, -0.33),
    {"type": "polygon", "points": [[1.5, -0.3], [2, -1], [1, -1]]},
]


def clearance(guess, prediction, margin=0.07):
    return Clearance(prediction, guess.scenario.world, np.full(len(guess.grid.checks) - 1, margin))


@pytest.mark.parametrize("obstacle", BESIDE)
def test_slopes_are_derivatives_for_walls_and_for_corners_beside_a_segment(obstacle):
    guess = Guess("racecar_chicane", obstacles=[obstacle])
    nearest = clearance(guess, guess.prediction).at_least_zero.value.argmin()
    guess.assert_slopes(lambda prediction: clearance(guess, prediction).at_least_zero[[nearest]])


@pytest.mark.parametrize("obstacle", BESIDE)
def test_the_least_gap_is_that_of_the_whole_path(obstacle):
    guess = Guess("racecar_chicane", obstacles=[obstacle])
    prediction, (term,), solution = guess.settle(lambda prediction: [clearance(guess, prediction, 0.3)])
    true_gap = guess.scenario.world.clearance(prediction.states.value[guess.grid.checks, :2]).min()
    assert term.least(solution) == pytest.approx(true_gap, abs=0.005)


def test_a_plan_through_a_thin_post_is_moved_out_to_the_margin():
    post = Guess("racecar_chicane").prediction.states.value[38, :2] + (0.0, 0.11)
    guess = Guess("racecar_chicane", obstacles=[circle(*post.tolist(), 0.02)])
    assert guess.scenario.world.clearance(guess.prediction.states.value[:, :2]).min() < 0
    prediction, _, _ = guess.settle(lambda prediction: [clearance(guess, prediction)])
    assert guess.scenario.world.clearance(prediction.states.value[:, :2]).min() == pytest.approx(0.07, abs=0.02)


@pytest.mark.parametrize("obstacle", BESIDE)
def test_slopes_are_derivatives_for_a_footprint_too(obstacle):
    corners = [[0.47, 0.13], [-0.11, 0.17], [-0.11, -0.17], [0.47, -0.13]]
    model = shipped("racecar_chicane")["model"] | {"radius": 0, "footprint": corners}
    guess = Guess("racecar_chicane", obstacles=[obstacle], model=model)
    gaps = clearance(guess, guess.prediction, 0.2).gaps
    found = guess.slopes_of(lambda prediction: clearance(guess, prediction, 0.2).gaps.value.min(keepdims=True))
    assert np.abs(found).max() > 0.01 and found[0] == pytest.approx(gaps.slopes[gaps.value.argmin()], abs=2e-3)
