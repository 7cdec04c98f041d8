"""Excitation: commands that test whether the base's ramps (rate limits) are as slow as estimated."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.response.response import BRAKING, rate_of, shares_torque
from mm_lmpc_ros.estimation.envelope import Envelope

_AT_THE_RAMP = 0.85  # share of the ramp from which a plan counts as limited by it
_STEEPER = 1.3  # factor on the estimated ramp at which the command changes
_AT_THE_CAP, _BEYOND_THE_CAP = 0.995, 1.1  # factors on the cap of the drive
_STEADY_TURN = 0.05  # rad/s
_MOST_LEAD = 0.2  # s by which a command may run ahead of its plan


def with_excitation(
    envelope: Envelope, estimates: dict[str, float], last_sent: Array, set_points: Array, plan: Array
) -> Array:
    """The command to send instead of the first of a `plan` that begins at `set_points`.

    A robot that is only ever sent what it is believed to manage never shows that it manages more. So where a plan
    runs along a ramp, the command runs ahead of it, within what is earned. If the estimate holds, nothing changes.
    """
    response, earned, command = envelope.response, envelope.earned(estimates), plan[0].copy()
    robot, dt = response.robot, response.robot.dt
    soon = plan[min(max(round(_MOST_LEAD / dt), 1), len(plan) - 1)]
    # Wheels that run out of torque do not steer, so such a robot is tested only where its turn is steady.
    may_lead = not shares_torque(estimates) or abs((soon - set_points)[robot.turn_input]) < _STEADY_TURN
    for index, (axis, actuator) in enumerate(response.actuators.items()):
        change, most = command[index] - set_points[index], dt * robot.rate_limits[axis]
        slowness, limit, sign = actuator.slowness, rate_of(axis), np.sign(change)
        if axis == "v" and change * set_points[index] < 0:
            slowness, limit = response.motor.braking_slowness, BRAKING
        ramp = dt / estimates[slowness]
        if may_lead and _AT_THE_RAMP * ramp <= abs(change) and ramp < dt * earned[limit]:
            steeper = last_sent[index] + sign * min(_STEEPER * ramp, dt * earned[limit])
            lead = min(sign * (steeper - command[index]), sign * (soon[index] - command[index]), most)
            command[index] += sign * max(lead, 0.0)
        # Coming back from a lead keeps to the user's limits too.
        if axis == "v" and (command[index] - last_sent[index]) * last_sent[index] < 0:
            most = dt * robot.max_deceleration
        command[index] = np.clip(command[index], last_sent[index] - most, last_sent[index] + most)
    # Likewise a robot that drives at the cap of its drive is sent more, which shows if that cap has gone.
    if abs(command[0]) > _AT_THE_CAP * (cap := envelope.identified.drive_limits.cap):
        most = min(_BEYOND_THE_CAP * cap, earned["v"], abs(last_sent[0]) + dt * robot.max_acceleration)
        command[0] = np.clip(np.sign(command[0]) * max(most, abs(command[0])), *robot.inputs["v_command"])
    return command
