"""The finite-horizon problem of LMPC for one terminal candidate, built once and solved with parameters."""

from time import perf_counter
from typing import Any

import casadi as ca
import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.compiled import Compiled
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.sampled.keep_out import KeepOut
from mm_lmpc_ros.task.scenario import Scenario

_PENALTY = 100.0  # on the slack, against an objective of size 1
_LENGTH = 2.0  # weight of the way's length, against 1 for the mean distance from the target: no lead is worth a detour
_SHORT_STEP = 0.15  # of the mean step of the fastest run; below it, a step's length is rounded off
_FEASIBLE = 1e-7  # the largest slack that counts as none


class PointProblem:
    """The nonlinear program of reaching a box about a target in exactly `steps` steps.

    One slack, under an exact penalty, relaxes the target and the obstacles. The solver therefore always has a
    solution to converge to, and an unreachable target shows in a few iterations instead of in a long failure.
    The slack is carried as an extra state, which keeps the stage-wise structure that Fatrop needs.
    """

    def __init__(self, scenario: Scenario, keep_out: KeepOut, scale: Array, steps: int) -> None:
        self._scenario, self._keep_out, self._scale, self._steps = scenario, keep_out, scale, steps
        self.solver_seconds = 0.0
        system = scenario.system
        nx, nu, position = system.nx, system.nu, system.position
        start, target, weight, width = (ca.SX.sym(name, nx) for name in ("start", "target", "weight", "width"))
        cost_weight = ca.SX.sym("cost_weight")
        stages = ca.SX.sym("stage", nu + keep_out.size, steps)
        xs, slacks, us = ca.SX.sym("x", nx, steps + 1), ca.SX.sym("slack", steps + 1), ca.SX.sym("u", nu, steps)

        variables, rows, equality = [], [], []
        cost, short_step = _PENALTY * slacks[0], _short_step(scenario)
        for k in range(steps):
            x, u = xs[:, k], us[:, k]
            after = system.f(x, u)
            equal = [ca.vertcat(xs[:, k + 1] - after, slacks[k + 1] - slacks[k]), *([x - start] if k == 0 else [])]
            clear = keep_out.violations(x[position], after[position], stages[nu:, k]) if position else []
            below = ca.vertcat(system.g(x, u), *clear) - slacks[k]
            variables += [x, slacks[k], u]
            rows += [*equal, below]
            equality += [True] * sum(part.numel() for part in equal) + [False] * below.numel()
            cost += self._stage_cost(x, u, target, stages[:nu, k], cost_weight) / steps
            cost += 0 if short_step is None else self._detour(x, after, short_step)
        miss = weight * (xs[:, -1] - target)
        variables += [xs[:, -1], slacks[-1]]
        rows += [miss - width - slacks[-1], -miss - width - slacks[-1]]
        equality += [False] * 2 * nx

        parameters = ca.vertcat(start, target, weight, width, cost_weight, ca.vec(stages))
        problem = {"x": ca.vertcat(*variables), "p": parameters, "f": cost, "g": ca.vertcat(*rows)}
        self._solver = Compiled(_solver(problem, equality, scenario))
        arguments = self._solver.arguments
        arguments["lbg"][:] = np.where(equality, 0.0, -np.inf)
        for name, x_end, slack_end, u_end in (
            ("lbx", system.x_low, -np.inf, system.u_low),
            ("ubx", system.x_high, np.inf, system.u_high),
        ):
            arguments[name][:] = np.tile([*x_end, slack_end, *u_end], steps + 1)[:-nu]
            arguments[name][:nx] = slack_end
        arguments["lbx"][nx] = 0.0
        self._guess = np.zeros((steps + 1, nx + 1 + nu))

    def _stage_cost(self, x: Any, u: Any, target: Any, guess: Any, cost_weight: Any) -> Any:
        scenario = self._scenario
        if not scenario.task.cost.is_time:
            return cost_weight * scenario.task.cost.h(x, u)
        # Every way to the target costs the same, so the solver needs something to prefer.
        nearness = ca.sumsqr((u - guess) / scenario.system.u_scale)
        if scenario.tuning.to_the_letter:
            return nearness
        # Get ahead early. The lead is kept, as only the first input is applied, until it adds up to a whole step.
        chosen = scenario.system.position or list(range(scenario.system.nx))
        return ca.sqrt(ca.sumsqr(((x - target) / self._scale)[chosen]) + 0.01) + 1e-4 * nearness

    def _detour(self, x: Any, after: Any, short_step: float) -> Any:
        """The cost of a step's length, for a model that can turn at will and would get ahead, then zigzag to wait."""
        position = self._scenario.system.position
        rounded = ca.sumsqr((after - x)[position]) + short_step**2 + 1e-12
        return _LENGTH * ca.sqrt(rounded) / self._scale[position[0]]

    def solve(self, guess: Trajectory, width: Array, cost_scale: float) -> Trajectory | None:
        """A simulated plan from the first state of `guess` to within `width` of its last, or None if none is found."""
        system, arguments = self._scenario.system, self._solver.arguments
        nx, start, target = system.nx, guess.states[0], guess.states[-1]
        bound = np.isfinite(width)
        weight, width = bound / self._scale, np.where(bound, width / self._scale, 1.0)
        stages = np.hstack([guess.inputs, self._keep_out.parameters(self._scenario.path(guess.states))])
        arguments["p"][:] = np.concatenate([start, target, weight, width, [1 / cost_scale], stages.ravel()])
        self._guess[:, :nx], self._guess[:, nx], self._guess[:-1, nx + 1 :] = guess.states, 0.01, guess.inputs
        arguments["x0"][:] = self._guess.ravel()[: -system.nu]
        began = perf_counter()
        self._solver.evaluate()
        self.solver_seconds += perf_counter() - began

        # The solver's verdict is not trusted either way: its inputs are simulated and judged.
        solution = self._solver.results["x"]
        if not solution[nx] <= _FEASIBLE:
            return None
        inputs = solution[: -nx - 1].reshape(self._steps, -1)[:, nx + 1 :]
        plan = system.simulate(start, system.clip(inputs))
        return plan if (weight * np.abs(plan.states[-1] - target) <= width + 5 * _FEASIBLE).all() else None


def _prefers_short_ways(scenario: Scenario) -> bool:
    return bool(scenario.system.bearings) and scenario.task.cost.is_time and not scenario.tuning.to_the_letter


def _short_step(scenario: Scenario) -> float | None:
    """The length, m, below which a step's length is rounded off, or None if lengths do not count."""
    if not _prefers_short_ways(scenario):
        return None
    distance = float(np.linalg.norm(scenario.path(scenario.goal.offset(scenario.start))))
    return _SHORT_STEP * (distance * scenario.system.dt / max(scenario.system.model.least_time(distance, 0, 0), 1e-9))


def _solver(problem: dict[str, Any], equality: list[bool], scenario: Scenario) -> ca.Function:
    options: dict[str, Any] = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
    tolerance = 1e-7 if scenario.task.cost.is_time else 1e-10
    if scenario.tuning.solver == "fatrop":
        options |= {"structure_detection": "auto", "equality": equality, "oracle_options": {"cse": True}}
        barrier = 1e-4 if _prefers_short_ways(scenario) else 0.01  # the guess is then near the solution
        options["fatrop"] = {"print_level": 0, "max_iter": 60, "tol": tolerance, "mu_init": barrier}
    else:
        options["ipopt"] = {"print_level": 0, "sb": "yes", "max_iter": 100, "tol": tolerance, "bound_relax_factor": 0}
    return ca.nlpsol("lmpc", scenario.tuning.solver, problem, options)
