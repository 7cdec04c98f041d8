"""What the model of a real robot adds: it is sent velocities, and reports a pose and velocities."""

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
_AFFORDABLE_STEPS = 70
_MOST_LOOK_AHEAD = 10.0  # s; a robot that needs longer to stop relies on the speeds of its stored runs


class Twist(NamedTuple):
    """Velocities in the robot's frame: m/s, m/s and rad/s."""

    forward: float = 0.0
    sideways: float = 0.0
    yaw_rate: float = 0.0


class RobotSpec(ModelSpec):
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
    """The pose x, y, yaw, the forward speed v with its set-point v_command, and the axes that a model adds.

    A new robot calls `add_axis` for each further input, and writes the abstract methods.
    """

    position = ("x", "y")
    angles = ("yaw",)
    steering_input: str | None = None  # the input that an Ackermann message carries, if the robot has one
    sideways_axis: str | None = None  # the state that is its speed to the left, if it has one
    max_cornering = np.inf  # m/s², sideways
    turning_radius = 0.0  # m, the least

    def __init__(self, spec: RobotSpec, lag: float) -> None:
        self.dt, self.lag = spec.dt, lag
        self.max_speed = spec.max_speed
        self.max_reverse_speed = spec.max_speed / 2 if spec.max_reverse_speed is None else spec.max_reverse_speed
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
        """An axis that keeps to `max_acceleration` and `max_deceleration`, and is 0 at rest."""
        brisk = 2 * max(self.max_acceleration, self.max_deceleration)  # so that the limits are used in full
        self.add_axis(name, allowed, scale=0.15 * self.max_speed, brisk_rate=brisk)
        self.rate_limits[name], self.top_speed = self.max_acceleration, max(self.top_speed, -allowed[0], allowed[1])
        self.speed_axes.append(name)

    def add_axis(self, name: str, allowed: tuple[float, float], scale: float, brisk_rate: float) -> None:
        """A state that follows the input `name`_command through a `Drive`."""
        drive = self.drives[name] = Drive(name, self.dt, self.lag)
        self.rate_limits[name] = np.inf
        self.states, self.inputs = {**self.states, name: allowed}, {**self.inputs, drive.command: allowed}
        self.set_points = {**self.set_points, drive.command: name}
        self.state_scales = {**self.state_scales, name: scale}
        self.brisk_rates = {**self.brisk_rates, drive.command: brisk_rate}

    @abstractmethod
    def twist(self, axes: Named) -> Twist:
        """How the robot moves at these values of its axes. They may be numbers or CasADi symbols."""

    @abstractmethod
    def axes_for(self, twist: Twist) -> Named:
        """The inverse of `twist`. An axis that this motion does not show is left out."""

    @abstractmethod
    def mean_axes(self, x: Named, u: Named) -> Named:
        """Each axis, averaged over the step."""

    @property
    def robot(self) -> "RobotModel":
        return self

    def velocity(self, axes: Named) -> Any:
        """v, plus i times the speed to the left if it has one. For numbers."""
        return axes["v"] + 1j * axes[self.sideways_axis] if self.sideways_axis else axes["v"]

    def joint_limits(self, before: Named, after: Named, p: Named) -> list[Any]:
        """Like `limits`, for those that its axes share. They go from `before` to `after` in a step."""
        return []

    def response(self, delay: float) -> Response:
        """How a real robot of this kind may differ from the model. `delay` is as declared."""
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
        """By how much it may fall and rise in a step: at `max_deceleration` to rest, then at `max_acceleration`."""
        speeding_up, braking = self.dt * p["max_acceleration"], self.dt * p["max_deceleration"]
        fall, rise = (
            speeding_up + (braking - speeding_up) * ca.fmin(ca.fmax(sign * speed / braking, 0), 1) for sign in (1, -1)
        )
        return fall, rise

    def change_shares(self, before: Any, after: Any, p: Named) -> list[Any]:
        """Of the rise, and of the fall, that a speed is allowed in a step."""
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
        """Full acceleration to a peak speed, of no more than `most`, perhaps a stretch at it, and full braking."""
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
        return float(self.twist({name: high for name, (_, high) in self.states.items()} | {"v": speed}).yaw_rate)

    def turning_time(self, angle: float, speed: float) -> float:
        """The seconds that a cautious turn by `angle` takes at `speed`."""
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
        """For a robot that brakes more gently than declared."""
        return max(self.look_ahead, min(_AFFORDABLE_STEPS * self.dt, _MOST_LOOK_AHEAD), _VIEW_SECONDS[1])

    def look_ahead_at(self, speed: float, braking: float, lag: float) -> float:
        """A plan that holds a whole stop, with time to spare, brakes at the right moment in the very first run."""
        to_stop = speed / braking + 2 * lag
        to_see = float(np.clip(_VIEW / min(speed, self.max_speed), *_VIEW_SECONDS))
        return max(min(1.5 * to_stop, _MOST_LOOK_AHEAD), to_see, 8 * self.dt)
