"""How fast a robot may be now, for what it sees and for what it does not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, as_complex
from mm_lmpc_ros.dynamics.pacing import stoppable_speed
from mm_lmpc_ros.estimation.replay import YAW
from mm_lmpc_ros.world.body import Body
from mm_lmpc_ros.world.mover import Mover
from mm_lmpc_ros.world.points import Points
from mm_lmpc_ros.world.scan import Scan
from mm_lmpc_ros.world.trodden import Trodden

_SPACING = 0.05  # m between the points of a way that are looked at
_BEYOND = 100.0  # m that a way goes straight on after its plan
_ARMS_LENGTH = 0.08  # m that a robot must keep from a mover for as long as it rolls itself
_SWERVE = 0.12  # m/s by which a mover may leave its line
_PERSON, _WALKING = 0.25, 1.0  # m of radius, and m/s, of someone who is not in sight yet
_EDGING = 0.2  # m/s at which it goes on all the same, since only that brings them into sight
_SETTLING = 0.2  # s for which a robot rolls on after its stop
_CARRYING_ON = np.array([0.5, 1.0, 1.5, 2.0])  # s for which it may keep to its plan, to get past before it stops
_DASHES = 0.5 * np.arange(1, 9)  # s, likewise at full pace
_RESTING = 1.5  # s for which it is to be left alone after a stop
_MOMENTS = np.linspace(0, 1, 32)


@dataclass(frozen=True)
class Brakes:
    reaction: float  # s, from when the next command acts
    deceleration: float  # m/s²


@dataclass(frozen=True)
class Pace:
    speed: float  # m/s
    acceleration: float  # m/s²


class Way:
    """The path of a plan for as long as it leads in a `direction` of the robot, and then straight on.

    That is 1 for forwards, -1 for backwards and i for the left.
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

    def speed_within_sight(self, scan: Scan) -> float:
        """The most from which its front comes to rest inside the space that the scan shows to be free."""
        distances = np.arange(self._front, min(scan.reach, _BEYOND) + self._front + _SPACING, _SPACING)
        in_sight = distances[np.append(~scan.shows_free(self._at(distances[1:])), True).argmax()]
        return stoppable_speed(in_sight - self._front, self._brakes.reaction, self._brakes.deceleration)

    def speed_among(self, movers: Sequence[Mover], speeds: Array, may_carry_on: bool) -> float:
        """The first of the `speeds`, which fall, from which it comes to rest before any mover can reach it.

        A mover may keep on, stop or turn back. The stop begins at once or, if the robot `may_carry_on`, after some
        more of its plan. If nothing is safe from all that, it brakes, unless that is what would have it hit.
        """
        at_once = self._stops(speeds, np.zeros_like(speeds), self._times, self._planned)
        if (is_safe := self._least_gaps(movers, *at_once, _SWERVE) > _ARMS_LENGTH)[0]:
            return np.inf
        later = self._later_stops()
        if may_carry_on and (self._least_gaps(movers, *later, _SWERVE) > 2 * _ARMS_LENGTH).any():
            return np.inf
        if is_safe.any():
            return float(speeds[is_safe.argmax()])
        braking, going = self._least_gaps(movers, *at_once)[-1], self._least_gaps(movers, *later).max(initial=-np.inf)
        return np.inf if speeds[-1] and braking < _ARMS_LENGTH < going else 0.0

    def speed_out_of_the_way(self, movers: Sequence[Mover], speeds: Array, pace: Pace) -> float:
        """Likewise, but so that nobody walks into it where it stands. So it waits beside a mover's way, and not in it.

        There is no limit if it can get across at full `pace`, or is in the way whatever it does.
        """
        at_once = self._stops(speeds, np.zeros_like(speeds), self._times, self._planned, _RESTING)
        is_clear = self._least_gaps(movers, *at_once, 0.0) > _ARMS_LENGTH
        if is_clear[0] or not is_clear.any():
            return np.inf
        reached = np.minimum(speeds[0] + pace.acceleration * _DASHES, max(pace.speed, speeds[0]))
        dashed = np.append(0.0, np.cumsum(reached) * _DASHES[0])
        after_a_dash = self._stops(reached, _DASHES, np.append(0.0, _DASHES), dashed, _RESTING)
        can_cross = (self._least_gaps(movers, *after_a_dash, 0.0) > _ARMS_LENGTH).any()
        return np.inf if can_cross else float(speeds[is_clear.argmax()])

    def speed_across(self, ground: Trodden, lurking: Points, speeds: Array) -> float:
        """The first of the `speeds` from which it stops before anyone can step out of the `lurking` places."""
        times, places = self._stops(speeds, np.zeros_like(speeds), self._times, self._planned, 0.0)
        reach = self._radius + _PERSON
        is_met = ground.covers(places, reach) & (lurking.distance(places, 10.0) < reach + _WALKING * times)
        is_safe = np.array(~is_met.any(axis=1))
        return np.inf if is_safe[0] else max(float(speeds[np.append(is_safe[:-1], True).argmax()]), _EDGING)

    def _later_stops(self) -> tuple[Array, Array]:
        after = _CARRYING_ON[self._times[-1] > _CARRYING_ON]
        speeds = np.interp(after, self._times, np.gradient(self._planned, self._times)) if len(after) else after
        return self._stops(speeds, after, self._times, self._planned)

    def _stops(
        self, speeds: Array, after: Array, moments: Array, covered: Array, rest: float = _SETTLING
    ) -> tuple[Array, Array]:
        """Times and places, a row for each stop from one of the `speeds`, and so many seconds of `rest`.

        Each begins `after` some seconds of a drive that has `covered` distances at `moments`. The places are those of
        the discs that cover the robot, one after the other.
        """
        speeds, after, reaction, braking = speeds[:, None], after[:, None], *vars(self._brakes).values()
        times = (after + reaction + speeds / braking + rest) * _MOMENTS
        braked = np.clip(times - after - reaction, 0, speeds / braking)
        stopping = speeds * (np.clip(times - after, 0, reaction) + braked) - braking * braked**2 / 2
        distances = np.interp(np.minimum(times, after), moments, covered) + stopping
        facing = np.exp(1j * np.interp(distances, self._planned, self._yaws))
        places = np.hstack([self._at(distances) + facing * centre for centre in self._discs])
        return np.tile(times, len(self._discs)), places

    def _least_gaps(self, movers: Sequence[Mover], times: Array, places: Array, swerve: float | None = None) -> Array:
        """For each row. Without a `swerve`, m/s, the movers do as is expected, and otherwise whatever they may."""
        gaps = []
        for mover in movers:
            if swerve is None:
                distances = np.abs(places - mover.expected(times))
            else:
                distances = mover.least_distance(places, times) - swerve * np.minimum(
                    times + mover.unseen_for, _RESTING
                )
            gaps.append(distances.min(axis=1) - mover.radius)
        return np.array(np.min(gaps, axis=0) - self._radius)
