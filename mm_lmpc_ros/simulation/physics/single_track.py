"""CommonRoad's single-track model (Althoff et al.), with the figures and the speed loop of the F1TENTH gym."""

from math import atan, copysign, cos, sin, tan
from types import SimpleNamespace

import numpy as np
from pydantic import Field
from vehiclemodels.vehicle_dynamics_st import vehicle_dynamics_st

from mm_lmpc_ros.files.spec import Number, Positive
from mm_lmpc_ros.simulation.physics.base import TICK, Common, PhysicalRobot

_FRONT, _REAR = 0.15875, 0.17145  # m from the centre of mass to each axle
_SERVO, _THROTTLE, _BRAKE = 40.0, 4.755, 19.02  # 1/s, the gains of its loops
_KINEMATIC_BELOW = 0.5  # m/s; the slip equations are stiff there, and unstable in reverse
_X, _Y, _STEERING, _SPEED, _YAW, _YAW_RATE, _SLIP = range(7)  # CommonRoad's states, at the centre of mass


class SingleTrack(PhysicalRobot):
    """An F1TENTH car, whose pose is the rear axle's.

    Its tyres are linear, so it slips. Past `friction` times g sideways, it slides straight on.
    """

    axes = ("v", "steering")

    class Parameters(Common):
        """The tyres, mass and steering errors of the car."""

        friction: Positive = Field(1.0489, description="Between the tyres and the floor.")
        stiffness: Positive = Field(5.0, description="Of the tyres in cornering, 1/rad.")
        mass: Positive = Field(3.74, description="kg.")
        steering_offset: Number = Field(0.0, description="Of the wheels, rad.")
        steering_gain: Positive = Field(1.0, description="What the wheels deliver of a steering command.")

    def __init__(self, parameters: Parameters) -> None:
        super().__init__(parameters)
        self._parameters, self._grip = parameters, 9.81 * parameters.friction
        self._car = SimpleNamespace(
            a=_FRONT,
            b=_REAR,
            h_s=0.074,
            m=parameters.mass,
            I_z=0.04712,
            tire=SimpleNamespace(p_dy1=parameters.friction, p_ky1=-parameters.stiffness * parameters.friction),
            steering=SimpleNamespace(min=-0.4189, max=0.4189, v_min=-3.2, v_max=3.2),
            longitudinal=SimpleNamespace(v_min=-5.0, v_max=20.0, v_switch=7.319, a_max=min(9.51, self._grip)),
        )

    def _place(self, x: float, y: float, yaw: float) -> None:
        self._state = np.zeros(7)
        self._state[[_X, _Y, _YAW]] = x + _REAR * cos(yaw), y + _REAR * sin(yaw), yaw

    def _tick(self, *command: float) -> None:
        speed, turn = command
        state, car = self._state, self._parameters
        now, error = state[_SPEED], speed - state[_SPEED]
        steering_rate = _SERVO * (car.steering_gain * turn + car.steering_offset - state[_STEERING])
        acceleration = error * (_THROTTLE if error * now >= 0 else _BRAKE)
        rates = np.array(vehicle_dynamics_st(state.tolist(), [steering_rate, acceleration], self._car))
        if now < _KINEMATIC_BELOW:
            state[_SLIP] = atan(_REAR * tan(state[_STEERING]) / (_FRONT + _REAR))
            state[_YAW_RATE] = now * sin(state[_SLIP]) / _REAR
            course = state[_YAW] + state[_SLIP]
            rates[[_X, _Y, _YAW, _YAW_RATE, _SLIP]] = now * cos(course), now * sin(course), state[_YAW_RATE], 0, 0
        elif (excess := abs(rates[_SLIP] + state[_YAW_RATE]) - self._grip / now) > 0:
            lost = copysign(excess, rates[_SLIP] + state[_YAW_RATE])
            rates[_SLIP] -= lost
            rates[_YAW_RATE] -= _SERVO * lost
        state += TICK * rates

    def _truth(self) -> tuple[float, float, float, float, float]:
        x, y, steering, speed, yaw, yaw_rate, slip = self._state
        forward, car = speed * cos(slip), self._parameters
        shown = float(steering - car.steering_offset) / car.steering_gain
        if abs(forward) > 0.3:  # as from odometry: the steering angle that the yaw rate shows
            shown = atan((_FRONT + _REAR) * yaw_rate / forward)
        return x - _REAR * cos(yaw), y - _REAR * sin(yaw), yaw, forward, shown
