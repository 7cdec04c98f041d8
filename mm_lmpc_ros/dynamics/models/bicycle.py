"""A car with Ackermann steering, as a kinematic bicycle about the middle of its rear axle."""

from math import atan, inf
from typing import Any, Literal

import casadi as ca
import numpy as np
from pydantic import Field

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.models.base import FREE
from mm_lmpc_ros.dynamics.models.wheeled import Wheeled, WheeledSpec
from mm_lmpc_ros.files.spec import Positive


class BicycleSpec(WheeledSpec):
    type: Literal["bicycle"]
    wheelbase: Positive = Field(description="m.")
    max_steering_angle: Positive = Field(lt=1.5, description="rad.")
    max_steering_rate: Positive = Field(description="rad/s.")
    max_lateral_acceleration: Positive | None = Field(None, description="m/s². Unbounded if left out.")


class Bicycle(Wheeled):
    def __init__(self, spec: BicycleSpec, lag: float) -> None:
        super().__init__(spec, lag)
        self._wheelbase = spec.wheelbase
        self._steering_rate = spec.max_steering_rate
        self._grip = spec.max_lateral_acceleration or inf
        angles = (-spec.max_steering_angle, spec.max_steering_angle)
        self.states = {"x": FREE, "y": FREE, "yaw": FREE, "v": self.speeds, "steering": angles}
        self.inputs = {"v_command": self.speeds, "steering_command": angles}

    def yaw_rate(self, speed: Any, turn: Any) -> Any:
        return speed * ca.tan(turn) / self._wheelbase

    def turn_for(self, speed: float, yaw_rate: float) -> float | None:
        return atan(self._wheelbase * yaw_rate / speed) if abs(speed) > 0.1 * self.max_speed else None

    def _mean_turn(self, before: Any, after: Any, command: Any) -> Any:
        return (before + after) / 2

    def constraints(self, x: Any, u: Any) -> list[Any]:
        after = self._follow(x, u)
        shares = [(after[1] - x[4]) / (self.dt * self._steering_rate)]
        if self._grip < inf:
            shares.append(after[0] * self.yaw_rate(after[0], after[1]) / self._grip)
        return super().constraints(x, u) + [sign * share - 1 for share in shares for sign in (1, -1)]

    def actuate(self, state: Array, command: Array, gain: float) -> Array:
        commands = super().actuate(state, command, gain)
        speed, steering = self._follow(state, commands)
        # At the limit of grip the car steers less; if the servo cannot unwind that fast, it gains less speed.
        most = atan(self._grip * self._wheelbase / max(speed**2, 1e-12))
        steering = state[4] + np.clip(
            np.clip(steering, -most, most) - state[4], -self._steering_rate * self.dt, self._steering_rate * self.dt
        )
        fastest = np.sqrt(self._grip * self._wheelbase / max(abs(np.tan(steering)), 1e-12))
        return state[3:] + (np.array([np.clip(speed, -fastest, fastest), steering]) - state[3:]) / self.response

    def brake(self, state: Array, planned: Array) -> Array:
        return np.array([self._limit_rate(state[3], 0.0, self.max_acceleration), planned[1]])
