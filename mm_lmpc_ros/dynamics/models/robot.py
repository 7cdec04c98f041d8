"""The base of mobile-robot models, which are sent velocities and report a pose and velocities."""

from abc import abstractmethod
from typing import Any, NamedTuple, Self

import casadi as ca
import numpy as np
from pydantic import Field, model_validator

from mm_lmpc_ros.arrays import Array, headings, wrap
from mm_lmpc_ros.dynamics.models.base import FREE, Dynamics, ModelSpec
from mm_lmpc_ros.dynamics.models.drive import Drive
from mm_lmpc_ros.dynamics.names import Named
from mm_lmpc_ros.dynamics.response.response import Response
from mm_lmpc_ros.dynamics.response.wheels import Wheels
from mm_lmpc_ros.files.outline import FootprintCorners
from mm_lmpc_ros.files.spec import NonNegative, Positive, refuse

BRISK_TURN = 3.2  # rad/s²; what Nav2's velocity smoother allows by default
_VIEW = 3.0  # m. The more of its way a plan covers, the more of a detour each run cuts off.
_VIEW_SECONDS = (2.0, 3.2)  # but enough time to line up for a gap, and not too many steps
_WHEELS_AT, _LEAST_HALF_TRACK = 0.8, 0.1  # share of its half width, and m
_AFFORDABLE_STEPS = 70
_MOST_LOOK_AHEAD = 10.0  # s; a robot that needs longer to stop relies on the speeds of its stored runs


class Twist(NamedTuple):
    """Velocities in the robot's frame: m/s, m/s and rad/s."""

    forward: float = 0.0
    sideways: float = 0.0
    yaw_rate: float = 0.0


class RobotSpec(ModelSpec):
    """The scenario keys that all mobile robots share."""

    max_speed: Positive = Field(description="m/s.")
    max_acceleration: Positive = Field(description="m/s².")
    max_deceleration: Positive | None = Field(None, description="m/s². `max_acceleration` if left out.")
    max_reverse_speed: NonNegative | None = Field(None, description="m/s. Half of `max_speed` if left out.")
    footprint: FootprintCorners = Field(
        None, description="Instead of `radius`: [the corners](manoeuvres.md#footprints) in the robot's frame, m."
    )

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if self.footprint and self.radius:
            raise refuse("footprint", "give either this or a radius")
        return self


class RobotModel(Dynamics):
    """A mobile robot's declared model: the pose x, y, yaw, the speed v with its input v_command, and further axes.

    A new robot calls `add_axis` for each further input, and writes the abstract methods.
    """

    position = ("x", "y")
    angles = ("yaw",)
    steering_input: str | None = None  # the input that an Ackermann message carries, if the robot has one
    sideways_axis: str | None = None  # the state that is its speed to the left, if it has one
    max_cornering = np.inf  # m/s², sideways
    turning_radius = 0.0  # m, the least
    wheelbase = 0.0  # m, of a car

    def __init__(self, spec: RobotSpec, lag: float) -> None:
        self.dt, self.lag = spec.dt, lag
        self.max_speed = spec.max_speed
        self.max_reverse_speed = spec.max_speed / 2 if spec.max_reverse_speed is None else spec.max_reverse_speed
        half_width = np.abs(np.array(spec.footprint)[:, 1]).max() if spec.footprint else spec.radius
        self.half_track = max(_WHEELS_AT * float(half_width), _LEAST_HALF_TRACK)  # m, a guess from its shape
        self.top_speed = 0.0  # in any direction
        self.max_acceleration = spec.max_acceleration
        self.max_deceleration = spec.max_deceleration or spec.max_acceleration
        self.states, self.inputs = {"x": FREE, "y": FREE, "yaw": FREE}, {}
        self.parameters = {"max_acceleration": self.max_acceleration, "max_deceleration": self.max_deceleration}
        self.state_scales = {"x": 0.1 * self.max_speed, "y": 0.1 * self.max_speed, "yaw": 0.1}
        self.drives: dict[str, Drive] = {}
        self.rate_limits: dict[str, float] = {}  # the fastest change of each axis that the user allows, a second
        self.speed_axes: list[str] = []  # v, and the sideways one
        self.add_speed_axis("v", (-self.max_reverse_speed, self.max_speed))

    def add_speed_axis(self, name: str, allowed: tuple[float, float]) -> None:
        """Add a speed axis, m/s, which keeps to `max_acceleration` and `max_deceleration`, and is 0 at rest."""
        brisk = 2 * max(self.max_acceleration, self.max_deceleration)  # so that the limits are used in full
        self.add_axis(name, allowed, scale=0.15 * self.max_speed, brisk_rate=brisk)
        self.rate_limits[name], self.top_speed = self.max_acceleration, max(self.top_speed, -allowed[0], allowed[1])
        self.speed_axes.append(name)

    def add_axis(self, name: str, allowed: tuple[float, float], scale: float, brisk_rate: float) -> None:
        """Add an axis: a state that follows the input `name`_command through a `Drive`."""
        drive = self.drives[name] = Drive(name, self.dt, self.lag)
        self.rate_limits[name] = np.inf
        self.states, self.inputs = {**self.states, name: allowed}, {**self.inputs, drive.command: allowed}
        self.set_points = {**self.set_points, drive.command: name}
        self.state_scales = {**self.state_scales, name: scale}
        self.brisk_rates = {**self.brisk_rates, drive.command: brisk_rate}

    @abstractmethod
    def twist(self, axes: Named) -> Twist:
        """The robot's twist at these values of its axes, which may be numbers or CasADi symbols."""

    @abstractmethod
    def axes_for(self, twist: Twist) -> Named:
        """The values of the axes that give this twist. An axis that the twist does not determine is left out."""

    @abstractmethod
    def mean_axes(self, x: Named, u: Named) -> Named:
        """Each axis, averaged over the step."""

    @property
    def robot(self) -> "RobotModel":
        return self

    @property
    def turn_axis(self) -> str:
        return "steering" if self.steering_input else "yaw_rate"

    @property
    def turn_input(self) -> int:
        """The index of the input by which it turns."""
        return list(self.drives).index(self.turn_axis)

    def velocity(self, axes: Named) -> Any:
        """The forward speed, m/s, plus i times the leftward one if the robot has it. For numbers, not symbols."""
        return axes["v"] + 1j * axes[self.sideways_axis] if self.sideways_axis else axes["v"]

    def joint_limits(self, before: Named, after: Named, p: Named) -> list[Any]:
        """The constraints g ≤ 0 that couple several axes, which go from `before` to `after` in a step."""
        return []

    def response(self, delay: float) -> Response:
        """The model to identify for a real robot of this kind. `delay` is the declared command delay, s."""
        return Wheels(self, delay)

    def step(self, x: Named, u: Named, p: Named) -> Named:
        """The pose moves by the mean twist, along the yaw that it has in the middle of the step."""
        forward, sideways, yaw_rate = self.twist(self.mean_axes(x, u))
        course = x["yaw"] + self.dt * yaw_rate / 2
        return {
            "x": x["x"] + self.dt * (forward * ca.cos(course) - sideways * ca.sin(course)),
            "y": x["y"] + self.dt * (forward * ca.sin(course) + sideways * ca.cos(course)),
            "yaw": x["yaw"] + self.dt * yaw_rate,
        } | {name: drive.after(x, u) for name, drive in self.drives.items()}

    def _speed_changes(self, speed: Any, p: Named) -> tuple[Any, Any]:
        """A speed's largest fall and rise in a step, m/s: at `max_deceleration` to rest, then `max_acceleration`."""
        speeding_up, braking = self.dt * p["max_acceleration"], self.dt * p["max_deceleration"]
        fall, rise = (
            speeding_up + (braking - speeding_up) * ca.fmin(ca.fmax(sign * speed / braking, 0), 1) for sign in (1, -1)
        )
        return fall, rise

    def change_shares(self, before: Any, after: Any, p: Named) -> list[Any]:
        """A speed's change as shares of the rise, and of the fall, that are allowed in a step."""
        change, (fall, rise) = after - before, self._speed_changes(before, p)
        return [change / rise, -change / fall]

    def limits(self, x: Named, u: Named, p: Named) -> list[Any]:
        after = {name: self.drives[name].after(x, u) for name in self.speed_axes}
        own = [share - 1 for name in after for share in self.change_shares(x[name], after[name], p)]
        return own + self.joint_limits(x, after, p)

    def saturate(self, x: Named, u: Named, p: Named) -> Named:
        drive, (fall, rise) = self.drives["v"], self._speed_changes(x["v"], p)
        lowest, highest = drive.command_for(x["v"] - fall, x), drive.command_for(x["v"] + rise, x)
        return {**u, "v_command": ca.fmin(ca.fmax(u["v_command"], lowest), highest)}

    def least_time(self, length: float, start_speed: float, end_speed: float, most: float = np.inf) -> float:
        """The time, s, of a trapezoidal speed profile at full acceleration and braking, no faster than `most`, m/s."""
        up, down, first = self.max_acceleration, self.max_deceleration, abs(start_speed)
        top = max(min(self.top_speed, most), first)
        last = min(end_speed, top, np.sqrt(first**2 + 2 * up * length))
        peak = min(top, np.sqrt((2 * length + first**2 / up + last**2 / down) / (1 / up + 1 / down)))
        ramps = (peak**2 - first**2) / (2 * up) + (peak**2 - last**2) / (2 * down)
        return float((peak - first) / up + (peak - last) / down + (length - ramps) / peak) if peak else 0.0

    def cruise(self, length: float) -> tuple[float, float]:
        rate = min(self.max_acceleration, self.max_deceleration)
        return 0.5 * min(self.max_speed, (rate * length) ** 0.5), 0.4 * rate

    def top_yaw_rate(self, speed: float) -> float:
        """The highest yaw rate, rad/s, at `speed`, m/s."""
        return float(self.twist({name: high for name, (_, high) in self.states.items()} | {"v": speed}).yaw_rate)

    def turning_time(self, angle: float, speed: float) -> float:
        """The time, s, that a cautious turn by `angle`, rad, takes at `speed`, m/s."""
        return angle / (0.5 * self.top_yaw_rate(speed))

    def along(self, path: Array, seconds: float, x: Named, u: Named) -> None:
        directions, lengths = headings(path)
        x["yaw"][1:] = directions - directions[0] + x["yaw"][0] + wrap(directions[0] - x["yaw"][0])
        x["v"][1:] = u["v_command"][:] = np.minimum(lengths / seconds, self.max_speed)

    @property
    def look_ahead(self) -> float:
        return self.look_ahead_at(self.top_speed, self.max_deceleration, self.lag)

    @property
    def longest_look_ahead(self) -> float:
        """The longest horizon, s, for a robot that brakes more gently than declared."""
        return max(self.look_ahead, min(_AFFORDABLE_STEPS * self.dt, _MOST_LOOK_AHEAD), _VIEW_SECONDS[1])

    def look_ahead_at(self, speed: float, braking: float, lag: float) -> float:
        """A horizon, s, that holds a whole stop with time to spare, so that the very first run brakes in time."""
        to_stop = speed / braking + 2 * lag
        to_see = float(np.clip(_VIEW / min(speed, self.max_speed), *_VIEW_SECONDS))
        return max(min(1.5 * to_stop, _MOST_LOOK_AHEAD), to_see, 8 * self.dt)
