"""Trajectory optimisation that fits feasible inputs to a desired path."""

from typing import Any

import casadi as ca
import numpy as np

from mm_lmpc_ros.arrays import Array, interpolate, rounding
from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.planning.half_planes import depths, half_planes_about, parameters_per_step
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.task.verify import first_fault
from mm_lmpc_ros.world.body import sweeps_of

_ARM = 0.3  # m at which an error of the yaw is measured, for a robot that is a disc
_PLAY, _OFF_CENTRE = (
    0.9,
    10.0,
)  # the share of the goal's tolerance that a seed along poses may use, and the cost of that
_ROUNDS = 3
# A robot's set-points are fitted this many seconds apart, in a seed that is longer than that many, and ramp between.
_SPACINGS = ((0.5, 600.0), (0.2, 60.0), (0.1, 0.0))
_POSED_SPACINGS = ((0.5, 60.0), (0.3, 8.0), (0.1, 0.0))  # along poses, whose steps take longer to fit
_RESERVE = 0.1  # share of a robot's limits that a seed leaves unused, for feedback
_OPTIONS = {"print_time": False, "show_eval_warnings": False, "no_nlp_grad": True, "calc_lam_p": False}
_IPOPT = {"print_level": 0, "sb": "yes", "max_iter": 200, "tol": 1e-4, "bound_relax_factor": 0}


def fit(
    scenario: Scenario, steps: int, path: Array | None, margin: float, steering_share: float = 1.0
) -> Trajectory | None:
    """A verified trajectory of `steps` steps from start to goal near `path` (one point per state), or None.

    A robot's path may have the yaw too, and one with a footprint must. Such a seed may end beside the goal's middle.
    It keeps `margin`, m, from obstacles where there is room. Without a path, it is the one with the gentlest inputs.
    A car uses no more than `steering_share` of its lock.
    """
    system, world, hold = scenario.system, scenario.world, 1
    if path is not None and system.model.robot:
        spacings = _POSED_SPACINGS if path.shape[1] > 2 else _SPACINGS
        spacing = next(spacing for spacing, longer_than in spacings if steps * system.dt > longer_than)
        hold = max(int(spacing / system.dt + 1e-9), 1)
        path = np.vstack([path[:-1:hold], path[-1:]])
        steps = len(path) - 1
    shares = np.linspace(0, 1, steps + 1)[:, None]
    states = scenario.start - shares * scenario.goal.offset(scenario.start)
    inputs = np.tile(system.rest, (steps, 1))
    stride = 1.0
    if path is not None and path.shape[1] > 2:
        posed = system.through(path, hold * system.dt)
        states, inputs = posed.states, posed.inputs
        stride = float(sweeps_of(path, world.body.swing or _ARM).max()) or 1.0
    elif path is not None:
        states[:, system.position] = path
        system.model.along(path, hold * system.dt, system.named(states), by_name(system.inputs, inputs))
        stride = float(np.linalg.norm(np.diff(path, axis=0), axis=1).max()) or 1.0
    guarded = path is not None and not world.is_empty
    tracked = 0 if path is None else path.shape[1]
    solver, bounds = _problem(scenario, steps, hold, tracked, guarded, stride, scenario.goal.nearest(states[-1]))
    if system.model.robot and system.model.robot.steering_input:
        for ends in (bounds["lbx"], bounds["ubx"]):
            limits = by_name(system.inputs, ends[states.size : states.size + inputs.size].reshape(inputs.shape))
            limits[system.model.robot.steering_input] *= steering_share
    guess = np.r_[states.ravel(), inputs.ravel(), np.zeros(steps * guarded)]

    for _ in range(_ROUNDS if guarded else 1):
        parameters = np.zeros((steps, 0)) if path is None else path[1:]
        if guarded:
            parameters = np.hstack([parameters, half_planes_about(world, scenario.poses(states), margin, stride)])
        guess = solver(x0=guess, p=parameters.ravel(), **bounds)["x"].full().ravel()
        states = guess[: states.size].reshape(states.shape)
        inputs = system.clip(guess[states.size : states.size + inputs.size].reshape(inputs.shape))
        if not solver.stats()["success"]:
            return None
        knots = np.vstack([system.holding(scenario.start), inputs])
        ramps = interpolate(np.arange(1, steps * hold + 1), hold * np.arange(steps + 1), knots)
        trajectory = system.simulate(scenario.start, ramps)
        if first_fault(scenario, trajectory) is None:
            if not guarded or _has_room(scenario, trajectory, margin):
                return until_goal(scenario, trajectory)
        elif (
            hold == 1
            and system.explains(Trajectory(states, inputs), 1e-9)
            and first_fault(scenario, Trajectory(states, inputs)) is None
        ):
            return until_goal(scenario, Trajectory(states, inputs))  # too unstable to replay, but right at every step
    return None


def until_goal(scenario: Scenario, trajectory: Trajectory) -> Trajectory:
    """The trajectory up to its first state in the goal, where a run would end too. A lap is left whole."""
    if scenario.task.line:
        return trajectory
    steps = next(step for step, state in enumerate(trajectory.states) if scenario.goal.contains(state))
    return Trajectory(trajectory.states[: steps + 1], trajectory.inputs[:steps])


def _has_room(scenario: Scenario, trajectory: Trajectory, margin: float) -> bool:
    """Whether the trajectory keeps most of the half margin that routes are sure to have, or of what its ends have."""
    ends = scenario.poses(trajectory.states[[0, 0, -1, -1]])
    needed = min(margin, *scenario.world.clearance(ends)[::2]) * 0.4
    return bool(scenario.world.clearance(scenario.poses(trajectory.states)).min() >= needed)


def _problem(
    scenario: Scenario, steps: int, hold: int, tracked: int, guarded: bool, stride: float, target: Array
) -> tuple[ca.Function, dict[str, Any]]:
    """The IPOPT solver of the fit, and its bounds. The first `tracked` states of the pose follow the path."""
    system, goal = scenario.system, scenario.goal
    is_robot = system.model.robot is not None
    x, after, u, before = (ca.SX.sym("v", size) for size in (system.nx, system.nx, system.nu, system.nu))
    slack, parameters = (
        ca.SX.sym("s", int(guarded)),
        ca.SX.sym("p", tracked + parameters_per_step(scenario.world) * guarded),
    )
    cost = ca.sumsqr((u - before) / system.u_scale) * (10 if is_robot else 0.1)
    below = []
    if tracked:
        errors = after[[*system.position, *system.angles][:tracked]] - parameters[:tracked]
        cost += 0.1 * ca.sumsqr(errors * ca.DM([1, 1, scenario.world.body.swing or _ARM][:tracked]) / stride)
    else:
        cost += ca.sumsqr((u - system.rest) / system.u_scale)
    if guarded:
        pose = scenario.poses(np.arange(system.nx)).tolist()
        below += [
            depth / stride - slack for depth in depths(scenario.world, parameters[tracked:], x[pose], after[pose])
        ]
    cost += 100 * ca.sum1(slack)
    end = x
    for step in range(1, hold + 1):
        control = u if step == hold else before + step / hold * (u - before)
        if step in (1, hold):  # along a ramp, the limits are nearest at its ends
            below.append(system.g(end, control) + _RESERVE * is_robot)
        end = system.f(end, control)
    results = [cost, after - end, ca.vertcat(*below)]
    stage = ca.Function("stage", [x, after, u, before, slack, parameters], results).map(steps)

    xs, us = ca.MX.sym("x", system.nx, steps + 1), ca.MX.sym("u", system.nu, steps)
    slacks, all_parameters = ca.MX.sym("s", int(guarded), steps), ca.MX.sym("p", parameters.numel(), steps)
    first = ca.DM(system.holding(scenario.start)) if is_robot else us[:, 0]
    costs, gaps, excess = stage(xs[:, :-1], xs[:, 1:], us, ca.horzcat(first, us[:, :-1]), slacks, all_parameters)
    # A car at full lock may have to make use of the goal's tolerance.
    play = np.where(
        goal.fixed & (np.arange(system.nx) < 3) & (tracked > 2) & (not scenario.task.line), goal.box(_PLAY), 0.0
    )
    if system.model.robot and not system.model.robot.max_reverse_speed:  # behind a lag, its speed only tends to 0
        system.named(play[None])["v"][:] = system.speed(np.where(goal.fixed, goal.box(_PLAY / 2), 0.0))
    misses = [(xs[index, -1] - target[index]) / play[index] for index in np.flatnonzero(play).tolist()]
    problem = {
        "x": ca.veccat(xs, us, slacks),
        "p": ca.vec(all_parameters),
        "f": ca.sum2(costs) + _OFF_CENTRE * sum(miss**2 for miss in misses),
        "g": ca.veccat(gaps, excess),
    }

    bounds: dict[str, Any] = {"lbg": np.r_[np.zeros(gaps.numel()), np.full(excess.numel(), -np.inf)], "ubg": 0.0}
    for name, x_end, u_end, slack_end in (
        ("lbx", system.x_low, system.u_low, 0),
        ("ubx", system.x_high, system.u_high, np.inf),
    ):
        ends = np.tile(x_end, (steps + 1, 1))
        ends[0] = scenario.start
        ends[-1, goal.fixed] = (target - play if name == "lbx" else target + play)[goal.fixed]
        if scenario.task.line and name == "lbx":  # a lap ends on the move
            system.named(ends[-1:])["v"][:] = system.speed(target) / 2
        if is_robot:  # unless the task itself begins or ends in motion
            at_rest = (system.holding(scenario.start) == 0) & (system.holding(target) == 0)
            u_end = u_end * (1 - _RESERVE * at_rest)
        bounds[name] = np.r_[ends.ravel(), np.tile(u_end, steps), np.full(slacks.numel(), slack_end)]
    ipopt = _IPOPT | {"constr_viol_tol": 1e-10 + rounding(np.r_[scenario.start, target])}
    return ca.nlpsol("fit", "ipopt", problem, _OPTIONS | {"ipopt": ipopt}), bounds
