"""A smooth stage cost for time."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.mpc.hull.grid import BEAT
from mm_lmpc_ros.mpc.hull.prediction import Prediction
from mm_lmpc_ros.mpc.hull.terms.base import Term

_LEAD = 0.5  # s, for being a second's travel farther on, on average. Below 1, so that it never outbids the cost-to-go.


class Progress(Term):
    """_LEAD · the mean time that full speed would take from each position of the plan straight to its end.

    Every plan of one length takes the same time. Without this term it would reach its end just in time, never
    sooner, and since only its first input is used, the robot would always put off the hurry.
    """

    def __init__(self, prediction: Prediction, scales: Array, steps: int) -> None:
        """The plan ends after `steps` steps. `scales` are the differences of state that a beat makes up."""
        chosen = prediction.system.position or slice(None)
        states = prediction.states[: steps + 1][:, chosen].times(BEAT / scales[chosen])
        ahead = states.value[-1] - states.value[:-1]
        seconds = np.sqrt((ahead**2).sum(axis=1) + BEAT**2)  # rounded off where it would have a kink
        pull = _LEAD / prediction.grid.steps * ahead / seconds[:, None]
        self.gradient = -np.einsum("ki,kij->j", pull, states.slopes[:-1])
