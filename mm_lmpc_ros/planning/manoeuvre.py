"""A path in position and heading, and its timing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, as_complex, headings, interpolate, resampled
from mm_lmpc_ros.dynamics.gears import FORWARDS, Gears, gears_of
from mm_lmpc_ros.dynamics.models.robot import RobotModel
from mm_lmpc_ros.dynamics.pacing import fastest_speeds
from mm_lmpc_ros.world.body import divided

_SPACING = 0.1  # m between the poses along a polyline
_TICK = 0.05  # s at full speed, between the poses that are paced
_GENTLE = 0.5  # the cosine between two twists, from which the robot goes from one to the next without slowing
_CUT_CORNER = 0.7  # share of the time of a stop and a turn on the spot that a controller is left with


@dataclass(frozen=True, eq=False)
class Manoeuvre:
    """A robot's path as poses, which may reverse, slide sideways and turn on the spot."""

    robot: RobotModel
    poses: Array  # x, y and a yaw that never jumps by a turn

    @classmethod
    def along(cls, robot: RobotModel, stretches: list[Array], gears: list[int], ends: Array) -> "Manoeuvre":
        """A manoeuvre along each polyline in its gear, with turns on the spot from and to the yaws `ends` (or NaN)."""
        parts = []
        for stretch, gear in zip(stretches, gears, strict=True):
            path = resampled(stretch, _SPACING)
            yaws = headings(path)[0] + np.pi * (gear != FORWARDS)
            parts.append(np.column_stack([path, np.append(yaws[0], (yaws + np.append(yaws[1:], yaws[-1])) / 2)]))
        poses = np.vstack([parts[0][:1], *parts, parts[-1][-1:]])
        poses[[0, -1], 2] = np.where(np.isnan(ends), poses[[0, -1], 2], ends)
        poses[:, 2] = np.unwrap(poses[:, 2])
        return cls(robot, poses)

    @cached_property
    def gears(self) -> Gears:
        return gears_of(self.poses, self.robot.turning_radius)

    @property
    def length(self) -> float:
        return float(arc_length(self.poses[:, :2])[-1])

    @property
    def turning(self) -> float:
        """The total rotation to either side, rad."""
        return float(np.abs(np.diff(self.poses[:, 2])).sum())

    @cached_property
    def seconds(self) -> float:
        """The estimated driving time, s, for a controller that has learned the manoeuvre."""
        robot = self.robot
        _, flat_out, times = self._timed(
            1.0, robot.top_speed, min(robot.max_acceleration, robot.max_deceleration), False
        )
        return float(times[-1] if robot.turning_radius else flat_out + _CUT_CORNER * (times[-1] - flat_out))

    def paced(self, slower: float, ends_moving: bool) -> Array:
        """A pose for each step, so many times `slower` than the model's cautious pace."""
        speed, acceleration = self.robot.cruise(self.length + self.robot.turning_radius + _SPACING)
        poses, _, times = self._timed(0.5 / slower, speed / slower, acceleration / slower, ends_moving)
        dt = self.robot.dt
        return interpolate(np.linspace(0, times[-1], max(int(times[-1] / dt) + 2, 5)), times, poses)

    def _efforts(self, poses: Array, share: float, speed: float) -> Array:
        """For each segment, the seconds that its way ahead, its way aside and its turn would each take alone.

        That is at a `share` of each limit, and at no more than `speed`.
        """
        robot, turns = self.robot, np.diff(poses[:, 2])
        ways = np.diff(as_complex(poses)) * np.exp(-1j * (poses[:-1, 2] + turns / 2))
        ahead = np.where(ways.real < 0, robot.max_reverse_speed or robot.max_speed, robot.max_speed)
        aside = robot.states[robot.sideways_axis][1] if robot.sideways_axis else np.inf
        if robot.turning_radius:  # the grip limits its speed in a bend
            turning = np.sqrt(np.abs(turns * ways) / (share * robot.max_cornering))
            turning = np.maximum(turning, np.abs(turns) * robot.turning_radius / speed / 2) * np.sign(turns)
        else:
            turning = turns / (share * robot.top_yaw_rate(0.0))
        sliding = ways.imag / min(share * aside, speed) * bool(robot.sideways_axis)
        return np.column_stack([ways.real / np.minimum(share * ahead, speed), sliding, turning])

    def _timed(self, share: float, speed: float, acceleration: float, ends_moving: bool) -> tuple[Array, float, Array]:
        """Poses, the seconds of driving them without ever slowing, and the time at each.

        The robot stops where its twist changes by a right angle or more. A car also waits there for its steering.
        """
        robot, coarse = self.robot, _durations(self._efforts(self.poses, share, speed))
        distinct = np.append(True, coarse > 1e-6)
        _, indices = divided(self.poses[distinct], np.maximum(coarse[distinct[1:]] / _TICK, 2))
        poses = interpolate(
            indices, np.arange(distinct.sum()), self.poses[distinct]
        )  # a turn may be the long way round
        efforts = self._efforts(poses, share, speed)
        durations, units = _durations(efforts), efforts / np.linalg.norm(efforts, axis=1, keepdims=True)
        cosines = (units[:-1] * units[1:]).sum(axis=1)
        limits = np.concatenate([[0.0], np.clip(cosines / _GENTLE, 0.0, 1.0), [float(ends_moving)]])
        # Progress is counted in seconds at the full pace, so a speed is a share of that pace.
        pace = max(np.average(np.abs(np.diff(as_complex(poses))) / durations, weights=durations), speed / 2)
        rates = fastest_speeds(np.cumsum(np.append(0.0, durations)), limits, acceleration / pace, acceleration / pace)
        times = np.cumsum(np.append(0.0, 2 * durations / np.maximum(rates[:-1] + rates[1:], 1e-2)))
        if robot.steering_input:
            axis, stops = robot.set_points[robot.steering_input], limits == 0
            wait = robot.states[axis][1] / robot.rate_limits[axis] / share**2 / 2
            poses, begun = poses.repeat(1 + stops, axis=0), np.cumsum(1 + stops) - 1
            times = times.repeat(1 + stops) + wait * np.cumsum(np.isin(np.arange(len(poses)), begun[stops]))
        return poses, float(durations.sum()), times


def _durations(efforts: Array) -> Array:
    return np.array(np.maximum(np.hypot(efforts[:, 0], efforts[:, 1]), np.abs(efforts[:, 2])))
