"""A rigid body on four mecanum wheels, in the plane. Vectors are complex numbers."""

import numpy as np
from pydantic import Field

from mm_lmpc_ros.files.spec import Fraction, NonNegative, Positive
from mm_lmpc_ros.simulation.physics.base import TICK, Common, PhysicalRobot

_GRAVITY = 9.81  # m/s²
_CREEP = 0.2  # m/s of slip at which a wheel has three quarters of its grip
_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])  # front left first
_ROLLERS = np.array([1 - 1j, 1 + 1j, 1 - 1j, 1 + 1j]) / np.sqrt(2)  # the axis of the one on the floor


class Mecanum(PhysicalRobot):
    """A mecanum base. Each wheel pushes only along its roller's axis, by  friction · weight · tanh(slip / _CREEP).

    The rollers drag as they turn, so the base goes sideways more slowly than it is told.
    """

    axes = ("v", "yaw_rate", "v_lateral")

    class Parameters(Common):
        """The geometry, friction and ramps of the mecanum base."""

        wheelbase: Positive = Field(0.47, description="m.")
        track: Positive = Field(0.38, description="m.")
        friction: Positive = Field(0.6, le=2, description="Between the rollers and the floor.")
        roller_drag: NonNegative = Field(1.2, le=50, description="m/s² for each m/s sideways.")
        wear: Fraction = Field(0.0, description="The share by which the front left wheel is smaller.")
        acceleration: Positive = Field(1.5, description="Of the base's ramps, ahead and sideways, m/s².")
        yaw_acceleration: Positive = Field(4.0, description="Of the base's ramp in a turn, rad/s².")

    def __init__(self, parameters: Parameters) -> None:
        super().__init__(parameters)
        self._robot = parameters
        self._wheels = (_CORNERS.real * parameters.wheelbase + 1j * _CORNERS.imag * parameters.track) / 2
        self._gyration = abs(self._wheels[0]) ** 2 / 2  # the moment of inertia over the mass
        self._ramps = TICK * np.array([parameters.acceleration, parameters.yaw_acceleration, parameters.acceleration])
        self._sizes = np.array([1 - parameters.wear, 1, 1, 1])

    def _place(self, x: float, y: float, yaw: float) -> None:
        self._position, self._yaw, self._velocity, self._yaw_rate = complex(x, y), yaw, 0j, 0.0
        self._set_points = np.zeros(3)

    def _tick(self, *command: float) -> None:
        self._set_points += np.minimum(np.maximum(command - self._set_points, -self._ramps), self._ramps)
        (speed, yaw_rate, sideways), facing = self._set_points, np.exp(1j * self._yaw)
        driven = self._sizes * (complex(speed, sideways) + 1j * yaw_rate * self._wheels)
        ground = self._velocity / facing + 1j * self._yaw_rate * self._wheels
        slips = (_ROLLERS.conj() * (driven - ground)).real
        pushes = self._robot.friction * _GRAVITY * np.tanh(slips / _CREEP) * _ROLLERS
        pushes -= 1j * self._robot.roller_drag * ground.imag
        self._velocity += TICK * facing * pushes.sum() / 4
        self._yaw_rate += TICK * (self._wheels.conj() * pushes).imag.sum() / 4 / self._gyration
        self._position, self._yaw = self._position + TICK * self._velocity, self._yaw + TICK * self._yaw_rate

    def _truth(self) -> tuple[float, ...]:
        velocity = self._velocity * np.exp(-1j * self._yaw)
        return self._position.real, self._position.imag, self._yaw, velocity.real, self._yaw_rate, velocity.imag
