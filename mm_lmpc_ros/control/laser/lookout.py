"""What a robot knows of its surroundings at each step of a drive."""

from dataclasses import replace

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.control.laser.caution import Brakes, Pace, Way
from mm_lmpc_ros.control.laser.lurking import lurking_places
from mm_lmpc_ros.dynamics.pacing import stoppable_speed
from mm_lmpc_ros.estimation.replay import SPEED, YAW
from mm_lmpc_ros.world.cloud import Cloud
from mm_lmpc_ros.world.memory import Memory
from mm_lmpc_ros.world.mover import Mover
from mm_lmpc_ros.world.perception import Perception
from mm_lmpc_ros.world.points import Points
from mm_lmpc_ros.world.scan import Scan
from mm_lmpc_ros.world.seen_world import SeenWorld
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
_BESIDE = 0.2  # m between the robot and trodden ground
_GENTLE = 0.6  # share of the brakes with which it comes to a stop that it knows of in advance


class Lookout:
    """Without scans it still knows what earlier runs have seen."""

    def __init__(self, mapped: World, memory: Memory, start: complex) -> None:
        self._mapped, stale = mapped, replace(memory.cloud, seen_from=memory.cloud.seen_from + _STALENESS)
        self._is_waiting, self._impatience, self._touched_at = False, 0.0, -np.inf
        self._perception = Perception(mapped, stale, memory.ground, _THIS_RUN, _TRUSTED_WITHIN)
        self._lurking = Points(np.zeros(0, dtype=complex))
        self.scan: Scan | None = None  # the latest
        self.world = self._world_about(start)
        self.movers: list[Mover] = []  # at the moment at which the next command acts
        self.stop_within = np.inf  # m; for a navigator to set

    def _world_about(self, place: complex) -> SeenWorld | None:
        """None while there is nothing but the map."""
        cloud, reach = self._perception.cloud, max(self.scan.reach if self.scan else 0.0, _LEAST_REACH)
        return SeenWorld(self._mapped, cloud[np.abs(cloud.points - place) < reach]) if self.scan or len(cloud) else None

    @property
    def everything(self) -> SeenWorld:
        """What stays, however far away."""
        cloud = self._perception.cloud
        return SeenWorld(self._mapped, cloud[cloud.seen_for >= _LIKELY_TO_STAY])

    @property
    def confirmed(self) -> SeenWorld:
        """What it has seen standing in this drive, about the robot."""
        cloud = self.world.cloud if self.world else Cloud()
        return SeenWorld(self._mapped, self.of_this_drive(cloud[cloud.seen_for >= _STANDS]))

    @staticmethod
    def of_this_drive(cloud: Cloud) -> Cloud:
        return cloud[cloud.last_run == _THIS_RUN]

    def update(self, scan: Scan | None, measured: Array, estimated: Array, delay: float, dt: float) -> None:
        """The scan is laid out from the `measured` pose. Plans begin at the `estimated` position, which has less noise.

        The estimated yaw lags when wheels skid, and everything would seem to move.
        """
        if scan and (self.scan is None or scan.stamp > self.scan.stamp):
            pose = np.append(estimated[:YAW], measured[YAW])
            self.scan = scan.moved(measured, pose)
            self._perception.take(self.scan)
            self._lurking = lurking_places(self._perception, self.scan, pose[YAW])
        if scan:
            is_under_way = abs(estimated[SPEED]) > _UNDER_WAY
            self._impatience = 0.0 if is_under_way else self._impatience + self._is_waiting * dt
            self._is_waiting = False
        self.world, lead = self._world_about(complex(*measured[:YAW])), delay + (scan.age if scan else 0.0)
        self.movers = [replace(one, unseen_for=one.unseen_for + lead) for one in self._perception.movers.now]

    def speeds(self, states: Array, dt: float, speeds: Array, brakes: Brakes, pace: Pace) -> tuple[Array, Array]:
        """The most that the robot should be sent now, and the most that is safe: each forwards and backwards.

        `states` are those of the guess, and `speeds` those that it can be sent next, the highest first.
        """
        advised = np.full(2, stoppable_speed(self.stop_within, brakes.reaction, _GENTLE * brakes.deceleration))
        if self.scan is None:
            return advised, np.full(2, np.inf)
        ground, place = self._perception.movers.ground, complex(*states[0, :YAW])
        if not speeds[-1] and self._is_touched(self.scan, place):
            self._touched_at = self.scan.stamp
        if self.scan.stamp - self._touched_at < _KEEPING_STILL:  # someone has walked into it where it stands
            return np.zeros(2), np.zeros(2)
        ways = [Way(states, dt, sign, self._mapped.radius, brakes) for sign in (1, -1)]
        safe = np.array([way.speed_within_sight(self.scan) for way in ways])
        # The guess may turn round first, and then what is behind it is not what is behind the robot.
        safe[1] = min(safe[1], Way(states[:1], dt, -1, self._mapped.radius, brakes).speed_within_sight(self.scan))
        # Out on someone's way, it is no time to slow down for someone else who may not be there.
        is_committed = (
            self._is_near(place, _ABOUT) and ground.covers(np.array([place]), self._mapped.radius + _BESIDE)[0]
        )
        if len(self._lurking.points) and not is_committed:
            advised[0] = min(advised[0], ways[0].speed_across(ground, self._lurking, speeds))
        if self.movers and self._impatience < _PATIENCE:
            polite = ways[0].speed_out_of_the_way(self.movers, speeds, pace)
            advised[0], self._is_waiting = min(advised[0], polite), polite < np.inf
        for index, way in enumerate(ways) if self.movers else ():
            if safe[index]:
                may_carry_on = min(advised[index], safe[index]) >= speeds[0]
                safe[index] = min(safe[index], way.speed_among(self.movers, speeds, may_carry_on))
        return np.minimum(advised, safe), safe

    def _is_touched(self, scan: Scan, place: complex) -> bool:
        returns_inside = (np.abs(scan.returns - place) < self._mapped.radius - _TOUCHING).sum()
        return bool(returns_inside > 2) or self._is_near(place, 0.0)

    def _is_near(self, place: complex, gap: float) -> bool:
        return any(abs(one.expected(0.0) - place) - one.radius - self._mapped.radius < gap for one in self.movers)

    def is_crowded(self, place: complex) -> bool:
        """Whether a mover is so near that the robot, if it has to stand, must not even turn."""
        return self._is_near(place, _CROWDED)
