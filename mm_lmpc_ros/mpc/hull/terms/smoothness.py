"""The cost on the inputs' rates of change."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.mpc.hull.affine import Affine
from mm_lmpc_ros.mpc.hull.prediction import Prediction
from mm_lmpc_ros.mpc.hull.terms.base import Term

_SMOOTHNESS = 0.05  # s, for each second in which an input changes briskly. Full acceleration still pays.
_BRISK_TIME = 0.3  # s; for a model that does not say, a brisk change covers half an input's range in this time


class Smoothness(Term):
    """∫ _SMOOTHNESS · (du/dt / brisk rate)² dt,  from the command that was sent last."""

    def __init__(self, prediction: Prediction, last_sent: Array) -> None:
        system, grid = prediction.system, prediction.grid
        usual = zip(system.inputs, system.u_scale / _BRISK_TIME, strict=True)
        brisk = np.array([system.model.brisk_rates.get(name, rate) for name, rate in usual])
        inputs = prediction.inputs[grid.knots]
        changes = Affine(inputs.value - np.concatenate([last_sent[None], inputs.value[:-1]]), inputs.slopes.copy())
        changes.slopes[1:] -= inputs.slopes[:-1]
        self.squares = changes.times(np.sqrt(_SMOOTHNESS / grid.knot_seconds)[:, None] / brisk).flat()
