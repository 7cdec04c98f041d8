"""Costs that can be compared, although a real robot never begins exactly on the start."""

from math import pi, sin

import numpy as np

from mm_lmpc_ros.arrays import Array, wrap
from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.task.description import Description

_OPENING = 1.0  # m from the start, by which runs from any allowed start have joined the same way
_NOISE = 2.0  # standard deviations; a start that is measured nearer than this is taken to be exact
_LEAST_YAW_RATE = 0.5  # rad/s; a run that hardly turns does not show how fast the robot can


def fair_cost(description: Description, rollout: Rollout) -> float:
    """The cost that the run would have had from the scenario's start. Its own `cost` stays what was driven."""
    steps = round(head_start(description, rollout) / description.dt)
    return round(rollout.cost * (1 + steps / len(rollout.trajectory)), 12) if steps else rollout.cost


def head_start(description: Description, rollout: Rollout) -> float:
    """The seconds that a successful run saved by where it began; negative if that cost it time.

    A longer way is made up at the run's top speed, since speeding up and stopping take the same time either way.
    """
    is_real = rollout.is_foreign(real=False) and {"x", "y", "yaw", "v"} <= set(description.states)
    if description.is_chained or not (rollout.success and is_real):  # nobody places the robot for a lap or a leg
        return 0.0
    run, start = by_name(description.states, rollout.states), description.start
    path, home = np.column_stack([run["x"], run["y"]]), np.array([start["x"], start["y"]])
    distances = np.linalg.norm(path - home, axis=1)
    joined = int(np.argmax(distances >= min(_OPENING, distances.max())))
    velocities = description.robot.velocity(run) if description.robot else run["v"]
    top_speed = np.percentile(np.abs(velocities), 90)
    if not (joined and top_speed):
        return 0.0
    began = path[0] if distances[0] > _NOISE * description.simulation["position_noise"] else home
    yaw_rate = max(np.percentile(np.abs(wrap(np.diff(run["yaw"][: joined + 1]))), 90) / description.dt, _LEAST_YAW_RATE)
    course = np.angle(velocities[: joined + 1].sum())  # from its heading: π for one that sets off backwards

    def seconds(place: Array, yaw: float) -> float:
        way = path[joined] - place
        return float(np.hypot(*way) / top_speed + _turn_loss(np.arctan2(*way[::-1]) - yaw - course) / yaw_rate)

    return seconds(home, start["yaw"]) - seconds(began, run["yaw"][0])


def _turn_loss(angle: float) -> float:
    """The time that a turn loses, times the yaw rate: ∫ 1 - cos(error), with no progress while facing away."""
    angle = abs(wrap(angle))
    return angle - sin(min(angle, pi / 2))
