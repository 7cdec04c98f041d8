"""The stage cost of a task that minimises something other than time."""

import casadi as ca
import numpy as np

from mm_lmpc_ros.dynamics.compiled import Compiled
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.mpc.hull.affine import Affine
from mm_lmpc_ros.mpc.hull.prediction import Prediction
from mm_lmpc_ros.mpc.hull.terms.base import Term
from mm_lmpc_ros.task.costs import RunCost


def expansion(objective: RunCost, system: System, steps: int) -> Compiled:
    """A compiled function for the Hessian and gradient of the stage cost h by state and input, at each step."""
    x, u = ca.SX.sym("x", system.nx), ca.SX.sym("u", system.nu)
    results = [ca.densify(result) for result in ca.hessian(objective.h(x, u), ca.vertcat(x, u))]
    return Compiled(ca.Function("h", [x, u], results).map(steps))


class StageCost(Term):
    """Σ h(x, u) / cost_rate,  to second order in x and u, without the directions in which h curves downwards."""

    def __init__(self, prediction: Prediction, expand: Compiled, cost_rate: float) -> None:
        """`cost_rate` is what a second of a run typically costs."""
        states, inputs = prediction.states[:-1], prediction.inputs
        slopes = np.concatenate([states.slopes, inputs.slopes], axis=1)
        steps, size, changes = slopes.shape
        hessians, gradients = (part / cost_rate for part in expand(states.value, inputs.value))
        self.gradient = gradients @ slopes.reshape(-1, changes)
        if np.isfinite(hessians).all():
            curvatures, directions = np.linalg.eigh(hessians.reshape(steps, size, size))
            roots = np.sqrt(np.maximum(curvatures, 0) / 2)[..., None] * directions.transpose(0, 2, 1)
            self.squares = Affine(np.zeros(steps * size), (roots @ slopes).reshape(-1, changes))
