"""Brakes a robot whose commands would take it into what its laser shows. It knows nothing of the controller's world."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.dynamics.pacing import stoppable_speed
from mm_lmpc_ros.robot.motion import Motion
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.scan import Scan

_BRAKING = 0.8  # share of `max_deceleration` that is counted on
_LATENCY = 0.1  # s, at least, until a command acts
_SHORT_OF = 0.03  # m before a contact, at which it is to be at rest
_SPACING = 0.03  # m along the way
# A robot does not turn quite as it is told, and a controller knows that. So a return counts only if it is this far
# inside the way: in rad, and as a share of how far the way bends aside, but no more than a share of the radius.
_HEADING_DOUBT, _TURN_DOUBT, _MOST_DOUBT = 0.01, 0.4, 0.5
_STANDING = 0.1  # m/s, below which a base may go on turning


class LastCheck:
    def __init__(self, scenario: Scenario) -> None:
        system, robot = scenario.system, scenario.system.model.robot
        assert robot is not None
        self._system, self._robot, self._radius = system, robot, scenario.world.radius
        self._latency = max(scenario.spec.simulation.command_delay, _LATENCY)
        self._braking = _BRAKING * robot.max_deceleration
        self.count = 0  # how often it has begun to brake
        self._is_braking = False

    def sees(self, scan: Scan, motion: Motion, direction: float) -> bool:
        """Whether the laser shows free space just before the robot, or with a negative `direction` just behind it."""
        x, y, yaw = motion.pose
        probe = complex(x, y) + np.copysign(self._radius + _SHORT_OF, direction) * np.exp(1j * yaw)
        return bool(scan.shows_free(np.array([probe]))[0])

    def passed(self, commands: Array, scan: Scan, motion: Motion) -> Array:
        """The first of the `commands`, one a period, or the same curve at a speed from which it can still stop."""
        command = commands[0].copy()
        speed, is_braking = command[index := self._system.inputs.index("v_command")], False
        if speed:
            reaction, fastest = self._latency + self._system.dt, max(abs(speed), abs(motion.speed))
            needed = fastest * (reaction + fastest / (2 * self._braking)) + _SHORT_OF + _MOST_DOUBT * self._radius
            free = self._free(commands, scan, motion, needed) if self.sees(scan, motion, speed) else 0.0
            most = stoppable_speed(free - _SHORT_OF, reaction, self._braking)
            if is_braking := most < abs(speed):
                keeps_its_turn = self._robot.steering_input or abs(motion.speed) < _STANDING
                command[index if keeps_its_turn else slice(None)] *= most / abs(speed)
        self.count, self._is_braking = self.count + (is_braking and not self._is_braking), is_braking
        return command

    def _free(self, commands: Array, scan: Scan, motion: Motion, needed: float) -> float:
        """The distance to the first return that the robot would touch, or inf if none is within `needed`."""
        here = complex(*motion.pose[:2])
        returns = scan.returns[np.abs(scan.returns - here) < needed + self._radius]
        if not len(returns):
            return np.inf
        distances, places = self._way(commands, motion, needed)
        aside = np.maximum.accumulate(np.abs(((places - here) * np.exp(-1j * motion.pose[2])).imag))
        reach = self._radius - np.minimum(_HEADING_DOUBT * distances + _TURN_DOUBT * aside, _MOST_DOUBT * self._radius)
        apart = np.abs(places[:, None] - returns)
        is_nearer = apart < apart[0]  # it may leave what it is too near
        is_hit = (is_nearer & (apart < reach[:, None])).any(axis=0)
        touches = (is_nearer & (apart < self._radius))[:, is_hit].any(axis=1)
        return float(distances[touches.argmax() - 1]) if is_hit.any() else np.inf

    def _way(self, commands: Array, motion: Motion, length: float) -> tuple[Array, Array]:
        """Distances and places. The robot keeps its twist until the commands act, and the last of them goes on."""
        system, robot, dt = self._system, self._robot, self._system.dt
        axes = by_name([robot.set_points[name] for name in system.inputs], commands)
        told = np.column_stack([(twist := robot.twist(axes)).forward, np.ravel(twist.yaw_rate)])
        waiting, steps = round(self._latency / dt), len(commands) + round(2 * robot.look_ahead / dt)
        speeds, yaw_rates = np.vstack(
            [np.tile([motion.speed, motion.yaw_rate], (waiting, 1)), told.take(range(steps), 0, mode="clip")]
        ).T
        # No base slows down faster than it can, whatever it is told.
        sign, slowing = (
            np.sign(commands[0, system.inputs.index("v_command")]),
            robot.max_deceleration * dt * np.arange(len(speeds)),
        )
        speeds = np.maximum(np.maximum.accumulate(sign * speeds + slowing) - slowing, 0.0)
        yaws = motion.pose[2] + dt * (np.cumsum(yaw_rates) - yaw_rates / 2)
        places = complex(*motion.pose[:2]) + np.cumsum(np.append(0, sign * dt * speeds * np.exp(1j * yaws)))
        covered = np.cumsum(np.append(0, dt * speeds))
        distances = np.arange(0, min(length, covered[-1]) + _SPACING, _SPACING)
        return distances, np.interp(distances, covered, places)
