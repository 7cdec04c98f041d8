"""Regularisation that keeps a plan near its guess, where the linear prediction holds."""

import numpy as np

from mm_lmpc_ros.mpc.hull.affine import Affine, stacked
from mm_lmpc_ros.mpc.hull.prediction import Prediction
from mm_lmpc_ros.mpc.hull.terms.base import Term

CRUISING = 1.0  # s, for each second that the heading is 1 rad from the guess: twice the progress that is lost
ARRIVING = 200.0  # the same weight when the goal must be met, where a swerve would only seem to gain the last step


class ProximalTerm(Term):
    """∫ weight · (heading - guess)² + the model's proximal_weight · (u - guess)² dt.

    Progress goes with the cosine of a heading error, which is a curvature that a linear prediction misses. The term
    is zero at the guess, so it slows the change from plan to plan but does not move the optimum.
    """

    def __init__(self, prediction: Prediction, weight: float) -> None:
        system, grid = prediction.system, prediction.grid
        # An input without limits, such as the heading of `dubins`, has only its curvature to hold it.
        input_weights = np.where(np.isinf(system.u_high - system.u_low), weight, system.model.proximal_weight)
        inputs = prediction.inputs[grid.knots].times(
            np.sqrt(input_weights * grid.knot_seconds[:, None]) / system.u_scale
        )
        angles = prediction.states[grid.checks[1:]][:, system.angles]
        angles = angles.times(np.sqrt(weight * grid.check_seconds)[:, None])
        slopes = stacked(inputs, angles).slopes
        self.squares = Affine(np.zeros(len(slopes)), slopes)


class Damping(Term):
    """weight · Σ (u - guess)² over the knots, in half ranges. For a plan too far from its linearisation."""

    def __init__(self, prediction: Prediction, weight: float) -> None:
        changes = prediction.inputs.slopes.shape[-1]
        self.squares = Affine(np.zeros(changes), np.sqrt(weight) * np.eye(changes))
