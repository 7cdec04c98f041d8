"""Rigid bodies on driven wheels with Coulomb friction, in MuJoCo."""

from abc import abstractmethod
from math import atan2, cos, remainder, sin, tau

import mujoco
import numpy as np
from pydantic import Field

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.files.spec import Fraction, Positive
from mm_lmpc_ros.simulation.physics.base import TICK, Area, Common, PhysicalRobot

_SETTLING_TICKS = 100


class Patch(Area):
    """An area of the floor with its own friction coefficient."""

    friction: Positive


class WheeledParameters(Common):
    """The parameters that the MuJoCo plants share."""

    mass: Positive = Field(4.0, description="kg.")
    track: Positive = Field(0.235, description="Between the left and the right wheels, m.")
    radius: Positive = Field(0.036, description="Of a wheel, m.")
    acceleration: Positive = Field(1.0, description="Of the base's ramp, m/s².")
    yaw_acceleration: Positive = Field(3.0, description="Of the base's ramp in a turn, rad/s².")
    friction: Positive = Field(0.9, description="Between the tyres and the floor.")
    patches: list[Patch] = Field([], description="Each has a `box` [x0, y0, x1, y1] and its own `friction`.")


class Wheeled(PhysicalRobot):
    """A wheeled base in MuJoCo. Its set-points follow the commands along ramps, like those of ros2_control."""

    def __init__(self, parameters: WheeledParameters, body: str, motors: str) -> None:
        super().__init__(parameters)
        self._floor, self._ramps = parameters, TICK * np.array([parameters.acceleration, parameters.yaw_acceleration])
        self._model = mujoco.MjModel.from_xml_string(f"""
            <mujoco><option timestep="{TICK}" integrator="implicitfast"/>
            <default><geom contype="1" conaffinity="0" solref="0.05 1"/></default>
            <worldbody><geom name="floor" type="plane" size="0 0 1" conaffinity="1" priority="1"/>
            <body pos="0 0 {parameters.radius}"><freejoint/>{body}</body></worldbody>
            <actuator>{motors}</actuator></mujoco>""")
        self._data = mujoco.MjData(self._model)

    @abstractmethod
    def _wheel_rates(self, speed: float, yaw_rate: float) -> Array:
        """What each motor is told, rad/s."""

    def _place(self, x: float, y: float, yaw: float) -> None:
        mujoco.mj_resetData(self._model, self._data)
        self._data.qpos[[0, 1, 3, 6]] = x, y, cos(yaw / 2), sin(yaw / 2)
        self._set_points, self._yaw = np.zeros(2), yaw
        for _ in range(_SETTLING_TICKS):
            self._tick(0.0, 0.0)

    def _tick(self, *command: float) -> None:
        self._set_points += np.minimum(np.maximum(command - self._set_points, -self._ramps), self._ramps)
        here = (patch.friction for patch in self._floor.patches if patch.holds(*self._data.qpos[:2]))
        self._model.geom_friction[0, 0] = next(here, self._floor.friction)
        self._data.ctrl[:] = self._wheel_rates(*self._set_points)
        mujoco.mj_step(self._model, self._data)

    def _truth(self) -> tuple[float, float, float, float, float]:
        x, y, _, w, i, j, k = self._data.qpos[:7]
        self._yaw += remainder(atan2(2 * (w * k + i * j), 1 - 2 * (j * j + k * k)) - self._yaw, tau)
        velocity = self._data.qvel
        return x, y, self._yaw, velocity[0] * cos(self._yaw) + velocity[1] * sin(self._yaw), velocity[5]


def _wheel(name: str, x: float, y: float, radius: float, mass: float) -> str:
    return f"""<body pos="{x} {y} 0"><joint name="{name}" axis="0 1 0" armature="{mass * radius**2}"/>
        <geom type="sphere" size="{radius}" mass="{mass}"/></body>"""


def _motor(name: str, stiffness: float, torque: float) -> str:
    return f'<velocity joint="{name}" kv="{stiffness}" forcerange="{-torque} {torque}"/>'


class DiffDrive(Wheeled):
    """A differential drive with two wheels and two skids."""

    class Parameters(WheeledParameters):
        """The shared parameters, and tyre wear."""

        wear: Fraction = Field(0.0, description="The share by which the left tyre is smaller.")

    def __init__(self, parameters: Parameters) -> None:
        self._parameters, mass, track, radius = parameters, parameters.mass, parameters.track, parameters.radius
        body = "".join(
            f'<geom type="sphere" size="0.01" pos="{x} 0 {0.0103 - radius}" condim="1" priority="2" mass="0"/>'
            for x in (track / 2, -track / 2)
        )
        body += f'<geom type="cylinder" size="{0.7 * track} 0.02" pos="0 0 0.02" mass="{mass}" contype="0"/>'
        sides = {"left": track / 2, "right": -track / 2}
        body += "".join(_wheel(name, 0, y, radius, mass / 20) for name, y in sides.items())
        motors = "".join(_motor(name, 8 * mass * radius**2, 2 * mass * radius) for name in sides)
        super().__init__(parameters, body, motors)

    def _wheel_rates(self, speed: float, yaw_rate: float) -> Array:
        robot = self._parameters
        left, right = speed - yaw_rate * robot.track / 2, speed + yaw_rate * robot.track / 2
        return np.array([left * (1 - robot.wear), right]) / robot.radius


class SkidSteer(Wheeled):
    """A skid-steer base on four fixed wheels, with a Clearpath Jackal's size and mass. It turns less than told."""

    class Parameters(WheeledParameters):
        """The shared parameters with a Jackal's defaults, and those of skid steering."""

        mass: Positive = Field(17.0, description="kg.")
        track: Positive = Field(0.376, description="Between the left and the right wheels, m.")
        radius: Positive = Field(0.098, description="Of a wheel, m.")
        acceleration: Positive = Field(3.0, description="Of the base's ramp, m/s².")
        yaw_acceleration: Positive = Field(8.0, description="Of the base's ramp in a turn, rad/s².")
        friction: Positive = Field(0.8, description="Between the tyres and the floor.")
        wheelbase: Positive = Field(0.262, description="m.")
        track_multiplier: Positive = Field(1.5, description="By which its driver overstates the track, to turn more.")

    def __init__(self, parameters: Parameters) -> None:
        self._parameters, mass, radius = parameters, parameters.mass, parameters.radius
        x, y = parameters.wheelbase / 2, parameters.track / 2
        corners = {"front_left": (x, y), "rear_left": (-x, y), "front_right": (x, -y), "rear_right": (-x, -y)}
        body = "".join(_wheel(name, *place, radius, mass / 35) for name, place in corners.items())
        body += f'<geom type="box" size="0.21 0.155 0.06" pos="0 0 0.03" mass="{mass}" contype="0"/>'
        motors = "".join(_motor(name, 150 * mass * radius**2, 3 * mass * radius) for name in corners)
        super().__init__(parameters, body, motors)

    def _wheel_rates(self, speed: float, yaw_rate: float) -> Array:
        robot = self._parameters
        difference = yaw_rate * (robot.track * robot.track_multiplier) / 2
        return np.repeat([speed - difference, speed + difference], 2) / robot.radius
