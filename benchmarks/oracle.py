"""The fewest steps for the Dubins car, from one problem over the whole task, started in every homotopy class.

It shares no formulation with the controller: each segment is kept from each ellipse by a line that the solver moves.
"""

import casadi as ca
import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, interpolate
from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.planning.routes import find_routes
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.task.verify import first_fault


def fewest_steps(scenario: Scenario) -> int:
    start, goal, model = scenario.path(scenario.start), scenario.path(scenario.goal.state), scenario.system.model
    best = 10**6
    for route in find_routes(scenario.world, start, goal, 0.01, 2 ** len(scenario.world.obstacles)):
        first = round(model.least_time(0.98 * arc_length(route)[-1], 0.0, 0.0) / model.dt)
        best = next((steps for steps in range(first, min(first + 5, best)) if _feasible(scenario, route, steps)), best)
    return best


def _feasible(scenario: Scenario, route: Array, steps: int) -> bool:
    system, distance = scenario.system, arc_length(route)
    speeds = np.minimum(np.arange(steps + 1), np.arange(steps, -1, -1)).astype(float)
    path = interpolate(np.cumsum([0, *speeds[:-1]]) * distance[-1] / speeds.sum(), distance, route)
    states, inputs = np.column_stack([path, speeds * 0]), np.zeros((steps, 2))
    system.model.along(path, system.dt, system.named(states), by_name(system.inputs, inputs))

    problem = ca.Opti()
    x, u = problem.variable(3, steps + 1), problem.variable(2, steps)
    problem.set_initial(x, states.T)
    problem.set_initial(u, inputs.T)
    problem.subject_to([x[:, 0] == scenario.start, x[:, -1] == scenario.goal.state])
    problem.subject_to(x[:, 1:] == system.f.map(steps)(x[:, :-1], u))
    # The least acceleration limit that does it: a problem that always has a solution.
    limit = problem.variable()
    problem.set_initial(limit, 2.0)
    problem.subject_to([u[1, :] <= limit, -limit <= u[1, :]])
    problem.minimize(limit + 1e-7 * ca.sumsqr(u[0, :] - inputs[None, :, 0]))
    for centre, matrix in filter(None, (obstacle.ellipse(0.0) for obstacle in scenario.world.obstacles)):
        middles = ((path[:-1] + path[1:]) / 2 - centre) @ matrix.T
        angle, scaled = problem.variable(1, steps), ca.mtimes(matrix, x[:2, :] - ca.repmat(centre, 1, steps + 1))
        problem.set_initial(angle, np.arctan2(middles[:, 1], middles[:, 0]))
        for ends in (scaled[:, :-1], scaled[:, 1:]):
            problem.subject_to(ca.cos(angle) * ends[0, :] + ca.sin(angle) * ends[1, :] >= 1 + 1e-6)
    problem.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes", "max_iter": 300})
    try:
        found = problem.solve().value(u).T
    except RuntimeError:
        return False
    return first_fault(scenario, system.simulate(scenario.start, found)) is None
