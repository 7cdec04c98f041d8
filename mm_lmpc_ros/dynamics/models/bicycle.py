"""A car with Ackermann steering, as a kinematic bicycle about the middle of its rear axle."""

from math import atan, tan
from pathlib import Path
from typing import Any, Literal

import casadi as ca
from pydantic import Field

from mm_lmpc_ros.dynamics.models.robot import RobotModel, RobotSpec, Twist
from mm_lmpc_ros.dynamics.names import Named
from mm_lmpc_ros.dynamics.response.tyres import Tyres
from mm_lmpc_ros.files.spec import Positive


class BicycleSpec(RobotSpec):
    """The scenario keys of a car."""

    type: Literal["bicycle"]
    wheelbase: Positive = Field(description="m.")
    max_steering_angle: Positive = Field(lt=1.5, description="rad.")
    max_steering_rate: Positive = Field(description="rad/s.")
    max_lateral_acceleration: Positive | None = Field(None, description="m/s². Unbounded if left out.")

    def build(self, lag: float, scenario_file: Path) -> "Bicycle":
        return Bicycle(self, lag)


class Bicycle(RobotModel):
    """The kinematic bicycle, commanded by its speed, m/s, and its steering angle, rad."""

    steering_input = "steering_command"

    def __init__(self, spec: BicycleSpec, lag: float) -> None:
        super().__init__(spec, lag)
        self.wheelbase, lock = spec.wheelbase, spec.max_steering_angle
        self.turning_radius = spec.wheelbase / tan(lock)
        self.add_axis("steering", (-lock, lock), scale=2 * lock, brisk_rate=2 * lock)  # from lock to lock in 1 s
        self.parameters = {**self.parameters, "max_steering_rate": spec.max_steering_rate}
        self.rate_limits["steering"] = spec.max_steering_rate
        if spec.max_lateral_acceleration:
            self.max_cornering = spec.max_lateral_acceleration
            self.parameters = {**self.parameters, "grip": spec.max_lateral_acceleration}

    def response(self, delay: float) -> Tyres:
        return Tyres(self, delay, self.wheelbase)

    def twist(self, axes: Named) -> Twist:
        return Twist(forward=axes["v"], yaw_rate=axes["v"] * ca.tan(axes["steering"]) / self.wheelbase)

    def axes_for(self, twist: Twist) -> Named:
        if abs(twist.forward) <= 0.1 * self.max_speed:  # the yaw rate is mostly noise
            return {"v": twist.forward}
        return {"v": twist.forward, "steering": atan(self.wheelbase * twist.yaw_rate / twist.forward)}

    def mean_axes(self, x: Named, u: Named) -> Named:
        return {name: drive.mean_of_ramp(x, u) for name, drive in self.drives.items()}

    def _cornering(self, x: Named, u: Named, p: Named) -> list[Any]:
        """The share of the grip that is used to the left, and to the right."""
        after = {name: drive.after(x, u) for name, drive in self.drives.items()}
        return [sign * after["v"] * self.twist(after).yaw_rate / p["grip"] for sign in (1, -1) if "grip" in p]

    def limits(self, x: Named, u: Named, p: Named) -> list[Any]:
        servo = (self.drives["steering"].after(x, u) - x["steering"]) / (self.dt * p["max_steering_rate"])
        return super().limits(x, u, p) + [share - 1 for share in (servo, -servo, *self._cornering(x, u, p))]

    def saturate(self, x: Named, u: Named, p: Named) -> Named:
        """At the limit of grip the car steers less; if the servo cannot unwind that fast, it gains less speed."""
        motor, servo, u = self.drives["v"], self.drives["steering"], super().saturate(x, u, p)
        speed, steering = motor.after(x, u), servo.after(x, u)
        if "grip" in p:
            steering = _within(steering, ca.atan(p["grip"] * self.wheelbase / ca.fmax(speed**2, 1e-12)))
        steering = x["steering"] + _within(steering - x["steering"], self.dt * p["max_steering_rate"])
        if "grip" in p:
            speed = _within(speed, ca.sqrt(p["grip"] * self.wheelbase / ca.fmax(ca.fabs(ca.tan(steering)), 1e-12)))
        return {"v_command": motor.command_for(speed, x), "steering_command": servo.command_for(steering, x)}


def _within(value: Any, most: Any) -> Any:
    return ca.fmin(ca.fmax(value, -most), most)
