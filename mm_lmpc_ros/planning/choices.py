"""The choice of which manoeuvres along each route get a seed, within a budget of search work."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, headings, resampled
from mm_lmpc_ros.dynamics.gears import BACKWARDS, FORWARDS
from mm_lmpc_ros.dynamics.models.robot import RobotModel
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.planning.following import end_turns, follow_manoeuvre, follow_route, seed_margin, why_not_backwards
from mm_lmpc_ros.planning.manoeuvre import Manoeuvre
from mm_lmpc_ros.planning.manoeuvring import Manoeuvring
from mm_lmpc_ros.task.scenario import Scenario

_FACING_AWAY = 1.0  # rad from a route at an end, from which a car cannot simply be fitted along it
_SHORT = 4.0  # turning radii; a car cannot simply be fitted along a shorter route
_WINDING, _SHARP = 25.0, 1.0  # nor along one of up to so many radii that turns by so many rad within 1.5 radii
_LESS_TURNING = 0.5  # rad that going backwards must save a base, to be tried
_MOST_OTHERS = 3  # seeds besides each route's best
_WORTH_A_TRY = 2.2  # times the quickest manoeuvre's time, that such a further seed may take
# Work is counted in poses of a search, of which about 4,000 take a second. After _EARLY_WORK a further route gets one
# seed at most, or none if it is long. After _MOST_WORK it gets none.
_EARLY_WORK, _MOST_WORK = 4000, 12_000
_LONG = 1.5  # times the length of the shortest route that has a seed, from which a route is long
_FITTING, _FAILED_FIT = 6, 6000  # work for each step of a seed along poses, and for a route that could not be fitted


@dataclass(frozen=True, eq=False)
class _Choice:
    """A manoeuvre that may become a seed."""

    manoeuvre: Manoeuvre
    route: Array | None = None  # if it is that route forwards, and nothing more


class Choices:
    """A seed planner that gives each route the manoeuvre with the least estimated time.

    The next few become modes too, since the estimate may be wrong.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._robot = scenario, scenario.system.model.robot
        self._search = Manoeuvring(scenario, seed_margin(scenario)) if self._robot else None
        self._others: list[_Choice] = []
        self._quickest = self._shortest = np.inf  # s and m, of the ways and the routes that have a seed

    def along(self, routes: Sequence[Array]) -> list[Trajectory | None]:
        """The best seed of each route, or none. Once there is one, the search for more is bounded.

        All get a short search first, since a long one may be wasted on a route that the robot does not fit.
        """
        seeds: list[Trajectory | None] = []
        for route in routes:
            is_long = arc_length(route)[-1] > _LONG * self._shortest
            if self._work > (_EARLY_WORK if is_long else _MOST_WORK) and any(seeds):
                break
            seeds.append(self._quickly(route, with_others=not is_long and self._work < _EARLY_WORK))
            self._shortest = min(self._shortest, arc_length(route)[-1] if seeds[-1] else np.inf)
        for index, route in enumerate(routes):
            if seeds[index] or self._work > _MOST_WORK * (1 if any(seeds) else 2):
                break
            seeds[index] = self._keenly(route, keeps_homotopy=True)
        return seeds

    def best(self, route: Array) -> Trajectory | None:
        """The best seed along one route, or None."""
        return self.along([route])[0]

    def any_way(self, route: Array) -> Trajectory | None:
        """A seed by any route, since room to turn may lie only beyond an obstacle. A fit along `route` comes last."""
        scenario, robot = self._scenario, self._robot
        if seed := None if scenario.task.line else self._keenly(route, keeps_homotopy=False):
            return seed
        is_untried = robot and not scenario.world.footprint and self._must_manoeuvre(robot, route)
        return follow_route(scenario, route, briefly=True) if is_untried else None

    @property
    def _work(self) -> int:
        return self._search.work if self._search else 0

    def _quickly(self, route: Array, with_others: bool) -> Trajectory | None:
        robot, search = self._robot, self._search
        if robot is None or search is None:
            return follow_route(self._scenario, route)
        is_plain = not (self._scenario.world.footprint or robot.sideways_axis or self._must_manoeuvre(robot, route))
        if is_plain and (seed := self._first_of(self._plain(route))):
            return seed
        search.work += _FAILED_FIT * is_plain
        return self._first_of(list(map(_Choice, search.along(route, gears_allowed(self._scenario), with_others))))

    def _keenly(self, route: Array, keeps_homotopy: bool) -> Trajectory | None:
        if self._search is None:
            return None
        found = self._search.keenly(route, gears_allowed(self._scenario), keeps_homotopy)
        return next(filter(None, (self._first_of([_Choice(manoeuvre)]) for manoeuvre in found)), None)

    def others(self) -> list[Trajectory]:
        """Seeds for the quickest few of the manoeuvres that were found but were not their route's best."""
        worthy = [one for one in self._others if one.manoeuvre.seconds <= _WORTH_A_TRY * self._quickest]
        most = min(_MOST_OTHERS, self._scenario.tuning.given.routes - 1)
        found: list[Trajectory] = []
        for choice in sorted(worthy, key=lambda one: one.manoeuvre.seconds)[:most]:
            if (self._work < _MOST_WORK or not found) and (seed := self._seed(choice)):
                found.append(seed)
        return found

    def _seed(self, choice: _Choice) -> Trajectory | None:
        if choice.route is None:
            seed = follow_manoeuvre(self._scenario, choice.manoeuvre)
            if self._search:
                self._search.work += _FITTING * len(seed or choice.manoeuvre.poses)
            return seed
        return follow_route(self._scenario, choice.route)

    def _first_of(self, choices: list[_Choice]) -> Trajectory | None:
        # At a stop without a yaw the robot faces the way that it came, which the next leg counts on.
        if self._scenario.task.tour and not self._scenario.goal.fixed[2]:
            choices = [one for one in choices if one.manoeuvre.gears.order[-1:] != (BACKWARDS,)] or choices
        for index, choice in enumerate(choices):
            if seed := self._seed(choice):
                self._others += choices[index + 1 :]
                self._quickest = min(self._quickest, choice.manoeuvre.seconds)
                return seed
        return None

    def _must_manoeuvre(self, robot: RobotModel, route: Array) -> bool:
        """Whether a car may be unable to follow the route as it is. A fit takes far longer to fail than a search."""
        length, radius = arc_length(route)[-1], robot.turning_radius
        if not radius or self._scenario.task.line:
            return False
        if length < _SHORT * radius or end_turns(self._scenario, route).max() > _FACING_AWAY:
            return True
        directions = headings(resampled(route, radius / 2))[0]
        return bool(length < _WINDING * radius and np.abs(directions[3:] - directions[:-3]).max() > _SHARP)

    def _plain(self, route: Array) -> list[_Choice]:
        """Only the way forwards is fitted to the route itself."""
        return [_Choice(way, route if gear == FORWARDS else None) for gear, way in plain_ways(self._scenario, route)]


def gears_allowed(scenario: Scenario) -> tuple[int, ...]:
    return (FORWARDS,) if why_not_backwards(scenario) else (FORWARDS, BACKWARDS)


def plain_ways(scenario: Scenario, route: Array) -> list[tuple[int, Manoeuvre]]:
    """Gears and manoeuvres along `route`, quicker first: forwards, and backwards if a base then has to turn less."""
    turns = end_turns(scenario, route)
    ends = np.array([scenario.start[2], scenario.goal.state[2] if scenario.goal.fixed[2] else np.nan])
    backwards = (np.pi - turns)[~np.isnan(ends)].sum()
    gears = gears_allowed(scenario) if backwards + _LESS_TURNING < turns.sum() else (FORWARDS,)
    found = [(gear, Manoeuvre.along(scenario.robot.model, [route], [gear], ends)) for gear in gears]
    return sorted(found, key=lambda one: one[1].seconds)
