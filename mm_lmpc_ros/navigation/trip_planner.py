"""Plans the way to a new goal: the route that should be quickest, given what the site has taught."""

from collections.abc import Collection, Generator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, as_complex, as_rows, place_text, resampled
from mm_lmpc_ros.dynamics.names import POSE, YAW
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.errors import NoWay
from mm_lmpc_ros.estimation.envelope import Envelope
from mm_lmpc_ros.experience.learned_site import LearnedSite
from mm_lmpc_ros.experience.modes.delay_map import Way
from mm_lmpc_ros.experience.modes.trace import STRETCH
from mm_lmpc_ros.planning.choices import gears_allowed, plain_ways
from mm_lmpc_ros.planning.following import too_long
from mm_lmpc_ros.planning.manoeuvre import Manoeuvre
from mm_lmpc_ros.planning.manoeuvring import Manoeuvring
from mm_lmpc_ros.planning.route_map import RouteMap
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.contact import why_touching
from mm_lmpc_ros.world.winding import signature

# Work is counted in poses of the lattice search, of which about 4,000 take a second.
_QUERY, _ESTIMATE = 60, 20  # that of finding a few routes, and of estimating the time of one
_CANDIDATES = 3  # of the shortest routes, whose times are compared
_ROUNDS = 2  # in which a route round the slow places of the best one so far is looked for
_SLOW = 0.75  # share of the allowed speed, below which a place is worth going round
_NUDGES = np.outer([0.1, 0.25, 0.5, 1.0], np.exp(2j * np.pi * np.arange(16) / 16)).ravel()  # in half widths


@dataclass(frozen=True, eq=False)
class _Candidate:
    route: Array
    seconds: float  # that it is expected to take
    slow_places: list[complex]


class TripPlanner:
    """Its methods are generators that yield the work they have done, so that no command waits long for them.

    A `trip` is the scenario with the trip's start and goal. A guide only shows the way: unlike a seed, it is not fitted
    to the model, which would take seconds.
    """

    def __init__(self, scenario: Scenario, site: LearnedSite) -> None:
        self._mapped, self._site, half = scenario.world, site, scenario.tuning.margin / 2
        margins = max(half, scenario.tuning.route_room), half
        self._route_map = lru_cache(maxsize=3)(lambda world: RouteMap(world, margins))
        self.prepare()

    def prepare(self) -> None:
        """Build the graphs of the site as it is known now. On a large map that takes a second or more."""
        for world in (self._mapped, self._site.world):
            self._route_map(world)

    def quickest(self, trip: Scenario, envelope: Envelope) -> Generator[int, None, Trajectory]:
        """A guide to the goal. If the obstacles that are remembered leave none, it goes to see. Raises NoWay."""
        trip = _clear_of_contact(trip)
        if turn := _on_the_spot(trip):
            return turn
        cause = "obstacles cut it off, or leave no passage with room for the robot and its margin"
        for world in dict.fromkeys((self._site.world, self._mapped)):
            routes = [one.route for one in (yield from self._candidates(trip.in_world(world), envelope))]
            if routes and (cause := too_long(trip, routes[0])):
                break
            if routes and (way := (yield from _first_way(trip.in_world(world), routes))):
                return _as_guide(trip, way)
            cause = cause or "found no way along which the robot can steer its outline"
        raise NoWay(f"the goal {place_text(trip.path(trip.goal.state))} is unreachable: {cause}")

    def further_guides(self, trip: Scenario, known: Collection[bytes]) -> Generator[int, None, list[Trajectory]]:
        """One along each of the shortest routes whose homotopy signature is not `known`."""
        trip, guides = _clear_of_contact(trip).in_world(self._site.world), []
        wanted = trip.tuning.given.routes
        routes = self._route_map(trip.world).routes(trip.path(trip.start), trip.path(trip.goal.state), wanted)
        yield _QUERY * wanted // _CANDIDATES
        for route in routes if not (trip.world.is_empty or _on_the_spot(trip)) else ():
            if signature(route, trip.world.anchors).tobytes() in known or too_long(trip, route):
                continue
            if way := (yield from _way_along(trip, route)):
                guides.append(_as_guide(trip, way))
        return guides

    def _candidates(self, trip: Scenario, envelope: Envelope) -> Generator[int, None, list[_Candidate]]:
        """The shortest routes, and routes round what is slow on the best of them. The quickest comes first."""
        route_map, ends = self._route_map(trip.world), trip.path(np.array([trip.start, trip.goal.state]))
        found: list[_Candidate] = []
        avoided: list[complex] = []
        for wanted in (min(_CANDIDATES, trip.tuning.given.routes), *[1] * _ROUNDS):
            routes = route_map.routes(ends[0], ends[1], wanted, avoided)
            yield _QUERY
            for route in routes:
                found.append(self._estimated(trip, route, envelope))
                yield _ESTIMATE
            if not routes or not (slow := min(found[-len(routes) :], key=lambda one: one.seconds).slow_places):
                break
            avoided += slow
        return sorted(found, key=lambda one: one.seconds)

    def _estimated(self, trip: Scenario, route: Array, envelope: Envelope) -> _Candidate:
        """seconds = those of an open floor, at the limits that are earned, + the delay.

        The traction map and the delay map may both know of one slow place, so the larger of their delays counts.
        """
        if too_long(trip, route):
            return _Candidate(route, np.inf, [])
        path, top = resampled(route, STRETCH), envelope.allowed["v"]
        length, caps = arc_length(route)[-1], np.minimum(envelope.along(path)["cap"], top)
        clear = plain_ways(trip, route)[0][1].seconds + length * (1 / top - 1 / trip.robot.model.top_speed)
        expected = self._site.delays.on(Way.along(route))
        delay = max(length * float(np.mean(1 / caps - 1 / top)), expected.seconds)
        return _Candidate(route, clear + delay, [*as_complex(path)[caps < _SLOW * top], *expected.places])


def _is_round_base(trip: Scenario) -> bool:
    """Whether it can follow any polyline, by turning on the spot."""
    robot = trip.robot.model
    return not (trip.world.footprint or robot.sideways_axis or robot.turning_radius)


def _way_along(
    trip: Scenario, route: Array, keenly: bool = False, keeps_homotopy: bool = True
) -> Generator[int, None, Manoeuvre | None]:
    if _is_round_base(trip):
        yield _ESTIMATE
        return plain_ways(trip, route)[0][1]
    search = Manoeuvring(trip, trip.tuning.margin, is_urgent=True)
    return (yield from search.gradually(route, gears_allowed(trip), keenly, keeps_homotopy))


def _first_way(trip: Scenario, routes: list[Array]) -> Generator[int, None, Manoeuvre | None]:
    """Each route gets a short search before the first gets a long one. Last, there may be room to turn elsewhere."""
    attempts = [*((route, False, True) for route in routes), (routes[0], True, True), (routes[0], True, False)]
    for route, keenly, keeps_homotopy in attempts:
        if way := (yield from _way_along(trip, route, keenly, keeps_homotopy)):
            return way
    return None


def _as_guide(trip: Scenario, way: Manoeuvre) -> Trajectory:
    return trip.system.through(way.paced(1.0, ends_moving=False), trip.system.dt)


def _on_the_spot(trip: Scenario) -> Trajectory | None:
    """The guide of a robot that is in the goal already, or of a round base that only has to turn."""
    start, offset = trip.start[:POSE], trip.goal.offset(trip.start)
    if trip.goal.contains(trip.start):
        return trip.system.through(np.array([start, start]), trip.system.dt)
    if _is_round_base(trip) and np.linalg.norm(offset[:YAW]) < trip.goal.tolerance[0] / 2:
        return _as_guide(trip, Manoeuvre(trip.robot.model, np.array([start, start - offset[:POSE] * [0, 0, 1]])))
    return None


def _clear_of_contact(trip: Scenario) -> Scenario:
    """A robot beside a wall may be measured a little into it. It is planned from the nearest pose that is clear."""
    world = trip.world
    for nudge in as_rows(np.append(0, world.body.half_width * _NUDGES)):
        start = trip.start + np.pad(nudge, (0, trip.system.nx - YAW))
        if world.first_contact(trip.poses(np.array([start, start]))) is None:
            return trip.with_task(start=start)
    cause = why_touching(world, trip.poses(trip.start))
    raise NoWay(f"at {place_text(trip.path(trip.start))} the robot touches something on its map: {cause}")
