"""The cost of tracking a reference."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.mpc.hull.affine import Affine
from mm_lmpc_ros.mpc.hull.prediction import Prediction
from mm_lmpc_ros.mpc.hull.terms.base import Term

_TRACKING = 0.3  # s, for each second that the pose is one scale off. Loose, so that a trial is driven gently.


class Tracking(Term):
    """∫ _TRACKING · |(pose - reference) / scale|² dt.  It takes the place of the terminal set and of progress."""

    def __init__(self, prediction: Prediction, reference: Array, scales: Array) -> None:
        """`reference` has a state for each state of the plan."""
        system, grid = prediction.system, prediction.grid
        states, pose = prediction.states[grid.checks[1:]], system.position + system.angles
        errors = Affine(system.difference(states.value, reference[grid.checks[1:]]), states.slopes)[:, pose]
        self.squares = errors.times(np.sqrt(_TRACKING * grid.check_seconds)[:, None] / scales[pose]).flat()
