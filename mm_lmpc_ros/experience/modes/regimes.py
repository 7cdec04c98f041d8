"""How much each of a place's visits says about the next, where things are slow at random and also change for good."""

import numpy as np

from mm_lmpc_ros.arrays import Array

_CHANGE = 0.03  # the chance, in each run, that the share of runs in which the place is slow becomes another
_PRIOR = 0.4  # a new share is drawn from Beta(_PRIOR, _PRIOR): more likely always or never than half of the time


def visit_weights(iterations: Array, was_slow: Array) -> Array:
    """The weight of each visit, summing to 1. Those since the latest change count alike, earlier ones not at all.

    The time of that change is uncertain, and is inferred as in Bayesian online changepoint detection (Adams and
    MacKay, 2007). So one slow run among mixed ones changes little, and one clear run after a long slow spell, much.
    """
    chances, slow, count = np.zeros((3, 0))  # for each visit, that the present spell began with it, and its tally
    for gap, is_slow in zip(np.diff(iterations, prepend=-np.inf), was_slow, strict=True):
        unchanged = (1 - _CHANGE) ** gap
        chances, slow, count = np.append(unchanged * chances, 1 - unchanged), np.append(slow, 0), np.append(count, 0)
        share = (slow + _PRIOR) / (count + 2 * _PRIOR)
        chances *= share if is_slow else 1 - share
        chances, slow, count = chances / chances.sum(), slow + is_slow, count + 1
    return np.cumsum(chances / count)
