"""The laser's speed limits, as limits on each step of a plan."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.explanation import Limit
from mm_lmpc_ros.dynamics.names import YAW, by_name
from mm_lmpc_ros.dynamics.response.planning_model import ADVANCING, REVERSING, PlanningModel
from mm_lmpc_ros.dynamics.response.response import BRAKING, rate_of
from mm_lmpc_ros.safety.braking_trajectory import Brakes, Pace
from mm_lmpc_ros.safety.laser_speeds import LaserSpeeds

_FIRM = 0.85  # share of the brakes that is counted on
_NEXT_MOMENT = 0.3  # s for which a limit holds; by then the robot has seen more
_SURPRISE = 0.3  # s of braking by which a robot is too fast, from which it uses all allowed braking, proven or not
_CHOICES = 5  # speeds that are tested, from full acceleration to full braking
_STANDING = 0.25  # m/s


def limit_by_sight(
    limits: dict[str, Array],
    laser: LaserSpeeds,
    model: PlanningModel,
    state: Array,
    guess: Array,
    braking: float,
) -> dict[str, Limit]:
    """Lower the per-step `limits` in place to the laser's speed limits. Returns the cause for each direction.

    `state` is that at which the next command acts, and `braking` is the deceleration that is allowed there, m/s².
    """
    dt, motor, named = model.dt, model.response.motor, by_name(model.states, state)
    gain, braking, directions = limits[motor.gain][0], _FIRM * braking, list(model.directions.values())
    set_point = model.robot.velocity({axis: named[one.set_point] for axis, one in model.response.actuators.items()})
    sent = (set_point * np.conj(directions)).real  # in each direction
    if axis := model.robot.sideways_axis:  # the weaker brakes count
        braking = min(braking, _FIRM * limits[rate_of(axis)][0]) if abs(set_point.imag) > _STANDING else braking
    acceleration, states = limits[rate_of("v")][0], guess.copy()
    states[:, :YAW] += state[:YAW] - guess[0, :YAW]
    speeds = gain * np.linspace(abs(set_point) + acceleration * dt, max(abs(set_point) - braking * dt, 0.0), _CHOICES)
    brakes, pace = (
        Brakes(dt + limits[motor.braking_lag][0], gain * braking, model.robot.max_deceleration),
        Pace(gain * limits["v"].min(), gain * acceleration),
    )
    advised, safe = laser.limits(states, dt, directions, speeds, brakes, pace)
    most, safe = np.array([limit.speed for limit in advised]) / gain, safe / gain

    times = dt * np.arange(1, len(guess))
    is_soon = times <= _NEXT_MOMENT + dt
    if (sent > safe + _SURPRISE * braking * (safe > 0)).any():
        limits[BRAKING][is_soon] = np.maximum(limits[BRAKING], model.robot.max_deceleration / max(gain, 1.0))[is_soon]
        braking = max(braking, _FIRM * float(model.braking_at(named["v"], {BRAKING: limits[BRAKING][0]})))
    # No plan counts on reversing later into what it cannot see now.
    for name, now, speed in zip(model.directions, sent, most, strict=True):
        holds = is_soon | (name == REVERSING)
        limits[name][holds] = np.minimum(limits[name], np.maximum(speed, now - braking * times))[holds]

    if not model.robot.steering_input and not most[0] and laser.is_crowded(state):
        calmest = np.maximum(abs(named[model.set_points["yaw_rate_command"]]) - limits[rate_of("yaw_rate")] * times, 0)
        holds = is_soon & (limits[ADVANCING] < _STANDING)
        limits["yaw_rate"][holds] = np.minimum(limits["yaw_rate"], calmest)[holds]
    return {direction: limit.name for direction, limit in zip(model.directions, advised, strict=True)}
