"""The paper's car: it picks its heading freely at every step, and its acceleration is bounded."""

from math import inf, sqrt
from typing import Any, Literal

import casadi as ca
import numpy as np
from pydantic import Field

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.models.base import FREE, Model, ModelSpec, headings
from mm_lmpc_ros.files.spec import Positive


class DubinsSpec(ModelSpec):
    type: Literal["dubins"]
    max_acceleration: Positive = Field(description="m/s².")
    max_speed: Positive | None = Field(None, description="m/s. Unbounded if left out, as in the paper.")


class Dubins(Model):
    position = ("x", "y")

    def __init__(self, spec: DubinsSpec) -> None:
        self.dt = spec.dt
        self._acceleration = spec.max_acceleration
        self._speed = spec.max_speed or inf
        self.states = {"x": FREE, "y": FREE, "v": (-self._speed, self._speed)}
        self.inputs = {"heading": FREE, "a": (-self._acceleration, self._acceleration)}

    def step(self, x: Any, u: Any) -> Any:
        return x + self.dt * ca.vertcat(x[2] * ca.cos(u[0]), x[2] * ca.sin(u[0]), u[1])

    def _farthest(self, first: float, last: Any, steps: int) -> Any:
        """The longest way in `steps` steps between two speeds."""
        change = self._acceleration * self.dt * np.arange(steps + 1)
        speeds = np.minimum(abs(first) + change[:-1], np.add.outer(last, change[:0:-1]))
        return self.dt * np.minimum(speeds, self._speed).sum(axis=-1)

    def reachable(self, state: Array, steps: int, targets: Array, slack: Array, distance: Array) -> Array:
        in_time = np.abs(targets[:, 2] - state[2]) <= self._acceleration * self.dt * steps + slack[2]
        return in_time & (distance <= self._farthest(state[2], np.abs(targets[:, 2]) + slack[2], steps))

    def least_time(self, length: float, start: Array, end_speed: float) -> float:
        low, high = 0, 1
        while self._farthest(start[2], end_speed, high) < length:
            low, high = high, 2 * high
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self._farthest(start[2], end_speed, middle) < length else (low, middle)
        return high * self.dt

    def cruise(self, length: float) -> tuple[float, float]:
        return 0.4 * min(sqrt(self._acceleration * length), self._speed), 0.5 * self._acceleration

    def along(self, path: Array, states: Array, inputs: Array) -> None:
        inputs[:, 0], lengths = headings(path)
        states[1:-1, 2] = lengths[1:] / self.dt

    def actuate(self, state: Array, command: Array, gain: float) -> Array:
        low, high = (-self._speed - state[2]) / self.dt, (self._speed - state[2]) / self.dt
        return np.array([command[0], min(max(super().actuate(state, command, gain)[1], low), high)])

    def brake(self, state: Array, planned: Array) -> Array:
        return np.array([planned[0], np.clip(-state[2] / self.dt, *self.inputs["a"])])
