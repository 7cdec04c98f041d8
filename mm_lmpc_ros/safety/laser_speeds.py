"""Speed limits from what a laser sees, and from what it cannot see."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex
from mm_lmpc_ros.dynamics.explanation import Limit
from mm_lmpc_ros.dynamics.names import POSE, YAW
from mm_lmpc_ros.dynamics.pacing import stoppable_speed
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.perception.scene import Scene
from mm_lmpc_ros.safety.braking_trajectory import Brakes, BrakingTrajectory, Pace
from mm_lmpc_ros.world.body import seen_from

_PATIENCE, _UNDER_WAY = 12.0, 0.3  # s of waiting below so many m/s, after which the robot no longer gives way
_CROWDED, _ABOUT = 0.7, 2.5  # m to a tracked obstacle
_TOUCHING = 0.02  # m that a return lies inside the robot's outline, which noise does not explain
_KEEPING_STILL = 1.0  # s for which the robot stands after such a touch
_SETTING_OFF = 0.5  # m in half a plan, from which that shows the direction in which the robot is going
_BESIDE = 0.2  # m between the robot and where the map of dynamics has seen motion
_CORNERED = 1.0  # m/s to which a car must be held by something that its plan ends at
_GENTLE = 0.6  # share of the brakes with which it comes to a stop that it knows of in advance


class SpeedLimit(NamedTuple):
    """A speed limit and its cause. Limits compare by speed, so `min` gives the slower."""

    speed: float  # m/s
    name: Limit


class LaserSpeeds:
    """The laser's speed limits on one drive. It remembers how long the robot has waited, and when it was touched."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self._is_waiting, self._impatience, self._touched_at = False, 0.0, -np.inf
        self.stop_within = np.inf  # m to a blockage of the route; the replanner sets it
        self.turning_room = 0.0  # m that a car needs before a static obstacle to get round it; the replanner sets it
        self.is_cornered = False  # at the latest step, a car was about to wait without that room

    def update(self, scene: Scene, speed: float, dt: float) -> None:
        """Take a new step's scene, with the robot's `speed`, m/s, and the period `dt`, s."""
        self.scene = scene
        self._impatience = 0.0 if speed > _UNDER_WAY else self._impatience + self._is_waiting * dt
        self._is_waiting = False

    def limits(
        self, states: Array, dt: float, directions: Sequence[complex], speeds: Array, brakes: Brakes, pace: Pace
    ) -> tuple[list[SpeedLimit], Array]:
        """The advised speed limit and the highest safe speed, m/s, for each of the robot's `directions`.

        `states` are those of the guess, and `speeds` those that the robot can be sent next, the highest first.
        """
        scene, body, pose = self.scene, self.scene.mapped.body, states[:1, :POSE]
        before_a_blockage = stoppable_speed(self.stop_within, brakes.reaction, _GENTLE * brakes.deceleration)
        advised, self.is_cornered = [SpeedLimit(before_a_blockage, Limit.BLOCKED_ROUTE)] * len(directions), False
        if (scan := scene.scan) is None:
            return advised, np.full(len(directions), np.inf)
        if not speeds[-1] and self._is_touched(scan, pose):
            self._touched_at = scan.stamp
        if scan.stamp - self._touched_at < _KEEPING_STILL:  # someone has walked into it where it stands
            return [SpeedLimit(0.0, Limit.MOVING_OBSTACLE)] * len(directions), np.zeros(len(directions))
        ways = [BrakingTrajectory(states, dt, direction, body, brakes) for direction in directions]
        safe = [SpeedLimit(way.speed_within_sight(scan), Limit.VISIBLE_SPACE) for way in ways]
        # The guess may turn round first, and then what is behind it is not what is behind the robot.
        for index, direction in list(enumerate(directions))[1:]:
            straight = BrakingTrajectory(states[:1], dt, direction, body, brakes)
            safe[index] = min(safe[index], SpeedLimit(straight.speed_within_sight(scan), Limit.VISIBLE_SPACE))
        travel = (complex(*states[len(states) // 2, :YAW]) - complex(*pose[0, :YAW])) * np.exp(-1j * pose[0, YAW])
        main = int(np.argmax((travel * np.conj(directions)).real)) if abs(travel) > _SETTING_OFF else 0
        advised[main] = min([advised[main], *self._courtesies(ways[main], scan, pose, speeds, pace)])
        for index, way in enumerate(ways) if scene.tracks else ():
            if safe[index].speed and way.must_carry_on(scene.tracks, speeds):
                advised[index] = SpeedLimit(before_a_blockage, Limit.BLOCKED_ROUTE)
            elif safe[index].speed:
                may_carry_on = min(advised[index], safe[index]).speed >= speeds[0]
                among = way.speed_among(scene.tracks, speeds, may_carry_on)
                safe[index] = min(safe[index], SpeedLimit(among, Limit.MOVING_OBSTACLE))
        return list(map(min, advised, safe)), np.array([limit.speed for limit in safe])

    def _courtesies(
        self, way: BrakingTrajectory, scan: Scan, pose: Array, speeds: Array, pace: Pace
    ) -> list[SpeedLimit]:
        """The limits that keep the robot out of the way of people, seen or hidden."""
        scene, found = self.scene, []
        # Once in someone's path, it is no time to slow down for someone else who may not be there.
        width = scene.mapped.body.half_width + _BESIDE
        is_committed = self._is_near(pose, _ABOUT) and scene.ground.covers(as_complex(pose), width)[0]
        if len(scene.occluded.points) and not is_committed:
            found.append(SpeedLimit(way.speed_across(scene.ground, scene.occluded, speeds), Limit.OCCLUSION))
        if scene.tracks and self._impatience < _PATIENCE:
            found.append(SpeedLimit(self._giving_way(way, scan, speeds, pace), Limit.MOVING_OBSTACLE))
        return found

    def _giving_way(self, way: BrakingTrajectory, scan: Scan, speeds: Array, pace: Pace) -> float:
        """The speed limit that makes the robot wait beside a tracked obstacle's path, and not in it, m/s.

        Giving way may push a car off its route, towards a static obstacle. It waits where it can still get round that.
        """
        tracks = self.scene.tracks
        polite = way.speed_out_of_the_way(tracks, speeds, pace)
        if room := self.turning_room:
            before_it = way.speed_short_of_a_corner(scan, tracks, room, within=self.stop_within - room)
            if before_it < speeds[0]:
                polite, self.is_cornered = min(polite, before_it), before_it < _CORNERED
        self._is_waiting = polite < np.inf
        return polite

    def _gaps(self, pose: Array, points: Array) -> Array:
        return self.scene.mapped.body.distance(seen_from(pose, points)[0])

    def _is_touched(self, scan: Scan, pose: Array) -> bool:
        return bool((self._gaps(pose, scan.returns) < -_TOUCHING).sum() > 2) or self._is_near(pose, 0.0)

    def _is_near(self, pose: Array, gap: float) -> bool:
        return any(self._gaps(pose, track.expected(0.0))[0] - track.radius < gap for track in self.scene.tracks)

    def is_crowded(self, state: Array) -> bool:
        """Whether a tracked obstacle is so near that the robot, if it has to stand, must not even turn."""
        return self._is_near(state[None, :POSE], _CROWDED)
