"""The robot, as its scenario declares it."""

from dataclasses import dataclass
from math import hypot

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.models.base import ModelSpec
from mm_lmpc_ros.dynamics.models.robot import RobotModel
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.world.body import Body


@dataclass(frozen=True, eq=False)
class Robot:
    """A model with its limits, a shape, and what the user declares of the timing and the sensors.

    It also stands for a system that is no mobile robot, such as the paper's Dubins car.
    """

    spec: ModelSpec
    system: System
    body: Body
    command_delay: float  # s until a command acts
    actuator_lag: float  # s, the time constant of the motors
    position_noise: float  # m, a standard deviation
    yaw_noise: float  # rad
    speed_noise: float  # m/s
    has_stand_in: bool  # whether a simulated plant or laser stands in for a real robot

    @property
    def model(self) -> RobotModel:
        """The model of a unicycle, bicycle or omni. Only code that is for mobile robots may ask for it."""
        assert self.system.model.robot is not None
        return self.system.model.robot

    @property
    def noise(self) -> Array:
        """The declared standard deviation of each measured state."""
        system = self.system
        noise = np.zeros(system.nx)
        noise[system.speeds] = self.speed_noise
        noise[system.position], noise[system.angles] = self.position_noise, self.yaw_noise
        return noise

    @property
    def outline_noise(self) -> float:
        """The standard deviation of the outline's measured position, m, at the corner where the yaw adds most."""
        return hypot(self.position_noise, self.body.swing * self.yaw_noise)

    def is_unknown(self, real: bool) -> bool:
        """Whether the vehicle differs from the model: a `real` robot, or a simulation that stands in for one."""
        return real or self.has_stand_in
