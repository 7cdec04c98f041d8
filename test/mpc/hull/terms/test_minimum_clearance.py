import numpy as np
from predictions import Guess
from support import box

from mm_lmpc_ros.mpc.hull.terms.base import Term
from mm_lmpc_ros.mpc.hull.terms.clearance import Clearance
from mm_lmpc_ros.mpc.hull.terms.minimum_clearance import MinimumClearance


def test_a_strong_pull_takes_the_margin_but_not_its_inner_part():
    guess = Guess("rover_disc", obstacles=[box(0.75, -9, 1.5, 9)])

    def least_gap(guards):
        def terms(prediction):
            clearance, pull = (
                Clearance(prediction, guess.scenario.world, np.full(len(guess.grid.checks) - 1, 0.3)),
                Term(),
            )
            pull.gradient = -100 * prediction.states.slopes[-1, 0]
            return [clearance, pull, *[MinimumClearance(clearance)] * guards]

        _, (clearance, *_), solution = guess.settle(terms)
        return clearance.least(solution)

    assert least_gap(0) < 0.13 < 0.15 < least_gap(1)
