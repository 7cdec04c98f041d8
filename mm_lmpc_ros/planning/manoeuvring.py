"""The different ways in which a robot can drive a route: forwards, backwards, and with cusps."""

from collections.abc import Generator, Iterator, Sequence
from functools import cache, partial
from math import tau

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, as_rows, headings
from mm_lmpc_ros.dynamics.gears import BACKWARDS, FORWARDS, cusps_apart
from mm_lmpc_ros.dynamics.models.robot import RobotModel
from mm_lmpc_ros.planning.clearance_lookup import ERROR, ClearanceLookup
from mm_lmpc_ros.planning.homotopy_constraint import HomotopyConstraint
from mm_lmpc_ros.planning.lattice import Query, find_way
from mm_lmpc_ros.planning.manoeuvre import Manoeuvre
from mm_lmpc_ros.planning.moves import Moves
from mm_lmpc_ros.task.scenario import Scenario

Level = tuple[float, float]  # a search's turning radius, as a multiple of the car's least, and its fineness
_USUAL, _TIGHT, _SWEEPING, _GENTLE = (1.2, 1.0), (1.02, 2.0), (1.2, 0.4), (1.6, 1.5)
_DOUBTED = ((2.2, 1.5), (1.5, 1.0))  # for a car that may steer less than it is told
_PATIENCE, _CURIOSITY, _GLANCE = 8000, 800, 1  # poses: for a first way, for another, and for a tighter one besides
_FOR_EACH_STEP = 20  # further poses, for each step of the route
_ROOM, _COMFORT = 0.45, 0.1  # the share of the margin that a path must keep, and the m more that it prefers
_KEPT = 0.6  # share of the gap at the start and at the goal that may be asked for in between
_YAWS, _EVERY = 360, 15  # goal yaws that are tested where the yaw is free; every so many of them is a target
_OFF_CENTRE = 0.5  # share of the goal's tolerance, by which a tight way may end beside its middle


class Manoeuvring:
    """The manoeuvre planner for one robot and task. `work` counts the poses that its searches have tried."""

    def __init__(self, scenario: Scenario, margin: float, is_urgent: bool = False) -> None:
        robot, world = scenario.system.model.robot, scenario.world
        assert robot is not None
        self._scenario, self._margin, self._is_urgent, self.work = scenario, margin, is_urgent, 0
        self._robot: RobotModel = robot
        self._comfort = max(margin, scenario.tuning.route_room) + _COMFORT
        self._clearance_lookup = cache(partial(ClearanceLookup, world, self._comfort))
        self._start = scenario.start[None, :3]
        self._start_gap = float(self._gaps(self._start)[0])

    def _gaps(self, poses: Array) -> Array:
        world = self._scenario.world
        return np.full(len(poses), np.inf) if world.is_empty else world.gaps(poses)

    def _goals(self, route: Array) -> Array:
        """The poses to end in."""
        goal = self._scenario.goal
        poses = goal.state[None, :3]
        if not goal.fixed[2]:
            yaws = headings(route)[0][-1] + tau * np.arange(_YAWS) / _YAWS
            poses = np.column_stack([poses[:, :2].repeat(_YAWS, axis=0), yaws])
        gaps = self._gaps(poses)
        fits = np.flatnonzero(gaps >= min(self._margin, _KEPT * gaps.max()))
        return np.array(poses[np.unique(np.append(fits[fits % _EVERY == 0], gaps.argmax()))])

    def _off_centre(self, goals: Array) -> Array:
        """The `goals` with added poses before and behind each, which a car at full lock may need."""
        shifts = _OFF_CENTRE * self._scenario.goal.tolerance[0] * np.exp(1j * goals[:, 2])
        moved = np.vstack([goals + np.pad(as_rows(sign * shifts), ((0, 0), (0, 1))) for sign in (1, -1)])
        return np.vstack([goals, moved[self._gaps(moved) > self._margin]])

    def _goals_at(self, route: Array, level: Level) -> Array:
        goals = self._goals(route)
        return self._off_centre(goals) if level == _TIGHT and len(goals) == 1 else goals

    def _searching(
        self,
        route: Array,
        anchors: Array,
        level: Level,
        goals: Array,
        gears: tuple[int, ...],
        first: int,
        patience: int,
    ) -> Generator[int, None, Manoeuvre | None]:
        scenario, robot, length = self._scenario, self._robot, arc_length(route)[-1]
        radius, half_width = level[0] * robot.turning_radius, scenario.world.body.half_width
        moves = Moves(robot, half_width, length, radius, level[1], may_slide=scenario.tuning.sees_aside)
        goal_gap = float(self._gaps(goals).min())
        room = min(_ROOM * self._margin, _KEPT * self._start_gap, _KEPT * goal_gap)
        sense = -1 if goal_gap < min(self._start_gap, self._comfort + robot.turning_radius / 2) else 1
        roots, targets = (self._start, goals) if sense > 0 else (goals, self._start)
        query = Query(
            roots,
            targets,
            HomotopyConstraint(route[::sense], anchors, moves.step),
            self._clearance_lookup(room < ERROR),
            room=max(room, 1e-4),
            comfort=self._comfort,
            gears=gears,
            first_gear=first,
            sense=sense,
            patience=patience + round(_FOR_EACH_STEP * length / moves.step) * (patience > _GLANCE),
            is_urgent=self._is_urgent,
        )
        if (poses := (yield from find_way(scenario.world, moves, query))) is None:
            return None
        poses[:, 2] += tau * np.round((scenario.start[2] - poses[0, 2]) / tau)
        return Manoeuvre(robot, poses)

    def _search(
        self, route: Array, anchors: Array, level: Level, gears: tuple[int, ...], first: int, patience: int
    ) -> Manoeuvre | None:
        search = self._searching(route, anchors, level, self._goals_at(route, level), gears, first, patience)
        try:
            while True:
                self.work += next(search)
        except StopIteration as done:
            found: Manoeuvre | None = done.value
            return found

    def from_here(self, poses: Array | None, gears: tuple[int, ...]) -> Generator[int, None, Manoeuvre | None]:
        """Search by any route from the start to one of the nearby `poses`, or to the goal. Yields the work done."""
        if poses is None:
            poses = self._goals(self._scenario.route(self._scenario.start[None]))
        elif not len(poses := poses[self._gaps(poses) > _ROOM * self._margin]):
            return None
        route, anchors = np.vstack([self._start[:, :2], poses[:1, :2]]), np.zeros((0, 2))
        for level in (_GENTLE, _TIGHT):
            if found := (yield from self._searching(route, anchors, level, poses, gears, 0, _CURIOSITY)):
                return found
        return None

    def gradually(
        self, route: Array, gears: tuple[int, ...], keenly: bool = False, keeps_homotopy: bool = True
    ) -> Generator[int, None, Manoeuvre | None]:
        """Search for the first manoeuvre that `along` or `keenly` would find. Yields the work done, in poses."""
        anchors = self._scenario.world.anchors[: None if keeps_homotopy else 0]
        for level in _keen_levels(keeps_homotopy) if keenly else self._quick_levels:
            goals, patience = self._goals_at(route, level), _PATIENCE if keenly else _CURIOSITY
            if found := (yield from self._searching(route, anchors, level, goals, gears, 0, patience)):
                return found
        return None

    def along(self, route: Array, gears: tuple[int, ...], with_others: bool) -> list[Manoeuvre]:
        """The manoeuvres that a short search finds: one, or `with_others` all that differ, the quickest first."""
        anchors = self._scenario.world.anchors
        for level in self._quick_levels:
            if best := self._search(route, anchors, level, gears, 0, _CURIOSITY):
                others = self._others(route, anchors, level, best) if with_others and len(gears) > 1 else ()
                return _distinct([best, *filter(None, others)])
        return []

    def keenly(self, route: Array, gears: tuple[int, ...], keeps_homotopy: bool = True) -> Iterator[Manoeuvre]:
        """The manoeuvres of long searches, each finer than the last. Without `keeps_homotopy`, any route will do."""
        anchors = self._scenario.world.anchors[: None if keeps_homotopy else 0]
        for level in _keen_levels(keeps_homotopy):
            if found := self._search(route, anchors, level, gears, 0, _PATIENCE):
                yield found

    @property
    def _quick_levels(self) -> Sequence[Level]:
        return _DOUBTED if self._is_doubted else [_USUAL]

    @property
    def _is_doubted(self) -> bool:
        return bool(self._robot.turning_radius) and self._scenario.tuning.steering_share < 1

    def _others(self, route: Array, anchors: Array, level: Level, best: Manoeuvre) -> Iterator[Manoeuvre | None]:
        """Alternatives to `best`: in each gear alone, and for a car beginning in each gear."""
        for gear in (FORWARDS, BACKWARDS):
            if best.gears.order != (gear,):
                found = self._search(route, anchors, level, (gear,), 0, _CURIOSITY)
                if self._robot.turning_radius and not self._is_doubted:
                    tight = self._search(route, anchors, _TIGHT, (gear,), 0, _GLANCE)
                    found = tight if tight and (not found or 2 * tight.length < found.length) else found
                yield found
            if self._robot.turning_radius and len(best.gears.order) > 1:
                yield self._search(route, anchors, level, (FORWARDS, BACKWARDS), gear, _CURIOSITY)


def _keen_levels(keeps_homotopy: bool) -> Sequence[Level]:
    return (_USUAL, _TIGHT) if keeps_homotopy else (_SWEEPING, _USUAL)


def _distinct(found: Sequence[Manoeuvre]) -> list[Manoeuvre]:
    """The manoeuvres, quickest first, without those that are like a quicker one or only add cusps to it."""
    kept: list[Manoeuvre] = []
    for one in sorted(found, key=lambda one: one.seconds):
        apart = cusps_apart(one.robot.turning_radius)
        if not any(one.gears.apart_from(other.gears) <= apart or one.gears.adds_to(other.gears) for other in kept):
            kept.append(one)
    return kept
