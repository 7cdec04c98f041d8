"""Which ways of driving a route get a seed."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length
from mm_lmpc_ros.dynamics.gears import BACKWARDS, FORWARDS
from mm_lmpc_ros.dynamics.models.robot import RobotModel
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.seeds.following import end_turns, follow_manoeuvre, follow_route, seed_margin
from mm_lmpc_ros.seeds.manoeuvre import Manoeuvre
from mm_lmpc_ros.seeds.manoeuvring import Manoeuvring
from mm_lmpc_ros.task.scenario import Scenario

_FACING_AWAY = 1.0  # rad from a route at an end, from which a car cannot simply be fitted along it
_SHORT = 4.0  # turning radii; on a shorter route neither
_LESS_TURNING = 0.5  # rad that going backwards must save a base, to be tried
_MOST_OTHERS, _WORTH_A_TRY = (
    3,
    2.2,
)  # seeds besides each route's best, and the most times the best's time that one takes
_KEEN_WORK, _MOST_WORK = 6000, 30_000  # poses, after which further routes get a short search, and none
_SEES_BEHIND = 6.0  # rad of a laser's field of view


@dataclass(frozen=True, eq=False)
class _Choice:
    manoeuvre: Manoeuvre
    route: Array | None = None  # if it is that route forwards, and nothing more


class Choices:
    """Each route gets the way that looks quickest. The few that come next are modes too, since looks may deceive."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._robot = scenario, scenario.system.model.robot
        self._search = Manoeuvring(scenario, seed_margin(scenario)) if self._robot else None
        self._others: list[_Choice] = []
        self._quickest = np.inf  # s, of the ways that have a seed

    def best(self, route: Array, keen: bool = True) -> Trajectory | None:
        """Unless it is `keen`, it soon gives up."""
        scenario, robot, search = self._scenario, self._robot, self._search
        if robot is None or search is None:
            return follow_route(scenario, route)
        has_one = self._quickest < np.inf
        may_search = search.work < _MOST_WORK * (1 if has_one else 2)
        is_plain = not (scenario.world.footprint or robot.sideways_axis or self._must_manoeuvre(robot, route))
        if is_plain and (seed := self._first_of([self._plain(robot, route)])):
            return seed
        # A base that is a disc goes wherever a route does, so a search could add nothing.
        if may_search and (robot.turning_radius or not is_plain):
            for gears in self._gear_sets(robot):
                keen = keen and (search.work < _KEEN_WORK or not has_one)
                if seed := self._first_of(self._searched(search.rounds(route, gears, keen))):
                    return seed
        return None if is_plain or scenario.world.footprint else follow_route(scenario, route)

    def any_way(self, route: Array) -> Trajectory | None:
        """Not only along `route`: there may be room to turn only beyond something."""
        if self._robot is None or self._search is None or self._scenario.line:
            return None
        gears = self._gear_sets(self._robot)[-1]
        return self._first_of(self._searched(self._search.rounds(route, gears, keen=True, leashed=False)))

    def others(self) -> list[Trajectory]:
        worthy = [one for one in self._others if one.manoeuvre.seconds <= _WORTH_A_TRY * self._quickest]
        most = min(_MOST_OTHERS, self._scenario.spec.learning.routes - 1)
        return list(filter(None, map(self._seed, sorted(worthy, key=lambda one: one.manoeuvre.seconds)[:most])))

    def _seed(self, choice: _Choice) -> Trajectory | None:
        if choice.route is None:
            return follow_manoeuvre(self._scenario, choice.manoeuvre)
        return follow_route(self._scenario, choice.route)

    def _first_of(self, rounds: Iterable[list[_Choice]]) -> Trajectory | None:
        for choices in rounds:
            # At a stop without a yaw the robot faces the way that it came, which the next leg counts on.
            if self._scenario.tour and not self._scenario.goal.fixed[2]:
                choices = [one for one in choices if one.manoeuvre.gears.order[-1:] != (BACKWARDS,)] or choices
            for index, choice in enumerate(choices):
                if seed := self._seed(choice):
                    self._others += choices[index + 1 :]
                    self._quickest = min(self._quickest, choice.manoeuvre.seconds)
                    return seed
        return None

    @staticmethod
    def _searched(rounds: Iterable[list[Manoeuvre]]) -> Iterator[list[_Choice]]:
        return ([_Choice(manoeuvre) for manoeuvre in found] for found in rounds)

    def _gear_sets(self, robot: RobotModel) -> list[tuple[int, ...]]:
        """To be tried in turn. A robot that is blind behind reverses only if it must, and one on the move never."""
        scenario, laser = self._scenario, self._scenario.spec.simulation.laser
        speeds = scenario.system.speed(np.array([scenario.start, scenario.goal.state]))
        if scenario.line or not robot.max_reverse_speed or (speeds.max() > 0 and not scenario.tour):
            return [(FORWARDS,)]
        return [(FORWARDS,)] * bool(laser and laser.field_of_view < _SEES_BEHIND) + [(FORWARDS, BACKWARDS)]

    def _must_manoeuvre(self, robot: RobotModel, route: Array) -> bool:
        is_short = arc_length(route)[-1] < _SHORT * robot.turning_radius
        return bool(robot.turning_radius and (is_short or end_turns(self._scenario, route).max() > _FACING_AWAY))

    def _plain(self, robot: RobotModel, route: Array) -> list[_Choice]:
        """Forwards along the route, and backwards for a base that has to turn less then."""
        scenario, turns = self._scenario, end_turns(self._scenario, route)
        ends = np.array([scenario.start[2], scenario.goal.state[2] if scenario.goal.fixed[2] else np.nan])
        found = [_Choice(Manoeuvre.along(robot, [route], [FORWARDS], ends), route)]
        backwards = (np.pi - turns)[~np.isnan(ends)].sum()
        if BACKWARDS in self._gear_sets(robot)[0] and backwards + _LESS_TURNING < turns.sum():
            found.append(_Choice(Manoeuvre.along(robot, [route], [BACKWARDS], ends)))
        return sorted(found, key=lambda one: one.manoeuvre.seconds)
