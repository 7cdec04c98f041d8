"""What a robot knows of its surroundings at each step of a drive."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex
from mm_lmpc_ros.dynamics.pacing import stoppable_speed
from mm_lmpc_ros.estimation.process_model import POSE, YAW
from mm_lmpc_ros.perception.cloud import Cloud
from mm_lmpc_ros.perception.obstacle_layer import ObstacleLayer
from mm_lmpc_ros.perception.obstacle_memory import ObstacleMemory
from mm_lmpc_ros.perception.occlusion import occluded_regions
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.perception.seen_world import SeenWorld
from mm_lmpc_ros.perception.tracked_obstacle import TrackedObstacle
from mm_lmpc_ros.safety.braking_trajectory import Brakes, BrakingTrajectory, Pace
from mm_lmpc_ros.world.body import seen_from
from mm_lmpc_ros.world.points import Points
from mm_lmpc_ros.world.world import World

_THIS_RUN = -1  # as `Cloud.last_run`
_STANDS, _LIKELY_TO_STAY = 0.6, 0.15  # s for which a thing must be seen to block a route, and for a detour to mind it
_PATIENCE, _UNDER_WAY = 12.0, 0.3  # s below so many m/s, after which it no longer waits outside the ways of movers
_TRUSTED_WITHIN = 2.5  # m
_STALENESS = 3.0  # m; what an earlier run saw counts as seen from so much farther, since poses differ from run to run
_LEAST_REACH = 10.0  # m about the robot, in which the controller knows the cloud
_CROWDED, _ABOUT = 0.7, 2.5  # m to a mover
_TOUCHING = 0.02  # m inside its disc, which noise does not explain
_KEEPING_STILL = 1.0  # s after that
_SETTING_OFF = 0.5  # m in half a plan, from which that shows the direction in which the robot is going
_BESIDE = 0.2  # m between the robot and trodden ground
_CORNERED = 1.0  # m/s to which a car must be held by something that its plan ends at
_GENTLE = 0.6  # share of the brakes with which it comes to a stop that it knows of in advance


class LocalPerception:
    """Without scans it still knows what earlier runs have seen."""

    def __init__(self, mapped: World, memory: ObstacleMemory, start: complex) -> None:
        self._mapped, stale = mapped, replace(memory.cloud, seen_from=memory.cloud.seen_from + _STALENESS)
        self._is_waiting, self._impatience, self._touched_at = False, 0.0, -np.inf
        self._layer = ObstacleLayer(mapped, stale, memory.ground, _THIS_RUN, _TRUSTED_WITHIN)
        self._occluded = Points(np.zeros(0, dtype=complex))
        self.scan: Scan | None = None  # the latest
        self.world = self._world_about(start)
        self.tracks: list[TrackedObstacle] = []  # at the moment at which the next command acts
        self.stop_within = np.inf  # m; for a navigator to set
        self.turning_room = 0.0  # m before something in its way, at which it waits for movers; likewise
        self.is_cornered = False  # at the latest step, it was about to wait there

    def _world_about(self, place: complex) -> SeenWorld | None:
        """None while there is nothing but the map."""
        cloud, reach = self._layer.cloud, max(self.scan.reach if self.scan else 0.0, _LEAST_REACH)
        return SeenWorld(self._mapped, cloud[np.abs(cloud.points - place) < reach]) if self.scan or len(cloud) else None

    @property
    def everything(self) -> SeenWorld:
        """What stays, however far away."""
        cloud = self._layer.cloud
        return SeenWorld(self._mapped, cloud[cloud.seen_for >= _LIKELY_TO_STAY])

    @property
    def confirmed(self) -> SeenWorld:
        """What it has seen standing in this drive, about the robot."""
        cloud = self.world.cloud if self.world else Cloud()
        return SeenWorld(self._mapped, self.of_this_drive(cloud[cloud.seen_for >= _STANDS]))

    @staticmethod
    def of_this_drive(cloud: Cloud) -> Cloud:
        return cloud[cloud.last_run == _THIS_RUN]

    def update(
        self, scan: Scan | None, measured: Array, estimated: Array, speed: float, delay: float, dt: float
    ) -> None:
        """The scan is laid out from the `measured` pose. Plans begin at the `estimated` position, which has less noise.

        The estimated yaw lags when wheels skid, and everything would seem to move.
        """
        if scan and (self.scan is None or scan.stamp > self.scan.stamp):
            pose = np.append(estimated[:YAW], measured[YAW])
            self.scan = scan.moved(measured, pose)
            self._layer.take(self.scan)
            self._occluded = occluded_regions(self._layer, self.scan, pose[YAW])
        if scan:
            is_under_way = speed > _UNDER_WAY
            self._impatience = 0.0 if is_under_way else self._impatience + self._is_waiting * dt
            self._is_waiting = False
        self.world, lead = self._world_about(complex(*measured[:YAW])), delay + (scan.age if scan else 0.0)
        self.tracks = [replace(one, unseen_for=one.unseen_for + lead) for one in self._layer.tracker.now]

    def speeds(
        self, states: Array, dt: float, directions: Sequence[complex], speeds: Array, brakes: Brakes, pace: Pace
    ) -> tuple[Array, Array]:
        """The most that the robot should be sent now, and the most that is safe: each in all its `directions`.

        `states` are those of the guess, and `speeds` those that it can be sent next, the highest first.
        """
        gentle = stoppable_speed(self.stop_within, brakes.reaction, _GENTLE * brakes.deceleration)
        self.is_cornered = False
        advised, body = np.full(len(directions), gentle), self._mapped.body
        if self.scan is None:
            return advised, np.full_like(advised, np.inf)
        ground, pose = self._layer.tracker.ground, states[:1, :POSE]
        if not speeds[-1] and self._is_touched(self.scan, pose):
            self._touched_at = self.scan.stamp
        if self.scan.stamp - self._touched_at < _KEEPING_STILL:  # someone has walked into it where it stands
            return np.zeros_like(advised), np.zeros_like(advised)
        ways = [BrakingTrajectory(states, dt, direction, body, brakes) for direction in directions]
        safe = np.array([way.speed_within_sight(self.scan) for way in ways])
        # The guess may turn round first, and then what is behind it is not what is behind the robot.
        for index, direction in list(enumerate(directions))[1:]:
            safe[index] = min(
                safe[index], BrakingTrajectory(states[:1], dt, direction, body, brakes).speed_within_sight(self.scan)
            )
        # Out on someone's way, it is no time to slow down for someone else who may not be there.
        is_committed = self._is_near(pose, _ABOUT) and ground.covers(as_complex(pose), body.half_width + _BESIDE)[0]
        travel = (complex(*states[len(states) // 2, :YAW]) - complex(*pose[0, :YAW])) * np.exp(-1j * pose[0, YAW])
        main = int(np.argmax((travel * np.conj(directions)).real)) if abs(travel) > _SETTING_OFF else 0
        if len(self._occluded.points) and not is_committed:
            advised[main] = min(advised[main], ways[main].speed_across(ground, self._occluded, speeds))
        if self.tracks and self._impatience < _PATIENCE:
            advised[main] = min(advised[main], self._giving_way(ways[main], self.scan, speeds, pace))
        for index, way in enumerate(ways) if self.tracks else ():
            if safe[index] and way.must_carry_on(self.tracks, speeds):
                advised[index] = gentle
            elif safe[index]:
                may_carry_on = min(advised[index], safe[index]) >= speeds[0]
                safe[index] = min(safe[index], way.speed_among(self.tracks, speeds, may_carry_on))
        return np.minimum(advised, safe), safe

    def _giving_way(self, way: BrakingTrajectory, scan: Scan, speeds: Array, pace: Pace) -> float:
        """A car may be pushed off its route by that, towards something. It waits where it can still get round."""
        polite = way.speed_out_of_the_way(self.tracks, speeds, pace)
        if room := self.turning_room:
            before_it = way.speed_short_of_a_corner(scan, self.tracks, room, within=self.stop_within - room)
            if before_it < speeds[0]:
                polite, self.is_cornered = min(polite, before_it), before_it < _CORNERED
        self._is_waiting = polite < np.inf
        return polite

    def _gaps(self, pose: Array, points: Array) -> Array:
        return self._mapped.body.distance(seen_from(pose, points)[0])

    def _is_touched(self, scan: Scan, pose: Array) -> bool:
        return bool((self._gaps(pose, scan.returns) < -_TOUCHING).sum() > 2) or self._is_near(pose, 0.0)

    def _is_near(self, pose: Array, gap: float) -> bool:
        return any(self._gaps(pose, one.expected(0.0))[0] - one.radius < gap for one in self.tracks)

    def is_crowded(self, state: Array) -> bool:
        """Whether a mover is so near that the robot, if it has to stand, must not even turn."""
        return self._is_near(state[None, :POSE], _CROWDED)
