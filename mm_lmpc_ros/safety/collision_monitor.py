"""The collision monitor, which checks commands against the latest scan and ignores the controller's world model."""

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex, as_rows, interpolate
from mm_lmpc_ros.dynamics.explanation import Explanation, Limit
from mm_lmpc_ros.dynamics.motion import Motion
from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.dynamics.pacing import stoppable_speed
from mm_lmpc_ros.estimation.observation import Observation
from mm_lmpc_ros.mpc.controller import Decision
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.task.coasting import assumed_delay
from mm_lmpc_ros.task.robot import Robot
from mm_lmpc_ros.world.body import placed, seen_from
from mm_lmpc_ros.world.points import thinned

_BRAKING = 0.8  # share of `max_deceleration` that is counted on
_SHORT_OF = 0.03  # m before a contact, at which the robot is to be at rest
_SPACING = 0.03  # m between the tested poses of the predicted path
# A robot does not turn quite as it is told, and a controller knows that. So a return counts only if it is this far
# inside the way: in rad, and as a share of how far the way bends aside, but no more than a share of its half width.
_HEADING_DOUBT, _TURN_DOUBT, _MOST_DOUBT = 0.01, 0.4, 0.5
_GRAIN = 0.01  # m; returns that are nearer each other count as one
_STANDING = 0.1  # m/s, below which a round base may go on turning


class CollisionMonitor:
    """A filter on the commands that slows a robot which would drive into a laser return, or where it cannot see."""

    def __init__(self, robot: Robot) -> None:
        self._system, self._robot, self._body = robot.system, robot.model, robot.body
        self._latency = assumed_delay(robot, real=True)
        self._braking = _BRAKING * robot.model.max_deceleration
        self.count = 0  # how often it has begun to brake
        self._is_braking = False

    def sees(self, scan: Scan, motion: Motion, direction: complex) -> bool:
        """Whether the laser shows free space just beyond the robot: 1 is before it, -1 behind it and i to its left."""
        direction /= abs(direction)
        probe = placed((self._body.extent(direction) + _SHORT_OF) * direction, np.array([motion.pose]))[0]
        return bool(scan.shows_free(probe)[0])

    def check(self, decision: Decision, observation: Observation) -> tuple[Array, Explanation]:
        """The command to send and its explanation, for a vehicle whose scans come with its states."""
        if observation.scan is None:
            return decision.plan.inputs[0], decision.explanation
        named = self._system.named(observation.state)
        twist = self._robot.twist(named)
        pose = named["x"], named["y"], named["yaw"]
        motion = Motion(observation.scan.stamp, pose, twist.forward, float(twist.yaw_rate), twist.sideways)
        command = self.passed(decision.plan.inputs, observation.scan, motion)
        return command, self.explained(decision.explanation)

    def explained(self, explanation: Explanation) -> Explanation:
        """The controller's explanation, with this monitor as the limit if it has reduced the latest command."""
        return explanation._replace(limit=Limit.COLLISION_MONITOR) if self._is_braking else explanation

    def passed(self, commands: Array, scan: Scan, motion: Motion) -> Array:
        """The command to send: the first of `commands` (one per period), slowed until the robot could still stop.

        The curve stays the same, but a round base that all but stands may go on turning. Speeds and distances are
        those of the fastest point of the outline, so a footprint's turn on the spot counts.
        """
        command, is_braking, body = commands[0].copy(), False, self._body
        velocities, yaw_rates = self._twists(commands)
        if speed := abs(velocities[0]) + body.swing * abs(yaw_rates[0]):
            reaction = self._latency + self._system.dt
            fastest = max(speed, abs(motion.velocity) + body.swing * abs(motion.yaw_rate))
            needed = fastest * (reaction + fastest / (2 * self._braking)) + _SHORT_OF + _MOST_DOUBT * body.half_width
            if velocities[0]:
                is_blind = not self.sees(scan, motion, velocities[0])
            else:  # a blind sector is put up with in a turn on the spot, or most carts could never make one
                is_blind = not scan.looks_towards(np.array([motion.pose[2]]))[0]
            free = 0.0 if is_blind else self._free(commands, scan, motion, needed)
            most = stoppable_speed(free - _SHORT_OF, reaction, self._braking)
            if is_braking := most < speed:
                may_turn = abs(motion.velocity) < _STANDING and not body.swing
                command[self._system.speed_inputs if may_turn or self._robot.steering_input else slice(None)] *= (
                    most / speed
                )
        self.count, self._is_braking = self.count + (is_braking and not self._is_braking), is_braking
        return command

    def _twists(self, commands: Array) -> tuple[Array, Array]:
        """The body velocities, m/s as complex numbers, and the yaw rates, rad/s, that the commands ask for."""
        twist = self._robot.twist(by_name([self._robot.set_points[name] for name in self._system.inputs], commands))
        return np.array(twist.forward + 1j * twist.sideways), np.array(twist.yaw_rate).ravel()

    def _free(self, commands: Array, scan: Scan, motion: Motion, needed: float) -> float:
        """The distance, m, to the first return that the robot would touch, or inf if none is within `needed`."""
        here, body = complex(*motion.pose[:2]), self._body
        returns = thinned(scan.returns[np.abs(scan.returns - here) < needed + body.outer_radius], _GRAIN)
        if not len(returns):
            return np.inf
        distances, poses = self._way(commands, motion, needed)
        course = motion.pose[2] + np.angle(self._twists(commands[:1])[0][0])
        aside = np.maximum.accumulate(np.abs(((as_complex(poses) - here) * np.exp(-1j * course)).imag))
        doubts = np.minimum(_HEADING_DOUBT * distances + _TURN_DOUBT * aside, _MOST_DOUBT * body.half_width)
        gaps = body.distance(seen_from(poses, returns))
        is_nearer = gaps < gaps[0]  # it may leave what it is too near
        is_hit = (is_nearer & (gaps < -doubts[:, None])).any(axis=0)
        touches = (is_nearer & (gaps < 0))[:, is_hit].any(axis=1)
        return float(distances[touches.argmax() - 1]) if is_hit.any() else np.inf

    def _way(self, commands: Array, motion: Motion, length: float) -> tuple[Array, Array]:
        """Distances, m, and poses ahead. The robot keeps its twist until the commands act, and the last one holds."""
        robot, dt, swing = self._robot, self._system.dt, self._body.swing
        waiting, steps = round(self._latency / dt), len(commands) + round(2 * robot.look_ahead / dt)
        told, turns = (values.take(range(steps), mode="clip") for values in self._twists(commands))
        direction, moving = np.exp(1j * np.angle(told[0])), motion.velocity if robot.sideways_axis else motion.speed
        velocities = np.append(np.full(waiting, moving), told) / direction
        yaw_rates = np.append(np.full(waiting, motion.yaw_rate), turns)
        if robot.turning_radius:  # what follows a cusp is left out
            yaw_rates *= velocities.real > 0
        # No base slows down faster than it can, whatever it is told.
        slowing = robot.max_deceleration * dt * np.arange(len(velocities))
        velocities.real = np.maximum(np.maximum.accumulate(velocities.real + slowing) - slowing, 0.0)
        yaws = motion.pose[2] + np.cumsum(np.append(0, dt * yaw_rates))
        ways = dt * direction * velocities * np.exp(0.5j * (yaws[:-1] + yaws[1:]))
        poses = np.column_stack([as_rows(complex(*motion.pose[:2]) + np.cumsum(np.append(0, ways))), yaws])
        covered = np.cumsum(np.append(0, np.abs(ways) + dt * swing * np.abs(yaw_rates)))
        distances = np.arange(0, min(length, covered[-1]) + _SPACING, _SPACING)
        return distances, interpolate(distances, covered, poses)
