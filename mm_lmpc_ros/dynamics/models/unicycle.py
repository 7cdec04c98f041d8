"""A differential-drive base."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.models.base import FREE
from mm_lmpc_ros.dynamics.models.wheeled import Wheeled, WheeledSpec
from mm_lmpc_ros.files.spec import Positive


class UnicycleSpec(WheeledSpec):
    type: Literal["unicycle"]
    max_yaw_rate: Positive = Field(description="rad/s.")


class Unicycle(Wheeled):
    def __init__(self, spec: UnicycleSpec, lag: float) -> None:
        super().__init__(spec, lag)
        rates = (-spec.max_yaw_rate, spec.max_yaw_rate)
        self.states = {"x": FREE, "y": FREE, "yaw": FREE, "v": self.speeds, "yaw_rate": rates}
        self.inputs = {"v_command": self.speeds, "yaw_rate_command": rates}

    def yaw_rate(self, speed: Any, turn: Any) -> Any:
        return turn

    def turn_for(self, speed: float, yaw_rate: float) -> float:
        return yaw_rate

    def _mean_turn(self, before: Any, after: Any, command: Any) -> Any:
        return command + (before - command) * self.response * self.lag / self.dt

    def brake(self, state: Array, planned: Array) -> Array:
        speed = self._limit_rate(state[3], 0.0, self.max_acceleration)
        curvature = planned[1] / planned[0] if abs(planned[0]) > abs(speed) else 0.0
        return np.array([speed, curvature * speed])
