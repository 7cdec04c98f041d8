"""A model made ready for numbers."""

from typing import Any

import casadi as ca
import numpy as np

from mm_lmpc_ros.arrays import Array, wrap
from mm_lmpc_ros.dynamics.compiled import compile_function
from mm_lmpc_ros.dynamics.models.base import Model
from mm_lmpc_ros.dynamics.trajectory import Trajectory

_RESERVED = ("t", "rollout", "kind", "iteration", "selected_mode", "mode", "success", "usable", "cost")  # CSV columns


def _column(expressions: Any) -> ca.SX:
    return ca.vec(ca.SX(ca.vertcat(*expressions) if isinstance(expressions, list | tuple) else expressions))


class System:
    """Names, limits as arrays, and the model's equations as CasADi functions and as fast numeric calls."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.dt = model.dt
        self.states, self.inputs = tuple(model.states), tuple(model.inputs)
        self.nx, self.nu = len(self.states), len(self.inputs)
        names = [name.lower() for name in (*_RESERVED, *self.states, *self.inputs)]
        if len(set(names)) < len(names):
            raise ValueError(
                f"states and inputs need names that differ from each other and from {', '.join(_RESERVED)}"
            )
        for name in (*(model.position or ()), *model.angles):
            if name not in self.states:
                raise ValueError(f"'{name}', named in position or angles, is not a state")
        self.x_low, self.x_high = np.array(list(model.states.values()), dtype=float).T
        self.u_low, self.u_high = np.array(list(model.inputs.values()), dtype=float).T
        if not ((self.x_low < self.x_high).all() and (self.u_low < self.u_high).all()):
            raise ValueError("every lower limit must be below its upper limit")
        self.position = [self.states.index(name) for name in model.position or ()]
        self.angles = [self.states.index(name) for name in model.angles]
        self.u_scale = np.where(np.isfinite(self.u_high - self.u_low), (self.u_high - self.u_low) / 2, 1.0)
        self.rest = np.clip(np.zeros(self.nu), self.u_low, self.u_high)

        x, u = ca.SX.sym("x", self.nx), ca.SX.sym("u", self.nu)
        after, excess = _column(model.step(x, u)), _column(model.constraints(x, u))
        if after.numel() != self.nx:
            raise ValueError(f"step() returns {after.numel()} values for {self.nx} states")
        self.f, self.g = ca.Function("f", [x, u], [after]), ca.Function("g", [x, u], [excess])
        self.ng = int(excess.numel())
        self._f, self._g = compile_function([x, u], [after]), compile_function([x, u], [excess])

    def step(self, state: Array, control: Array) -> Array:
        return self._f(state, control)[0]

    def excess(self, state: Array, control: Array) -> float:
        """By how much the model's own constraints are broken."""
        return float(self._g(state, control)[0].max(initial=0.0))

    def simulate(self, state: Array, inputs: Array) -> Trajectory:
        states = [state]
        for control in inputs:
            states.append(self.step(states[-1], control))
        return Trajectory(np.array(states), inputs)

    def explains(self, trajectory: Trajectory, tolerance: float) -> bool:
        """Whether each state follows from the one before."""
        expected = [self.step(x, u) for x, u in zip(trajectory.states, trajectory.inputs, strict=False)]
        return np.allclose(expected, trajectory.states[1:], rtol=0, atol=tolerance)

    def clip(self, inputs: Array) -> Array:
        return np.minimum(np.maximum(inputs, self.u_low), self.u_high)

    def difference(self, states: Array, others: Array) -> Array:
        """`states - others`, with angles taken the short way round."""
        result = states - others
        for index in self.angles:
            result[..., index] = wrap(result[..., index])
        return result
