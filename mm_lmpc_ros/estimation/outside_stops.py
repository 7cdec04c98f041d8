"""Outside stops: the times at which something else halted a robot, such as a safety PLC or a dead man's switch."""

import numpy as np

from mm_lmpc_ros.arrays import Array, running, running_mean
from mm_lmpc_ros.dynamics.models.robot import RobotModel
from mm_lmpc_ros.dynamics.names import POSE
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.envelope import FIRST_YAW_RATE, first_speed

_STANDING = 0.15  # share of what it is told, below which a robot stands
_SURELY_FOLLOWED = 0.8  # share of the first run's limits, from which no command lies in a dead band
_SMOOTHING, _LEAST_TIME = 0.2, 0.8  # s to each side; s of standing, beyond those that a late drive explains
_FOLLOWING = 0.75  # share of what it is told, from which a robot drives again


def outside_stops(robot: RobotModel, run: Trajectory, delay: float) -> Array:
    """A mask of the states from when an outside stop took hold until the robot followed its commands again.

    It stood on every axis for a while, although it was told to move. `delay` is the command delay, s.
    """
    count = len(robot.drives) - bool(robot.steering_input)
    limits = np.array([FIRST_YAW_RATE if axis == "yaw_rate" else first_speed(robot.top_speed) for axis in robot.drives])
    acting = run.inputs.take(np.arange(len(run) + 1) - round(delay / robot.dt) - 1, axis=0, mode="clip")
    span = round(_SMOOTHING / robot.dt)
    told, made = (
        np.max([np.abs(running_mean(axis, span)) for axis in (rows / limits).T[:count]], axis=0)
        for rows in (acting, run.states[:, POSE:])
    )
    is_standing = running(np.minimum, np.append(False, (made < _STANDING * told)[1:]), round(_LEAST_TIME / robot.dt), 0)
    is_trailing = (made < _FOLLOWING * told) | (told < _STANDING)
    spell = np.cumsum(~is_trailing)
    was_told = np.isin(spell, spell[is_trailing & (told > _SURELY_FOLLOWED)])
    return np.array(is_trailing & was_told & np.isin(spell, spell[is_standing]))
