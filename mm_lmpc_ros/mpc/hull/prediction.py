"""The rollout of a guess at the inputs, and its derivatives by those inputs (single shooting)."""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.compiled import Compiled
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.hull.affine import Affine
from mm_lmpc_ros.mpc.hull.grid import Grid


@dataclass(frozen=True, eq=False)
class Prediction:
    """A rollout, linearised about its inputs.

    Each Affine has a row for each step or knot. Its slopes are by the inputs at the knots, in units of
    `System.u_scale`.
    """

    system: System
    grid: Grid
    parameters: Array  # a row for each step
    inputs: Affine
    states: Affine  # one more than the inputs
    excess: Affine  # of the model's limits, at the knots
    effort: Affine  # the shares of brakes and grip in use, at the knots
    traction: Affine  # the shares of the traction map's grip in use, at the knots

    @property
    def is_finite(self) -> bool:
        parts = self.states, self.excess
        return all(np.isfinite(part.value).all() and np.isfinite(part.slopes).all() for part in parts)

    def state_at(self, step: float) -> Affine:
        """The state at a fractional `step`, by linear interpolation."""
        before = min(int(step), self.grid.steps - 1)
        pair, share = self.states[before : before + 2], step - before
        return Affine(*((1 - share) * both[0] + share * both[1] for both in (pair.value, pair.slopes)))


class Predictor:
    """The model's rollout x(k+1) = f(x(k), u(k), p(k)), and by the chain rule dx(k+1) = A(k) dx(k) + B(k) du(k)."""

    def __init__(self, system: System, steps: int) -> None:
        self.system, self._steps = system, steps
        x, u, p = (ca.SX.sym(name, size) for name, size in (("x", system.nx), ("u", system.nu), ("p", system.n_p)))
        after = system.dynamics(x, u, p)
        values = ca.vertcat(after, system.limits(x, u, p), system.effort(x, u, p), system.traction(x, u, p))
        results = [ca.densify(result) for result in (after, values, ca.jacobian(values, ca.vertcat(x, u)).T)]
        self._expand = Compiled(ca.Function("stage", [x, u, p], results, {"cse": True}).mapaccum(steps))
        self._simulate = Compiled(ca.Function("step", [x, u, p], results[:1]).mapaccum(steps))
        self._input_slopes: dict[Grid, Array] = {}

    def simulate(self, state: Array, inputs: Array, parameters: Array) -> Trajectory:
        later = self._simulate(state, inputs, parameters)[0].reshape(self._steps, -1)
        return Trajectory(np.concatenate([state[None], later]), inputs)

    def __call__(self, state: Array, guess: Array, parameters: Array, grid: Grid) -> Prediction:
        """The linearised rollout from `state`. `guess` has an input for each step; only those at the knots count."""
        system, steps, knots = self.system, self._steps, grid.knots
        nx, ng = system.nx, system.ng
        if grid not in self._input_slopes:
            self._input_slopes[grid] = np.kron(grid.spread, np.diag(system.u_scale)).reshape(steps, system.nu, -1)
        inputs = Affine(grid.spread @ guess[knots], self._input_slopes[grid])
        _, values, jacobians = self._expand(state, inputs.value, parameters)
        values, jacobians = values.reshape(steps, -1), jacobians.reshape(steps, -1, nx + system.nu)
        by_state, by_input = jacobians[..., :nx], jacobians[..., nx:]

        slopes = np.zeros((steps + 1, nx, inputs.slopes.shape[-1]))
        slopes[1:] = by_input[:, :nx] @ inputs.slopes
        for transition, before, after in zip(by_state[:, :nx], slopes, slopes[1:], strict=False):
            after += transition @ before
        others = Affine(
            values[knots, nx:], by_state[knots, nx:] @ slopes[knots] + by_input[knots, nx:] @ inputs.slopes[knots]
        )
        states = Affine(np.vstack([state, values[:, :nx]]), slopes)
        efforts = ng + system.effort.numel_out(0)
        limits = others[:, :ng], others[:, ng:efforts], others[:, efforts:]
        return Prediction(system, grid, parameters, inputs, states, *limits)
