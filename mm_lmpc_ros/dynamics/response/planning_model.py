"""The planning model: a robot's identified response as the MPC's prediction model."""

from collections.abc import Mapping
from functools import cached_property
from math import ceil
from typing import TYPE_CHECKING, Any

import casadi as ca
import numpy as np

from mm_lmpc_ros.dynamics.models.base import FREE, Dynamics
from mm_lmpc_ros.dynamics.names import Named, Ranges
from mm_lmpc_ros.dynamics.response.drive_limits import DriveLimits
from mm_lmpc_ros.dynamics.response.response import BRAKING, CORNERING, GRIP, Response, rate_of

if TYPE_CHECKING:
    from mm_lmpc_ros.dynamics.models.robot import RobotModel

# Limits on the speed from what a laser sees, and the direction of each in the robot's frame.
ADVANCING, REVERSING, LEFTWARDS, RIGHTWARDS = "advancing", "reversing", "leftwards", "rightwards"
_DIRECTIONS: dict[str, complex] = {ADVANCING: 1, REVERSING: -1, LEFTWARDS: 1j, RIGHTWARDS: -1j}
_IGNORED = 1e3  # the scale of a state that stored runs do not have
_LARGE_TURN, _LEAST_SCALE = 3.0, 0.15  # a turn that takes this many times the grip is large; at least this share
_FASTER = 1.0  # m/s; plans brake as if this much faster, since a stop is not checked between its knots
_MID_STOP = 0.85  # share of a speed at which the braking is about the mean of a whole stop
_SPEEDS = 200  # in the table of the steady braking
_TRIAL_SHARE = 0.9  # of the allowed speed and braking, which leaves some for catching up


class PlanningModel(Dynamics):
    """A `Response` as `Dynamics`, with limits on the commands. Within the base's ramps, it responds smoothly."""

    position, angles = ("x", "y"), ("yaw",)
    proximal_weight = 1.0  # tyres and grip curve the problem in ways that a linearisation misses

    def __init__(
        self,
        response: Response,
        estimates: Mapping[str, float],
        spreads: Mapping[str, float],
        allowed: Mapping[str, float],
        drive_limits: DriveLimits,
    ) -> None:
        """`allowed` has the limits for this run. They are parameters too, so a step of a plan may have lower ones."""
        self.response, self._robot, self._allowed = response, response.robot, allowed
        self.drive_limits = drive_limits
        # Fixed for the run: brakes that seemed to weaken in the middle of a stop would be an overshoot.
        self._feared = {name: value + spreads[name] * response.feared.get(name, 0) for name, value in estimates.items()}
        robot, actuators = self._robot, response.actuators.values()
        self.directions = dict(list(_DIRECTIONS.items())[: 2 * len(robot.speed_axes)])
        self.dt, self.parameters = robot.dt, {**estimates, **allowed, **dict.fromkeys(self.directions, allowed["v"])}
        self.states = dict.fromkeys(response.states, FREE)
        self.inputs = {
            **robot.inputs,
            "v_command": (max(robot.inputs["v_command"][0], -allowed["v"]), min(robot.max_speed, allowed["v"])),
        }
        self.set_points = {actuator.command: actuator.set_point for actuator in actuators}
        self.brisk_rates = {**robot.brisk_rates, "v_command": 2 * max(allowed[rate_of("v")], allowed[BRAKING])}
        full_turn = allowed["v"] * robot.top_yaw_rate(allowed["v"])  # m/s² sideways
        share = float(np.clip(_LARGE_TURN * allowed[GRIP] / full_turn, _LEAST_SCALE, 1.0))
        turns = [drive.command for axis, drive in robot.drives.items() if axis not in robot.speed_axes]
        self.input_scales = {name: share * robot.inputs[name][1] for name in turns}
        slowed = {
            name: robot.state_scales[name] * allowed["v"] / robot.top_speed for name in ("x", "y", *robot.speed_axes)
        }
        self.state_scales = {**robot.state_scales, **slowed, **dict.fromkeys(response.hidden, _IGNORED)}

    @property
    def robot(self) -> "RobotModel":
        return self._robot

    def step(self, x: Named, u: Named, p: Named) -> Named:
        """The next state, with no speed lost to sliding. A plan would send more to make up, and spin the wheels."""
        return self.response.advance(x, u, {**p, "scrub": 0.0}, self.dt)

    def braking_at(self, speed: Any, p: Named) -> Any:
        """The highest deceleration, m/s², that is allowed at `speed`, m/s."""
        return ca.fmin(p[BRAKING], self.response.steady_braking(speed, self._feared))

    def steady_braking(self, speed: float) -> float:
        """The hardest braking, m/s², that keeps the robot on its course at `speed`, m/s. It is looked up, for speed."""
        table, step = self._steady_brakings, self._robot.top_speed / _SPEEDS
        return table[min(ceil(speed / step), _SPEEDS)]

    @cached_property
    def _steady_brakings(self) -> list[float]:
        speeds = ca.DM(np.linspace(0, self._robot.top_speed, _SPEEDS + 1))
        return list((self.response.steady_braking(speeds, self._feared) + 0 * speeds).elements())

    def _changes(self, axis: str, x: Named, p: Named) -> tuple[Any, Any]:
        """By how much a command may fall and rise in a step."""
        most = self.dt * p[rate_of(axis)]
        if axis != "v":
            return most, most
        braking, speed = self.dt * self.braking_at(x["v"], p), x[self.response.motor.set_point]
        fall, rise = (most + (braking - most) * ca.fmin(ca.fmax(sign * speed / braking, 0), 1) for sign in (1, -1))
        return fall, rise

    def _sideways(self, after: Named) -> Any:
        return after["v"] * self._robot.twist(after).yaw_rate

    def limits(self, x: Named, u: Named, p: Named) -> list[Any]:
        excess = []
        for axis, actuator in self.response.actuators.items():
            change, (fall, rise) = u[actuator.command] - x[actuator.set_point], self._changes(axis, x, p)
            excess += [change / rise - 1, -change / fall - 1]
        if self.response.is_declared and np.isfinite(self._robot.max_cornering):
            # A plan may overdraw an identified grip to miss a wall, since that is cautious. A declared one is exact.
            cornering = self._sideways(self.step(x, u, p)) / self._robot.max_cornering
            excess += [cornering - 1, -cornering - 1]
        if half_track := self.drive_limits.half_track:  # turning and going on compete for the speed of the outer wheel
            speed, turn = u["v_command"], half_track * u["yaw_rate_command"]
            wheels = speed + turn, speed - turn, turn - speed, -turn - speed
            excess += [wheel / self.drive_limits.cap - 1 for wheel in wheels]
        actuators = self.response.actuators.items()
        before = {axis: ca.fmax(p[one.gain], 1) * x[one.set_point] for axis, one in actuators}
        after = {axis: ca.fmax(p[one.gain], 1) * u[one.command] for axis, one in actuators}
        return excess + self._robot.joint_limits(before, after, self._robot.parameters)

    def saturate(self, x: Named, u: Named, p: Named) -> Named:
        commands = {}
        for axis, actuator in self.response.actuators.items():
            before, (fall, rise) = x[actuator.set_point], self._changes(axis, x, p)
            commands[actuator.command] = ca.fmin(ca.fmax(u[actuator.command], before - fall), before + rise)
        return commands

    def effort(self, x: Named, u: Named, p: Named) -> list[Any]:
        before, after = x[self.response.motor.set_point], u["v_command"]
        shares = [
            ca.sign(before + after) * (before - after) / (self.dt * self.braking_at(ca.fabs(x["v"]) + _FASTER, p))
        ]
        if axis := self._robot.sideways_axis:
            before, after = x[self.response.actuators[axis].set_point], u[self.response.actuators[axis].command]
            shares.append(ca.sign(before + after) * (before - after) / (self.dt * p[rate_of(axis)]))
        return shares

    def traction(self, x: Named, u: Named, p: Named) -> list[Any]:
        """The shares in use of the cornering limit, to each side, and of the friction circle."""
        after = self.step(x, u, p)
        ahead, sideways = (after["v"] - x["v"]) / (self.dt * p[GRIP]), self._sideways(after)
        cornering = sideways / p[CORNERING]
        if axis := self._robot.sideways_axis:
            ahead -= after[axis] * self._robot.twist(after).yaw_rate / p[GRIP]
            sideways += (after[axis] - x[axis]) / self.dt
        return [cornering, -cornering, ca.sqrt(ahead**2 + (sideways / p[GRIP]) ** 2 + 1e-6)]

    def input_ranges(self, p: Named) -> Ranges:
        ranges = {}
        for axis, actuator in self.response.actuators.items():
            low, high = self.inputs[actuator.command]
            ranges[actuator.command] = np.maximum(low, -p[axis]), np.minimum(high, p[axis])
        if sideways := self._robot.sideways_axis:  # whatever slows the robot down does so in any direction
            most = np.minimum(ranges[command := self.response.actuators[sideways].command][1], p["v"])
            ranges[command] = -np.minimum(most, p[RIGHTWARDS]), np.minimum(most, p[LEFTWARDS])
        low, high = ranges["v_command"]
        return ranges | {"v_command": (np.maximum(low, -p[REVERSING]), np.minimum(high, p[ADVANCING]))}

    def cruise(self, length: float) -> tuple[float, float]:
        speed, _ = self._robot.cruise(length)
        return min(speed, _TRIAL_SHARE * self._allowed["v"]), _TRIAL_SHARE * min(
            self._allowed[BRAKING], self._allowed[GRIP]
        )

    @property
    def look_ahead(self) -> float:
        lag = self.parameters[self.response.motor.braking_lag]
        speed = self._allowed["v"]
        needed = self._robot.look_ahead_at(speed, float(self.braking_at(_MID_STOP * speed, self.parameters)), lag)
        return min(needed, self._robot.longest_look_ahead)

    def stopping_time(self, x: Named, p: Named) -> float:
        seconds = float(abs(x["v"]) / self.braking_at(_MID_STOP * x["v"], p))
        if axis := self._robot.sideways_axis:
            seconds = max(seconds, abs(x[axis]) / p[rate_of(axis)])
        return float(seconds + p[self.response.motor.braking_lag])

    def brake(self, x: Named, planned: Named, p: Named) -> Named:
        """The braking command on the planned curve: a yaw rate falls with the speed, and a steering angle stays."""
        speed = float(self.saturate(x, {**planned, "v_command": 0.0}, p)["v_command"])
        share = speed / planned["v_command"] if abs(speed) < abs(planned["v_command"]) else float(speed != 0)
        turns = {
            name: value * (1.0 if name == self._robot.steering_input else share) for name, value in planned.items()
        }
        sliding = {self.response.actuators[axis].command: 0.0 for axis in self._robot.speed_axes[1:]}
        return self.saturate(x, {**turns, **sliding, "v_command": speed}, p)
