"""The time parametrisation of a path within a robot's limits."""

from collections.abc import Mapping

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, headings, interpolate, running_mean, wrap
from mm_lmpc_ros.dynamics.gears import BACKWARDS, FORWARDS
from mm_lmpc_ros.dynamics.models.robot import Twist
from mm_lmpc_ros.dynamics.pacing import fastest_speeds
from mm_lmpc_ros.dynamics.response.response import BRAKING, CORNERING, rate_of
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.dynamics.trajectory import Trajectory

_SHARE = 0.8  # of each limit
_SMOOTHING = 2  # points to each side
_ON_THE_SPOT = 0.35  # rad, from which a base that stands turns before it sets off
_LEAST_SPEED = 0.1  # m/s


def paced(
    system: System, allowed: Mapping[str, float], path: Array, state: Array, end_speed: float, gear: int = FORWARDS
) -> Trajectory:
    """A trajectory along `path` from the speed and yaw of `state`, within `allowed` limits. It only guides the MPC."""
    robot, now, dt = system.model.robot, system.named(state), system.dt
    assert robot is not None
    distance, directions = arc_length(path), headings(path)[0] + np.pi * (gear == BACKWARDS)
    yaws = running_mean(np.append(directions, directions[-1]), _SMOOTHING)
    yaws += now["yaw"] + wrap(yaws[0] - now["yaw"]) - yaws[0]
    bends = np.maximum(np.abs(np.gradient(yaws)) / np.maximum(np.gradient(distance), 1e-9), 1e-9)
    yaw_rate = _SHARE * allowed.get("yaw_rate", np.inf)
    limits = np.minimum(np.sqrt(_SHARE * allowed[CORNERING] / bends), yaw_rate / bends).clip(_LEAST_SPEED, allowed["v"])
    limits = np.minimum(limits, robot.max_reverse_speed if gear == BACKWARDS else np.inf)
    speed, braking = max(gear * now["v"], 0.0), _SHARE * allowed[BRAKING]
    limits[0], limits[-1] = speed, min(limits[-1], end_speed)
    speeds = fastest_speeds(distance, limits, _SHARE * allowed[rate_of("v")], braking)
    speeds = np.maximum(speeds, np.sqrt(np.maximum(speed**2 - 2 * braking * distance, 0.0)))
    times = np.cumsum(np.append(0.0, np.diff(distance) / np.maximum((speeds[:-1] + speeds[1:]) / 2, _LEAST_SPEED / 2)))
    rows = interpolate(np.arange(0, times[-1] + dt, dt), times, np.column_stack([path, yaws, gear * speeds]))
    if abs(turn := yaws[0] - now["yaw"]) > _ON_THE_SPOT and not robot.turning_radius:
        seconds = abs(turn) / yaw_rate + yaw_rate / (_SHARE * allowed[rate_of("yaw_rate")])
        turning = np.tile([*path[0], now["yaw"], 0.0], (int(seconds / dt) + 1, 1))
        turning[:, 2] += turn * (1 - np.cos(np.linspace(0, np.pi, len(turning), endpoint=False))) / 2
        rows = np.vstack([turning, rows])

    states = np.zeros((len(rows), system.nx))
    for one, (x, y, yaw, v), rate in zip(states, rows.tolist(), np.gradient(rows[:, 2], dt).tolist(), strict=True):
        named = {"x": x, "y": y, "yaw": yaw, **robot.axes_for(Twist(v, 0.0, rate))}
        one[:] = [named.get(name, 0.0) for name in system.states]
    set_points = [system.states.index(robot.set_points[name]) for name in system.inputs]
    return Trajectory(states, system.clip(states[1:, set_points]))
