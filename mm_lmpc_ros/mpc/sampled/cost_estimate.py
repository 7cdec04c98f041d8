"""An estimate of the cost of reaching each terminal candidate, without solving for it."""

import casadi as ca
import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.compiled import compile_function
from mm_lmpc_ros.task.scenario import Scenario


class CostEstimate:
    """The optimum of the problem without its limits, to second order about given inputs.

    For a linear model and a quadratic cost it is exact, and so a lower bound on the problem with limits.
    """

    def __init__(self, scenario: Scenario, steps: int) -> None:
        system = scenario.system
        start, inputs = ca.SX.sym("x", system.nx), ca.SX.sym("u", system.nu * steps)
        state, cost = start, 0
        for control in ca.vertsplit(inputs, system.nu):
            cost, state = cost + scenario.task.cost.h(state, control), system.f(state, control)
        hessian, gradient = ca.hessian(cost, inputs)
        self._expand = compile_function([start, inputs], [cost, gradient, hessian, state, ca.jacobian(state, inputs).T])

    def __call__(self, state: Array, inputs: Array, targets: Array) -> Array:
        cost, gradient, hessian, end, slopes = self._expand(state, inputs)
        if not np.isfinite([*hessian, *slopes]).all():
            return np.zeros(len(targets))
        values, vectors = np.linalg.eigh(hessian.reshape(len(gradient), -1))
        inverse = vectors / np.maximum(values, 1e-9 * np.abs(values).max() + 1e-12) @ vectors.T
        slopes = slopes.reshape(len(end), -1)
        offsets = targets - end + slopes @ inverse @ gradient
        stiffness = np.linalg.pinv(slopes @ inverse @ slopes.T, hermitian=True)
        estimate = cost - gradient @ inverse @ gradient / 2 + ((offsets @ stiffness) * offsets).sum(axis=1) / 2
        return np.maximum(estimate, 0.0)
