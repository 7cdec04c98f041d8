"""A base that also moves sideways: on mecanum wheels, on swerve drives or on legs."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import casadi as ca
import numpy as np
from pydantic import Field

from mm_lmpc_ros.dynamics.models.robot import BRISK_TURN, RobotModel, RobotSpec, Twist
from mm_lmpc_ros.dynamics.names import Named
from mm_lmpc_ros.files.spec import Positive

# Plans keep to a polygon inside each ellipse, since they are linear. It has so many sides in each quarter.
_SPEED_SIDES, _CHANGE_SIDES = 4, 2  # which give up at most 2% and 8%, and nothing along the axes


class OmniSpec(RobotSpec):
    """The scenario keys of an omnidirectional base."""

    type: Literal["omni"]
    max_lateral_speed: Positive = Field(description="m/s, to either side.")
    max_yaw_rate: Positive = Field(description="rad/s.")

    def build(self, lag: float, scenario_file: Path) -> "Omni":
        return Omni(self, lag)


class Omni(RobotModel):
    """An omnidirectional base. Both directions share the motors, so their shares of the limits lie in an ellipse:

    (v / max_speed)² + (v_lateral / max_lateral_speed)² ≤ 1,  and likewise for the accelerations.
    """

    sideways_axis = "v_lateral"

    def __init__(self, spec: OmniSpec, lag: float) -> None:
        super().__init__(spec, lag)
        self.add_speed_axis("v_lateral", (-spec.max_lateral_speed, spec.max_lateral_speed))
        most = spec.max_yaw_rate
        self.add_axis("yaw_rate", (-most, most), scale=2 * most, brisk_rate=BRISK_TURN)

    def twist(self, axes: Named) -> Twist:
        return Twist(forward=axes["v"], sideways=axes["v_lateral"], yaw_rate=axes["yaw_rate"])

    def axes_for(self, twist: Twist) -> Named:
        return {"v": twist.forward, "v_lateral": twist.sideways, "yaw_rate": twist.yaw_rate}

    def mean_axes(self, x: Named, u: Named) -> Named:
        speeds = {name: self.drives[name].mean_of_ramp(x, u) for name in self.speed_axes}
        return speeds | {"yaw_rate": self.drives["yaw_rate"].mean_of_decay(x, u)}

    def _speed_shares(self, axes: Named) -> list[list[Any]]:
        """For each axis, the share of its range in use in each direction that it has."""
        return [[axes[name] / end for end in self.states[name] if end] for name in self.speed_axes]

    def _change_shares(self, before: Named, after: Named, p: Named) -> list[list[Any]]:
        return [self.change_shares(before[name], after[name], p) for name in self.speed_axes]

    def joint_limits(self, before: Named, after: Named, p: Named) -> list[Any]:
        return [
            *_outside(self._speed_shares(after), _SPEED_SIDES),
            *_outside(self._change_shares(before, after, p), _CHANGE_SIDES),
        ]

    def saturate(self, x: Named, u: Named, p: Named) -> Named:
        """The command scaled into the ellipses. The velocity, and then its change, keep their directions."""
        wanted = {name: u[self.drives[name].command] for name in self.speed_axes}
        too_fast = _times_too_much(self._speed_shares(wanted))
        u = {**u, **{self.drives[name].command: speed / too_fast for name, speed in wanted.items()}}
        after = {name: self.drives[name].after(x, u) for name in self.speed_axes}
        too_sudden = _times_too_much(self._change_shares(x, after, p))
        return u | {
            self.drives[name].command: self.drives[name].command_for(x[name] + (speed - x[name]) / too_sudden, x)
            for name, speed in after.items()
        }


def _outside(shares: list[list[Any]], sides: int) -> Iterator[Any]:
    """How far each pair of shares lies outside each side of a polygon in the unit circle."""
    (forward, sideways), half = shares, np.pi / 4 / sides
    for angle in half * np.arange(1, 2 * sides, 2):
        for one in forward:
            yield from ((np.cos(angle) * one + np.sin(angle) * other) / np.cos(half) - 1 for other in sideways)


def _times_too_much(shares: list[list[Any]]) -> Any:
    return ca.sqrt(ca.fmax(sum(ca.fmax(ca.mmax(ca.vertcat(*both)), 0) ** 2 for both in shares), 1))
