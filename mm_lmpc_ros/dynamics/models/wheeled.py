"""What the unicycle and the bicycle share: states x, y, yaw, v and one for turning; set-points as inputs."""

from abc import abstractmethod
from math import exp, sqrt
from typing import Any

import casadi as ca
import numpy as np
from pydantic import Field

from mm_lmpc_ros.arrays import Array, wrap
from mm_lmpc_ros.dynamics.models.base import Model, ModelSpec, headings
from mm_lmpc_ros.files.spec import NonNegative, Positive


class WheeledSpec(ModelSpec):
    max_speed: Positive = Field(description="m/s.")
    max_acceleration: Positive = Field(description="m/s², speeding up and braking alike.")
    max_reverse_speed: NonNegative | None = Field(None, description="m/s. Half of `max_speed` if left out.")


class Wheeled(Model):
    """The inputs are what a base is sent. Speed and turn follow them with a first-order lag."""

    position = ("x", "y")
    angles = ("yaw",)

    def __init__(self, spec: WheeledSpec, lag: float) -> None:
        self.dt = spec.dt
        self.max_speed = spec.max_speed
        self.max_acceleration = spec.max_acceleration
        self.speeds = (
            -(spec.max_speed / 2 if spec.max_reverse_speed is None else spec.max_reverse_speed),
            spec.max_speed,
        )
        self.lag = lag
        self.response = 1 - exp(-spec.dt / lag) if lag else 1.0  # share of a set-point's change made in one step

    @abstractmethod
    def yaw_rate(self, speed: Any, turn: Any) -> Any:
        """rad/s, at a speed and a value of the turning state."""

    @abstractmethod
    def turn_for(self, speed: float, yaw_rate: float) -> float | None:
        """The value of the turning state that a measured motion shows, if it shows one."""

    @abstractmethod
    def _mean_turn(self, before: Any, after: Any, command: Any) -> Any:
        """The turning state, averaged over a step."""

    def _follow(self, x: Any, u: Any) -> Any:
        return x[3:] + self.response * (u - x[3:])

    def step(self, x: Any, u: Any) -> Any:
        after = self._follow(x, u)
        speed = (x[3] + after[0]) / 2
        turned = self.dt * self.yaw_rate(speed, self._mean_turn(x[4], after[1], u[1]))
        course = x[2] + turned / 2
        moved = self.dt * speed * ca.vertcat(ca.cos(course), ca.sin(course))
        return ca.vertcat(x[:2] + moved, x[2] + turned, after)

    def constraints(self, x: Any, u: Any) -> list[Any]:
        acceleration = (self._follow(x, u)[0] - x[3]) / (self.dt * self.max_acceleration)
        return [acceleration - 1, -acceleration - 1]

    def _limit_rate(self, value: float, command: float, rate: float) -> float:
        reach = rate * self.dt / self.response
        return min(max(command, value - reach), value + reach)

    def actuate(self, state: Array, command: Array, gain: float) -> Array:
        speed, turn = super().actuate(state, command, gain)
        return np.array([self._limit_rate(state[3], speed, self.max_acceleration), turn])

    def hold(self, state: Array) -> Array:
        return state[3:]

    def least_time(self, length: float, start: Array, end_speed: float) -> float:
        top, rate = max(self.max_speed, -self.speeds[0]), self.max_acceleration
        first, last = abs(start[3]), min(end_speed, top, sqrt(start[3] ** 2 + 2 * rate * length))
        peak = min(top, sqrt(rate * length + (first**2 + last**2) / 2))
        ramps = (2 * peak**2 - first**2 - last**2) / (2 * rate)
        return (2 * peak - first - last) / rate + (length - ramps) / peak if peak else 0.0

    def cruise(self, length: float) -> tuple[float, float]:
        return 0.5 * min(self.max_speed, sqrt(self.max_acceleration * length)), 0.4 * self.max_acceleration

    def along(self, path: Array, states: Array, inputs: Array) -> None:
        directions, lengths = headings(path)
        states[1:, 2] = directions + states[0, 2] + wrap(directions[0] - states[0, 2]) - directions[0]
        states[1:, 3] = inputs[:, 0] = np.minimum(lengths / self.dt, self.max_speed)
