"""Which of a robot's limits a plan runs into first."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.explanation import Limit
from mm_lmpc_ros.dynamics.names import YAW, by_name
from mm_lmpc_ros.dynamics.response.planning_model import PlanningModel
from mm_lmpc_ros.dynamics.response.response import BRAKING, CORNERING, GRIP, rate_of
from mm_lmpc_ros.dynamics.trajectory import Trajectory

_AT_A_SIZE, _AT_A_RATE = 0.97, 0.88  # shares from which a limit binds; plans keep a reserve of braking and of grip
_STANDING = 0.01  # m/s by which a speed may stay under a limit that binds, so that a limit of zero does
_SOON = 0.3  # s at the start of a plan that count without `looks_ahead`


def first_binding(
    model: PlanningModel, plan: Trajectory, limits: dict[str, Array], looks_ahead: bool
) -> tuple[str | Limit, int] | None:
    """The name of the parameter among `limits` that binds first and the step at which it does, or None.

    A limit that is no parameter comes as a `Limit`. Unless it `looks_ahead`, only the plan's first moments count.
    """
    active = _active(model, plan, limits)
    table = np.array(list(active.values()))[:, : None if looks_ahead else max(round(_SOON / model.dt), 1)]
    if not table.any():
        return None
    step = int(table.any(axis=0).argmax())
    return list(active)[int(table[:, step].argmax())], step


def _active(model: PlanningModel, plan: Trajectory, limits: dict[str, Array]) -> dict[str | Limit, Array]:
    """For each limit, the steps at which it binds. Of two that bind at once, the earlier entry tells more."""
    robot, dt, actuators = model.robot, model.dt, model.response.actuators
    states, commands = by_name(model.states, plan.states), dict(zip(actuators, plan.inputs.T, strict=True))
    sent = robot.velocity(commands)
    active: dict[str | Limit, Array] = {}
    for name, direction in model.directions.items():  # the laser's, where they are the lower ones
        speed = (sent * np.conj(direction)).real
        is_heading_there = (speed > _STANDING) | ((direction == 1) & (np.abs(sent) <= _STANDING))
        active[name] = is_heading_there & (limits[name] < limits["v"]) & _reaches(speed, limits[name])
    active["v"] = _reaches(np.abs(sent), limits["v"])
    active[Limit.MAX_SPEED] = commands["v"] >= _AT_A_SIZE * robot.max_speed
    active[Limit.MAX_REVERSE_SPEED] = -commands["v"] > _AT_A_SIZE * robot.max_reverse_speed + 1e-6
    cornering = np.abs(states["v"][1:] * np.diff(plan.states[:, YAW]) / dt)
    active[CORNERING] = cornering >= _AT_A_RATE * limits[CORNERING]
    active[GRIP] = np.hypot(np.diff(states["v"]) / dt, cornering) >= _AT_A_RATE * limits[GRIP]
    for axis, actuator in actuators.items():
        before = states[actuator.set_point][:-1]
        rate = np.abs(commands[axis] - before) / dt
        if axis == "v":
            is_braking = np.abs(commands[axis]) < np.abs(before)
            active[BRAKING] = is_braking & (rate >= _AT_A_RATE * limits[BRAKING])
            rate = rate * ~is_braking
        else:
            active[axis] = np.abs(commands[axis]) >= _AT_A_SIZE * limits[axis]
        active[rate_of(axis)] = rate >= _AT_A_RATE * limits[rate_of(axis)]
    return active


def _reaches(speeds: Array, limits: Array) -> Array:
    return np.array(speeds + _STANDING >= _AT_A_SIZE * limits)
