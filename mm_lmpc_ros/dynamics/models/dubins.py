"""The paper's car: it picks its heading freely at every step, and its acceleration is bounded."""

from math import inf, sqrt
from pathlib import Path
from typing import Any, Literal

import casadi as ca
import numpy as np
from pydantic import Field

from mm_lmpc_ros.arrays import Array, headings
from mm_lmpc_ros.dynamics.models.base import FREE, Dynamics, ModelSpec
from mm_lmpc_ros.dynamics.names import Named
from mm_lmpc_ros.files.spec import Positive


class DubinsSpec(ModelSpec):
    """The scenario keys of the paper's car."""

    type: Literal["dubins"]
    max_acceleration: Positive = Field(description="m/s².")
    max_speed: Positive | None = Field(None, description="m/s. Unbounded if left out, as in the paper.")

    def build(self, lag: float, scenario_file: Path) -> "Dubins":
        return Dubins(self)


class Dubins(Dynamics):
    """A point at x and y, m, with the speed v, m/s. Its inputs are the heading, rad, and the acceleration, m/s²."""

    position = ("x", "y")
    bearings = ("heading",)

    def __init__(self, spec: DubinsSpec) -> None:
        self.dt = spec.dt
        self._acceleration = spec.max_acceleration
        self._speed = spec.max_speed or inf
        self.states = {"x": FREE, "y": FREE, "v": (-self._speed, self._speed)}
        self.inputs = {"heading": FREE, "a": (-self._acceleration, self._acceleration)}

    def step(self, x: Named, u: Named, p: Named) -> Named:
        return {
            "x": x["x"] + self.dt * (x["v"] * ca.cos(u["heading"])),
            "y": x["y"] + self.dt * (x["v"] * ca.sin(u["heading"])),
            "v": x["v"] + self.dt * u["a"],
        }

    def saturate(self, x: Named, u: Named, p: Named) -> Named:
        lowest, highest = (-self._speed - x["v"]) / self.dt, (self._speed - x["v"]) / self.dt
        return {**u, "a": ca.fmin(ca.fmax(u["a"], lowest), highest)}

    def _farthest(self, first: float, last: Any, steps: int) -> Any:
        """The longest distance, m, that `steps` steps cover between two speeds, m/s."""
        change = self._acceleration * self.dt * np.arange(steps + 1)
        speeds = np.minimum(abs(first) + change[:-1], np.add.outer(last, change[:0:-1]))
        return self.dt * np.minimum(speeds, self._speed).sum(axis=-1)

    def reachable(self, state: Array, steps: int, targets: Array, slack: Array, distance: Array) -> Array:
        v = list(self.states).index("v")
        speed, end_speeds, spare = state[v], targets[:, v], slack[v]
        in_time = np.abs(end_speeds - speed) <= self._acceleration * self.dt * steps + spare
        return in_time & (distance <= self._farthest(speed, np.abs(end_speeds) + spare, steps))

    def least_time(self, length: float, start_speed: float, end_speed: float) -> float:
        low, high = 0, 1
        while self._farthest(start_speed, end_speed, high) < length:
            low, high = high, 2 * high
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self._farthest(start_speed, end_speed, middle) < length else (low, middle)
        return high * self.dt

    def cruise(self, length: float) -> tuple[float, float]:
        return 0.4 * min(sqrt(self._acceleration * length), self._speed), 0.5 * self._acceleration

    def along(self, path: Array, seconds: float, x: Named, u: Named) -> None:
        u["heading"][:], lengths = headings(path)
        x["v"][1:-1] = lengths[1:] / seconds

    def brake(self, x: Named, planned: Named, p: Named) -> Named:
        return {**planned, "a": np.clip(-x["v"] / self.dt, *self.inputs["a"])}
