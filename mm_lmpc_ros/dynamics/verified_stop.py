"""A stop that the safety filter has verified, and the feedback law by which a vehicle carries it out on its own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex, wrap
from mm_lmpc_ros.dynamics.names import YAW
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.polyline import Polyline

_PREVIEW, _PREVIEW_DELAYS = 0.35, 2.5  # the look-ahead time is so many s, plus so many command delays
_LEAST_PREVIEW = 0.4  # m
_ROLLING = 0.1  # m/s, below which a robot no longer steers for its line
_CURVATURE_SPAN = 0.1  # m to each side, over which the line's curvature is measured


@dataclass(frozen=True, eq=False)
class VerifiedStop:
    """A command for each control step until the robot is at rest, and the line on which they take it there.

    Row k of `states` is the state that is expected to be measured at step k. Its last rows continue the line, for a
    robot that brakes less than expected.
    """

    commands: Array
    states: Array  # more rows than `commands`
    delay: float  # s until a command acts

    def fits(self, system: System) -> bool:
        """Whether it is whole, finite and made for this robot: a check for one from outside."""
        shapes = self.commands.shape[1:], self.states.shape[1:]
        is_whole = shapes == ((system.nu,), (system.nx,)) and 0 < len(self.commands) < len(self.states)
        return is_whole and all(np.isfinite(part).all() for part in (self.commands, self.states, self.delay))

    def is_over(self, step: int) -> bool:
        return step >= len(self.commands)

    @cached_property
    def line(self) -> Polyline:
        return Polyline(as_complex(self.states))

    def command(self, system: System, step: int, measured: Array) -> Array:
        """The command at `step` of the stop, for a robot in the `measured` state.

        The speed follows the schedule. The turn is corrected as by pure pursuit, for the lateral offset e and the
        heading error θ, with the look-ahead distance L:   Δ curvature = -2 (e + L θ) / L².
        A robot that is ahead of its schedule, or behind it, gets the curvature of the place where it is.
        """
        if self.is_over(step):
            return system.rest
        command, speed = self.commands[step], abs(system.velocity(measured))
        if not step or speed < _ROLLING or self.line.length < _CURVATURE_SPAN:
            return np.array(command)
        (reached,), (offset,) = self.line.project(as_complex(measured[None]))
        heading_error = wrap(measured[YAW] - self._yaw_at(reached))
        preview = max(speed * (_PREVIEW + _PREVIEW_DELAYS * self.delay), _LEAST_PREVIEW)
        curvature = self._curvature_at(reached + speed * self.delay) - 2 * (offset / preview + heading_error) / preview
        expected_speed = abs(system.velocity(self.states[step]))
        expected = self._curvature_at(self.line.distances[step] + expected_speed * self.delay)
        corrected, robot = np.array(command), system.model.robot
        assert robot is not None
        if robot.steering_input:  # a steering angle gives the same curvature at any speed
            corrected[robot.turn_input] += np.sign(system.speed(measured)) * robot.wheelbase * (curvature - expected)
        else:
            corrected[robot.turn_input] += speed * curvature - expected_speed * expected
        return system.clip(corrected)

    def _yaw_at(self, distance: float) -> float:
        return float(np.interp(distance, self.line.distances, np.unwrap(self.states[:, YAW])))

    def _curvature_at(self, distance: float) -> float:
        """The change of the yaw along the line, rad/m."""
        before, after = (self._yaw_at(distance + side * _CURVATURE_SPAN) for side in (-1, 1))
        return (after - before) / (2 * _CURVATURE_SPAN)
