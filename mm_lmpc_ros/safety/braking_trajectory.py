"""Speed limits that follow from a braking trajectory: for free space, tracked obstacles and occluded regions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, as_complex
from mm_lmpc_ros.dynamics.names import YAW
from mm_lmpc_ros.dynamics.pacing import stoppable_speed
from mm_lmpc_ros.perception.map_of_dynamics import MapOfDynamics
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.perception.tracked_obstacle import TrackedObstacle
from mm_lmpc_ros.world.body import Body
from mm_lmpc_ros.world.points import Points

_SPACING = 0.05  # m between the points of a path that are tested
_BEYOND = 100.0  # m that a path goes straight on after its plan
_ARMS_LENGTH = 0.08  # m that a robot must keep from a tracked obstacle for as long as it rolls itself
_SWERVE = 0.12  # m/s by which a tracked obstacle may leave its line
_PERSON, _WALKING = 0.25, 1.3  # m of radius, and m/s, of someone who is not in sight yet
_EDGING = 0.2  # m/s at which the robot goes on all the same, since only that brings such a person into sight
_SETTLING = 0.2  # s for which a robot rolls on after its stop
_CARRYING_ON = np.array([0.5, 1.0, 1.5, 2.0])  # s for which it may keep to its plan, to get past before it stops
_DASHES = 0.5 * np.arange(1, 9)  # s for which it may speed up towards full pace, to get past before it stops
_RESTING = 1.5  # s after a stop for which the robot must stay clear of tracked obstacles
_MOMENTS = np.linspace(0, 1, 32)


@dataclass(frozen=True)
class Brakes:
    """A robot's reaction time and deceleration."""

    reaction: float  # s, from when the next command acts
    deceleration: float  # m/s² that are counted on
    hardest: float = 0.0  # m/s² that it may use when it is taken by surprise, if that is more


@dataclass(frozen=True)
class Pace:
    """The top speed and the acceleration with which a robot may cross a tracked obstacle's path."""

    speed: float  # m/s
    acceleration: float  # m/s²


class BrakingTrajectory:
    """The path along which a robot would brake: its plan's while that leads in `direction`, and then straight on.

    `direction` is in the robot's frame: 1 for forwards, -1 for backwards and i for the left.
    """

    def __init__(self, states: Array, dt: float, direction: complex, body: Body, brakes: Brakes) -> None:
        (self._discs, self._radius), self._front, self._brakes = body.discs, float(body.extent(direction)), brakes
        places, facing = as_complex(states), direction * np.exp(1j * states[:, YAW])
        covered = np.cumsum(np.append(0.0, (np.diff(places) / facing[:-1]).real))
        turned_back = int(np.append(covered < np.maximum.accumulate(covered) - _SPACING, True).argmax())
        last = int(covered[:turned_back].argmax())
        self._points = np.append(places[: last + 1], places[last] + _BEYOND * facing[last])
        self._distance = np.append(planned := arc_length(states[: last + 1, :YAW]), planned[-1] + _BEYOND)
        self._planned, self._times, self._yaws = planned, dt * np.arange(last + 1), states[: last + 1, YAW]

    def _at(self, distances: Array) -> Array:
        return np.array(np.interp(distances, self._distance, self._points))

    def _free_length(self, scan: Scan) -> float:
        """The distance, m, that the robot's front can go inside the space that the scan shows to be free."""
        distances = np.arange(self._front, min(scan.reach, _BEYOND) + self._front + _SPACING, _SPACING)
        return float(distances[np.append(~scan.shows_free(self._at(distances[1:])), True).argmax()] - self._front)

    def speed_within_sight(self, scan: Scan) -> float:
        """Highest speed, m/s, from which the robot can stop inside the space that the scan shows to be free."""
        return stoppable_speed(self._free_length(scan), self._brakes.reaction, self._brakes.deceleration)

    def speed_among(self, tracks: Sequence[TrackedObstacle], speeds: Array, may_carry_on: bool) -> float:
        """Highest of the falling `speeds`, m/s, from which the robot stops before a tracked obstacle can reach it.

        It is inf if the first is safe, and 0 if none is. An obstacle may keep on, stop or turn back. The stop begins at
        once or, if the robot `may_carry_on`, after some more of its plan.
        """
        if (is_safe := self._may_stop(tracks, speeds))[0]:
            return np.inf
        if may_carry_on and (self._least_gaps(tracks, *self._later_stops(), _SWERVE) > 2 * _ARMS_LENGTH).any():
            return np.inf
        return float(speeds[is_safe.argmax()]) if is_safe.any() else 0.0

    def speed_short_of_a_corner(
        self, scan: Scan, tracks: Sequence[TrackedObstacle], room: float, within: float
    ) -> float:
        """Highest speed, m/s, to stop `room` m short of a static obstacle `within` so many m ahead; inf if none is."""
        free = self._free_length(scan)
        end = self._at(np.array([free + self._front]))[0]
        is_tracked = any(abs(end - track.place) < track.radius + self._radius for track in tracks)
        if is_tracked or free > min(within, scan.reach - self._front - 2 * _SPACING):
            return np.inf
        return stoppable_speed(free - room, self._brakes.reaction, self._brakes.deceleration)

    def must_carry_on(self, tracks: Sequence[TrackedObstacle], speeds: Array) -> bool:
        """Whether it is too late to stop clear of the tracked obstacles, and the plan clears their paths better."""
        if not speeds[-1] or self._may_stop(tracks, speeds).any():
            return False
        later = self._later_stops()
        firm, hardest = self._brakes.deceleration, max(self._brakes.hardest, self._brakes.deceleration)
        slowest, braking = np.full(2, speeds[-1]), np.array([[firm], [hardest]])
        stops = self._stops(slowest, np.zeros(2), self._times, self._planned, braking=braking)
        stopping, going = self._least_gaps(tracks, *stops).min(), self._least_gaps(tracks, *later).max(initial=-np.inf)
        return bool(stopping < _ARMS_LENGTH and going > max(stopping + _ARMS_LENGTH / 2, 0.0))

    def _may_stop(self, tracks: Sequence[TrackedObstacle], speeds: Array) -> Array:
        at_once = self._stops(speeds, np.zeros_like(speeds), self._times, self._planned)
        return self._least_gaps(tracks, *at_once, _SWERVE) > _ARMS_LENGTH

    def speed_out_of_the_way(self, tracks: Sequence[TrackedObstacle], speeds: Array, pace: Pace) -> float:
        """Highest of the `speeds`, m/s, from which the robot can stop outside every tracked obstacle's path.

        So it waits beside that path, and not in it. There is no limit (inf) if the first speed is clear, if it can get
        across at full `pace`, or if it is in the way whatever it does.
        """
        at_once = self._stops(speeds, np.zeros_like(speeds), self._times, self._planned, _RESTING)
        is_clear = self._least_gaps(tracks, *at_once, 0.0) > _ARMS_LENGTH
        if is_clear[0] or not is_clear.any():
            return np.inf
        reached = np.minimum(speeds[0] + pace.acceleration * _DASHES, max(pace.speed, speeds[0]))
        dashed = np.append(0.0, np.cumsum(reached) * _DASHES[0])
        after_a_dash = self._stops(reached, _DASHES, np.append(0.0, _DASHES), dashed, _RESTING)
        can_cross = (self._least_gaps(tracks, *after_a_dash, 0.0) > _ARMS_LENGTH).any()
        return np.inf if can_cross else float(speeds[is_clear.argmax()])

    def speed_across(self, ground: MapOfDynamics, occluded: Points, speeds: Array) -> float:
        """Highest of the `speeds`, m/s, from which the robot stops before anyone can step out of an occluded region.

        Only positions on `ground`, the map of dynamics, count. It is at least `_EDGING`, and inf if the first is safe.
        """
        times, places = self._stops(speeds, np.zeros_like(speeds), self._times, self._planned)
        reach = self._radius + _PERSON + _ARMS_LENGTH
        is_met = ground.covers(places, reach) & (occluded.distance(places, 10.0) < reach + _WALKING * times)
        is_safe = np.array(~is_met.any(axis=1))
        return np.inf if is_safe[0] else max(float(speeds[np.append(is_safe[:-1], True).argmax()]), _EDGING)

    def _later_stops(self) -> tuple[Array, Array]:
        after = _CARRYING_ON[self._times[-1] > _CARRYING_ON]
        speeds = np.interp(after, self._times, np.gradient(self._planned, self._times)) if len(after) else after
        return self._stops(speeds, after, self._times, self._planned)

    def _stops(
        self,
        speeds: Array,
        after: Array,
        moments: Array,
        covered: Array,
        rest: float = _SETTLING,
        braking: Array | None = None,
    ) -> tuple[Array, Array]:
        """Times, s, and complex positions, with a row for each stop from one of the `speeds` and `rest` s after it.

        Each stop begins `after` some seconds of a drive that has `covered` distances at `moments`. The positions are
        those of the discs that cover the robot, one disc after the other.
        """
        speeds, after, reaction = speeds[:, None], after[:, None], self._brakes.reaction
        braking = np.array(self._brakes.deceleration) if braking is None else braking
        times = (after + reaction + speeds / braking + rest) * _MOMENTS
        braked = np.clip(times - after - reaction, 0, speeds / braking)
        stopping = speeds * (np.clip(times - after, 0, reaction) + braked) - braking * braked**2 / 2
        distances = np.interp(np.minimum(times, after), moments, covered) + stopping
        facing = np.exp(1j * np.interp(distances, self._planned, self._yaws))
        places = np.hstack([self._at(distances) + facing * centre for centre in self._discs])
        return np.tile(times, len(self._discs)), places

    def _least_gaps(
        self, tracks: Sequence[TrackedObstacle], times: Array, places: Array, swerve: float | None = None
    ) -> Array:
        """The least gap to any tracked obstacle, m, for each row of `times` and `places`.

        Without a `swerve`, m/s, the obstacles move as predicted, and otherwise in any way that they may.
        """
        gaps = []
        for track in tracks:
            if swerve is None:
                distances = np.abs(places - track.expected(times))
            else:
                distances = track.least_distance(places, times) - swerve * np.minimum(
                    times + track.unseen_for, _RESTING
                )
            gaps.append(distances.min(axis=1) - track.radius)
        return np.array(np.min(gaps, axis=0) - self._radius)
