"""The finite-horizon problem for a disturbed plant: one quadratic program about a guess, with soft limits."""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.control.hull.margins import Margins
from mm_lmpc_ros.dynamics.compiled import Compiled, compile_function
from mm_lmpc_ros.dynamics.models.wheeled import Wheeled
from mm_lmpc_ros.task.scenario import Scenario

HULL_POINTS = 12
_RESERVE = 0.08  # share of the limits
_SPEED_STEPS = 10  # steps of acceleration: ending that much too fast weighs as much as missing the goal
_PLANES = 3  # for each predicted position

# Weights are in steps: gaining one step on the cost-to-go is worth 1.
_CLEARANCE = 60.0  # for giving up the whole margin at two positions
_LIMITS = 1e4  # for exceeding a limit by its own size
_ARRIVAL = 2e3  # for missing the goal's box by its tolerance
_STEADINESS = 200.0  # for turning from the guess, when that much is at stake: or it would swerve to gain a step
_SMOOTHNESS = 0.3  # for changing an input by half its range between steps
_TRUST = 0.02  # for moving an input by half its range from the guess


@dataclass(frozen=True, eq=False)
class Solution:
    inputs: Array
    clearance: float  # the least that the plan keeps, m; at most the margin
    miss: float  # of the goal's box, in tolerances; limits that had to give way count too


class LocalProblem:
    """States are eliminated, so the variables are input changes, hull weights and slacks. DAQP solves it densely.

    `linearise` sets up the limits about a guess; any of `to_hull`, `to_goal` and `along` then solves from there.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        system, self.steps = scenario.system, scenario.tuning.horizon
        self._changes = system.nu * self.steps
        self._u_scale = np.tile(system.u_scale, self.steps)
        self._expand, limits = self._build_expansion()
        planes = 0 if scenario.world.is_empty else _PLANES * self.steps
        self._inputs, self._hull, self._goal_slack, self._gap_slack, self._limit_slack = _slices(
            self._changes, HULL_POINTS, system.nx, (planes // _PLANES + 1) // 2, 1
        )
        self._sum_row, self._goal_rows, self._gap_rows, self._limit_rows = _slices(1, system.nx, planes, limits)
        size, rows = self._limit_slack.stop, self._limit_rows.stop
        shape = {"h": ca.Sparsity.dense(size, size), "a": ca.Sparsity.dense(rows, size)}
        self._solver = Compiled(ca.conic("step", "daqp", shape, {"error_on_fail": False}))
        self._data = data = self._solver.arguments
        self._hessian, self._rows = data["h"].reshape(size, size), data["a"].reshape(size, rows).T

        self._rows[self._sum_row, self._hull] = data["lba"][0] = data["uba"][0] = 1.0
        self._rows[self._goal_rows, self._goal_slack] = np.eye(system.nx)
        self._slack_of = np.arange(planes // _PLANES) // 2  # two positions share one, which keeps the problem small
        self._rows[self._gap_rows, self._gap_slack][np.arange(planes), self._slack_of.repeat(_PLANES)] = 1.0
        self._rows[self._limit_rows, self._limit_slack] = -1.0
        data["uba"][self._gap_rows], data["lba"][self._limit_rows] = np.inf, -np.inf
        data["lbx"][:], data["ubx"][:] = -np.inf, np.inf
        data["lbx"][self._hull] = 0.0
        self._diagonal = np.zeros(size)
        for part, weight in (
            (self._hull, 0.01),
            (self._goal_slack, _ARRIVAL),
            (self._gap_slack, _CLEARANCE),
            (self._limit_slack, _LIMITS),
        ):
            self._diagonal[part] = 2 * weight
        self._differences = np.eye(self._changes) - np.eye(self._changes, k=-system.nu)
        self._smoothing = 2 * _SMOOTHNESS * self._differences.T @ self._differences + 2 * _TRUST * np.eye(self._changes)
        # An input without limits, such as the heading of `dubins`, has only its curvature to hold it.
        self._free_inputs = np.eye(self._changes)[np.tile(np.isinf(system.u_high - system.u_low), self.steps)]
        self._gap_unit = max(scenario.tuning.margin, 0.02)
        self._margins = np.zeros(0)
        self._reserve = _RESERVE * (np.arange(limits) >= limits // 2)

    def _build_expansion(self) -> tuple[Compiled, int]:
        system, objective = self._scenario.system, self._scenario.objective
        start, scaled = ca.SX.sym("x", system.nx), ca.SX.sym("u", self._changes)
        states, limits, cost = [start], [ca.SX(0, 1)], ca.SX(0)
        for control in ca.vertsplit(scaled * self._u_scale, system.nu):
            limits.append(system.g(states[-1], control))
            cost += objective.h(states[-1], control)
            states.append(system.f(states[-1], control))
            if not isinstance(system.model, Wheeled):  # whose states follow their bounded set-points
                for sign, ends in ((1, system.x_high), (-1, system.x_low)):
                    limits += [
                        sign * (states[-1][i] - end) / max(abs(end), 1)
                        for i, end in enumerate(ends)
                        if np.isfinite(end)
                    ]
        stacked, excess = ca.vertcat(*states), ca.vertcat(*limits)
        results = [stacked, ca.jacobian(stacked, scaled).T, excess, ca.jacobian(excess, scaled).T]
        if not objective.is_time:
            results += ca.hessian(cost, scaled)
        return compile_function([start, scaled], results), int(excess.numel())

    def linearise(self, state: Array, inputs: Array, previous: Array, step_cost: float, margins: Margins) -> Array:
        """Returns the states that `inputs` lead through. `step_cost` is what one step typically costs."""
        system, data = self._scenario.system, self._data
        self._guess = scaled = inputs.ravel() / self._u_scale
        states, slopes, excess, excess_slopes, *cost = self._expand(state, scaled)
        self._states = states.reshape(-1, system.nx)
        self._slopes = slopes.reshape(-1, system.nx, self._changes)
        data["lbx"][self._inputs] = np.tile(system.u_low, self.steps) / self._u_scale - scaled
        data["ubx"][self._inputs] = np.tile(system.u_high, self.steps) / self._u_scale - scaled
        self._rows[self._limit_rows, self._inputs] = excess_slopes.reshape(-1, self._changes)
        self._excess = excess

        jumps = self._differences @ scaled
        jumps[: system.nu] -= previous / system.u_scale
        self._gradient = 2 * _SMOOTHNESS * self._differences.T @ jumps
        # Progress goes with the cosine of a heading error: curvature that the linearisation would miss.
        turns = np.vstack([self._slopes[:, system.angles].reshape(-1, self._changes), self._free_inputs])
        self._turning = turns.T @ turns
        self._curvature = self._smoothing + self._turning
        self._finite = bool(np.isfinite(slopes).all() and all(np.isfinite(part).all() for part in cost))
        if cost and self._finite:
            values, vectors = np.linalg.eigh(cost[0].reshape(self._changes, -1) / step_cost)
            self._curvature += vectors * np.maximum(values, 0) @ vectors.T
            self._gradient += cost[1] / step_cost
        if self._finite and not self._scenario.world.is_empty:
            self._keep_clear(margins)
        return self._states

    def _keep_clear(self, margins: Margins) -> None:
        scenario = self._scenario
        world, path = scenario.world, scenario.path(self._states)
        points, slopes = path[1:], self._slopes[1:, scenario.system.position]
        stride = np.linalg.norm(np.diff(path, axis=0), axis=1).max()
        self._margins = margins.at(points)
        # Two points this far from a corner, and a stride apart, keep the segment between them clear of it too.
        needed = np.hypot(world.radius + self._margins, stride / 2)[:, None]
        reach = needed.max() + 2 * stride + 2 * self._gap_unit
        planes = world.steering_edges.half_planes(points, points, world.inside(points), _PLANES, reach)
        gaps = np.einsum("kpi,ki->kp", planes[..., :2], points) - planes[..., 2] - needed
        gap_slopes = (planes[..., :2] @ slopes).reshape(-1, self._changes)
        self._rows[self._gap_rows, self._inputs] = gap_slopes / self._gap_unit
        self._data["lba"][self._gap_rows] = -gaps.ravel() / self._gap_unit

    def to_hull(self, points: Array, to_go: Array, weights: Array) -> Solution | None:
        """End near a convex combination of `points`, and pay its cost-to-go (in steps) and the weighted miss."""
        self._begin()
        both = slice(0, self._hull.stop)
        offsets = self._scenario.system.difference(points, self._states[-1])
        miss = weights[:, None] * np.hstack([self._slopes[-1], -offsets.T])
        self._hessian[both, both] += 2 * miss.T @ miss
        self._data["g"][self._hull] = to_go - to_go.min()
        self._reward_lead(self.steps, weights)
        if isinstance(model := self._scenario.system.model, Wheeled):
            # Ending faster than the stored states would need more room to stop than they had. The hull is soft,
            # so the plan also keeps a reserve in its later steps, which the brakes can draw on.
            row, unit = self._goal_rows.start, _SPEED_STEPS * model.max_acceleration * model.dt
            self._rows[row, both] = np.r_[self._slopes[-1, 3], -np.abs(points[:, 3])] / unit
            self._data["uba"][row] = -self._states[-1, 3] / unit
            self._data["uba"][self._limit_rows] -= self._reserve
        return self._solve()

    def to_goal(self, steps: int, axes: Array, widths: Array, weights: Array) -> Solution | None:
        """Be in the goal after `steps` steps: each row of `axes` times the offset within its width."""
        self._begin()
        self._hessian[self._inputs, self._inputs] += _STEADINESS * self._turning
        offset = axes @ self._scenario.goal.offset(self._states[steps])
        self._rows[self._goal_rows, self._inputs] = axes @ self._slopes[steps]
        self._data["lba"][self._goal_rows], self._data["uba"][self._goal_rows] = -widths - offset, widths - offset
        self._reward_lead(steps, weights)
        return self._solve()

    def along(self, reference: Array, weights: Array) -> Solution | None:
        """Track one reference state a step."""
        self._begin()
        slopes = (weights[:, None] * self._slopes[1:]).reshape(-1, self._changes)
        errors = (weights * self._scenario.system.difference(self._states[1:], reference)).ravel()
        self._hessian[self._inputs, self._inputs] += 2 * slopes.T @ slopes
        self._data["g"][self._inputs] += 2 * slopes.T @ errors
        return self._solve()

    def _reward_lead(self, steps: int, weights: Array) -> None:
        """A smooth stage cost for time. Without it the plan would always arrive at its horizon's end, never sooner."""
        if not self._scenario.objective.is_time:
            return
        chosen = self._scenario.system.position or slice(None)
        ahead = ((self._states[steps] - self._states[:steps]) * weights)[:, chosen]
        ahead /= np.sqrt((ahead**2).sum(axis=1, keepdims=True) + 1)
        slopes = (weights[:, None] * self._slopes[:steps])[:, chosen]
        self._data["g"][self._inputs] -= 0.5 / self.steps * np.einsum("ki,kij->j", ahead, slopes)

    def _begin(self) -> None:
        self._hessian[:] = np.diag(self._diagonal)
        self._hessian[self._inputs, self._inputs] = self._curvature
        self._data["g"][:] = self._rows[self._goal_rows, : self._hull.stop] = 0.0
        self._data["uba"][self._limit_rows] = -self._excess
        self._data["g"][self._inputs] = self._gradient
        self._data["lba"][self._goal_rows], self._data["uba"][self._goal_rows] = -np.inf, np.inf

    def _solve(self) -> Solution | None:
        if not self._finite:
            return None
        self._solver.evaluate()
        found = self._solver.results["x"]
        if not (self._solver.stats()["success"] and np.isfinite(found).all()):
            return None
        system, slack = self._scenario.system, found[self._gap_slack][self._slack_of]
        return Solution(
            inputs=system.clip(((self._guess + found[self._inputs]) * self._u_scale).reshape(-1, system.nu)),
            clearance=float((self._margins - slack * self._gap_unit).min(initial=np.inf)),
            miss=max(float(np.abs(found[self._goal_slack]).max()), float(found[self._limit_slack][0])),
        )


def _slices(*sizes: int) -> list[slice]:
    ends = np.cumsum(sizes).tolist()
    return [slice(end - size, end) for end, size in zip(ends, sizes, strict=True)]
