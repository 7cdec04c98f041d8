"""The dispatcher, which decides the next drive of a simulated or real robot."""

from math import dist

import numpy as np
from pydantic import Field

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.trajectory import CANCELLED
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.files.spec import Spec
from mm_lmpc_ros.navigation.endings import Purpose
from mm_lmpc_ros.navigation.episode import Episode
from mm_lmpc_ros.navigation.trip_requests import TripRequests
from mm_lmpc_ros.task.goal import Goal
from mm_lmpc_ros.task.scenario import Scenario

START_DISTANCE, START_ANGLE = 0.15, 0.3  # m and rad from its start pose, within which a run may begin
_STANDING = 0.1  # share of the top speed and of the top yaw rate, below which a robot stands
_ARRIVING = 0.1  # m/s, below which an `OWN_WAY` drive may end
_ROLLING = 2.0  # times the arrival speed, allowed at a stop, since a simulated robot is frozen between drives
_ALIGNED = 0.1  # rad, the yaw tolerance at a stop if the task gives none
_MOVED = 0.2  # m or rad that the robot must move before a refused drive is tried again
_MOST_TRIES = 3  # `OWN_WAY` drives in a row
MUST_STAND_AT_THE_START = "the robot must stand at the start"


class DispatchSettings(Spec):
    on_request: bool = Field(
        False, description="Wait at a stop of the tour until [`go_to`](laps-and-tours.md#on-request) names the next."
    )
    find_own_way: bool = Field(
        False, description="From off its route, [drive to where the next run begins](laps-and-tours.md#from-anywhere)."
    )


class Dispatcher:
    """The chooser of each drive's purpose and leg, from the robot's pose, the selection and the requested trip."""

    def __init__(
        self,
        scenario: Scenario,
        settings: DispatchSettings,
        source: str,
        distance: float = START_DISTANCE,
        angle: float = START_ANGLE,
    ) -> None:
        """A run may begin within `distance`, m, and `angle`, rad, of its start. Raises InputError."""
        robot, tour = scenario.system.model.robot, scenario.task.tour
        if settings.on_request and not tour:
            raise scenario.file.error(("goal",), "on_request needs a tour, whose stops can be asked for")
        self._scenario, self._settings, self._source, self._distance, self._angle = (
            scenario,
            settings,
            source,
            distance,
            angle,
        )
        self.slow = _STANDING * robot.max_speed if robot else 0.0  # m/s, up to which the robot stands
        self.trips = TripRequests(tour) if tour and settings.on_request else None
        self.waiting_for = ""
        self.wanted_leg: int | None = None  # the leg that the store must prepare
        self.yaw = 0.0  # rad, the robot's yaw at the start of the wanted leg
        self.wait = 0.0  # s to wait at the stop where the last drive ended
        self._refusals: dict[Purpose, str] = {}
        self._refused_at = scenario.start
        self._tries = 0
        self._arrived_at: int | None = None  # the stop at which the last drive ended
        if tour:  # a robot has arrived anywhere within the tolerance, and has rolled on a little
            near = distance + scenario.goal.tolerance[scenario.system.position[0]]
            rolling = max(self.slow, _ROLLING * scenario.system.speed(scenario.goal.tolerance), _ROLLING * _ARRIVING)
            self._stops = [scenario.on_leg(leg).about_the_start(near, None, rolling) for leg in range(len(tour))]

    def is_standing(self, state: Array) -> bool:
        system = self._scenario.system
        slow_turn = np.maximum(_STANDING * system.x_high, self._scenario.task.tolerance.rest_yaw_rate)
        is_turning = (np.abs(state) > slow_turn)[system.turn_rates].any()
        return bool(abs(system.velocity(state)) <= self.slow and not is_turning)

    def is_at_the_start(self, state: Array, leg: int | None = None) -> bool:
        if self._scenario.task.tour and leg is not None:
            return self._stops[self._scenario.task.tour.ends(leg)[0]].contains(state)
        return self._scenario.about_the_start(self._distance, self._angle, self.slow).contains(state)

    def next_drive(self, state: Array, selection: Selection | None) -> Episode | None:
        """The next episode for a robot that stands in `state`. If there is none, `waiting_for` says why."""
        self.wanted_leg, trips = None, self.trips
        if abs(self._scenario.system.difference(state, self._refused_at)[:3]).max() > _MOVED:
            self._refusals.clear()
        if trips and trips.destination is not None and self._has_arrived(state, trips.destination):
            trips.end()
        if trips and trips.destination is None:
            self.waiting_for = "a request on go_to"
        elif selection is None:
            self.waiting_for = "no word from the store and the meta-controller"
        elif selection.finished and not trips:
            self.waiting_for = "learning is over"
        elif (leg := self._leg_from(state, selection)) != selection.leg or selection.on_request != bool(trips):
            self.wanted_leg, self.waiting_for = leg, "the store prepares the leg"
            self.yaw = float(self._scenario.system.named(state)["yaw"])
        elif (purpose := self._purpose(state, leg)) is not None:
            goal = self._home(leg) if purpose is Purpose.OWN_WAY else None
            return Episode(self._scenario, selection, self._source, goal, purpose)
        elif trips:
            trips.end(self.waiting_for + "; set find_own_way, or carry it there" * (not self._settings.find_own_way))
            self._refusals.clear()  # another stop may be within reach
        return None

    def _has_arrived(self, state: Array, stop: int) -> bool:
        """Whether the robot is within the stop's tolerance, or was when its last drive ended and is still near."""
        tour = self._scenario.task.tour
        if tour is None or not self._stops[stop].contains(state):
            return False
        if self._arrived_at is not None and tour.stops[self._arrived_at].place == tour.stops[stop].place:
            return True
        at_rest = state.copy()
        at_rest[self._scenario.system.speeds] = 0.0
        return self._scenario.on_leg((stop - 1) % len(tour)).goal.contains(at_rest)

    def _leg_from(self, state: Array, selection: Selection) -> int | None:
        """The leg from the stop where the robot stands, or else from the stop that an `OWN_WAY` drive must reach."""
        tour, destination = self._scenario.task.tour, self.trips.destination if self.trips else None
        if tour is None:
            return None
        expected, place = tour.ends(selection.leg or 0)[0], self._scenario.path(state)
        near = [index for index, stop in enumerate(self._stops) if stop.contains(state)]
        here = min(near, key=lambda index: (index != expected, dist(place, tour.stops[index].place)), default=None)
        if destination is None:
            return expected if here is None else here
        is_beside_it = here is not None and tour.stops[here].place == tour.stops[destination].place
        return destination if here is None or is_beside_it else tour.leg(here, destination)

    def _purpose(self, state: Array, leg: int | None) -> Purpose | None:
        is_to_be_reached = self.trips is not None and self.trips.destination == leg  # see `_leg_from`
        if self.is_at_the_start(state, leg) and not is_to_be_reached:
            self._tries = 0
            return Purpose.RUN
        if self._scenario.task.line and Purpose.REJOIN not in self._refusals:
            return Purpose.REJOIN
        if self._tries >= _MOST_TRIES:
            self._refusals[Purpose.OWN_WAY] = f"{_MOST_TRIES} ways of its own have ended beside the place"
            self._refused_at, self._tries = state, 0
        if self._settings.find_own_way and Purpose.OWN_WAY not in self._refusals:
            return Purpose.OWN_WAY
        where = "the robot must stand at a stop" if self._scenario.task.tour else MUST_STAND_AT_THE_START
        if is_to_be_reached and self.is_at_the_start(state, leg):
            where = "the robot stands beside that stop, outside its tolerance"
        self.waiting_for = "; ".join([where, *self._refusals.values()]).replace(":", ",")
        return None

    def _home(self, leg: int | None) -> Goal:
        scenario = self._scenario.on_leg(leg)
        distance = min(
            self._distance / 2,
            scenario.goal.tolerance[scenario.system.position[0]] if scenario.task.tour else self._distance,
        )
        angle = min(self._angle / 2, scenario.task.tolerance.yaw or _ALIGNED) if scenario.task.tour else self._angle / 2
        return scenario.about_the_start(distance, angle, min(self.slow, _ARRIVING))

    def on_answer(self, episode: Episode, time_left: float | None) -> None:
        """Take the controller's estimate of the time left, s. The first sets an `OWN_WAY` drive's step limit."""
        if time_left is not None and self.trips:
            self.trips.time_left = time_left
        if time_left is not None and episode.purpose is Purpose.OWN_WAY and not episode.steps:
            episode.allow(time_left)

    def on_refusal(self, episode: Episode, reason: str) -> None:
        """Record that the controller cannot drive `episode` from where the robot stands."""
        self._refusals[episode.purpose], self._refused_at = reason, episode.observation.state

    def on_end(self, episode: Episode) -> None:
        """Record the end of an episode. To be called for each that was under way, whether it has failed or not."""
        tour, leg, self._arrived_at = self._scenario.task.tour, episode.selection.leg, None
        if tour and leg is not None and not episode.failure and episode.purpose in (Purpose.RUN, Purpose.OWN_WAY):
            stop = tour.ends(leg)[episode.purpose is Purpose.RUN]
            is_there = episode.purpose is Purpose.RUN or self._has_arrived(episode.observation.state, stop)
            self._arrived_at = stop if is_there else None
        # An `OWN_WAY` drive back to where a leg begins is no visit, so the stop's wait does not apply.
        is_a_visit = episode.purpose is Purpose.RUN or self.trips is not None
        self.wait = tour.stops[self._arrived_at].wait if tour and self._arrived_at is not None and is_a_visit else 0.0
        self._tries = self._tries + 1 if episode.purpose is Purpose.OWN_WAY and not episode.failure else 0
        if self.trips is None:
            return
        self.trips.seconds += episode.steps * self._scenario.system.dt
        if episode.purpose is Purpose.STOP or (episode.failure and episode.failure != CANCELLED):
            self.trips.end(episode.failure or CANCELLED)
        elif self._arrived_at is not None:
            self.trips.end()
