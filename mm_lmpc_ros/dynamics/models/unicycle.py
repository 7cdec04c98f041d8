"""A differential-drive base."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from mm_lmpc_ros.dynamics.models.robot import BRISK_TURN, RobotModel, RobotSpec, Twist
from mm_lmpc_ros.dynamics.names import Named
from mm_lmpc_ros.files.spec import Positive


class UnicycleSpec(RobotSpec):
    """The scenario keys of a differential-drive base."""

    type: Literal["unicycle"]
    max_yaw_rate: Positive = Field(description="rad/s.")

    def build(self, lag: float, scenario_file: Path) -> "Unicycle":
        return Unicycle(self, lag)


class Unicycle(RobotModel):
    """The unicycle model, commanded by its speed, m/s, and its yaw rate, rad/s."""

    def __init__(self, spec: UnicycleSpec, lag: float) -> None:
        super().__init__(spec, lag)
        most = spec.max_yaw_rate
        self.add_axis("yaw_rate", (-most, most), scale=2 * most, brisk_rate=BRISK_TURN)

    def twist(self, axes: Named) -> Twist:
        return Twist(forward=axes["v"], yaw_rate=axes["yaw_rate"])

    def axes_for(self, twist: Twist) -> Named:
        return {"v": twist.forward, "yaw_rate": twist.yaw_rate}

    def mean_axes(self, x: Named, u: Named) -> Named:
        return {"v": self.drives["v"].mean_of_ramp(x, u), "yaw_rate": self.drives["yaw_rate"].mean_of_decay(x, u)}
