"""The different ways in which a robot can drive a route: forwards, backwards, and with cusps."""

from collections.abc import Iterator, Sequence
from math import tau

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, as_rows, headings
from mm_lmpc_ros.dynamics.gears import BACKWARDS, FORWARDS, cusps_apart
from mm_lmpc_ros.dynamics.models.robot import RobotModel
from mm_lmpc_ros.seeds.lattice import Query, find_way
from mm_lmpc_ros.seeds.leash import Leash
from mm_lmpc_ros.seeds.manoeuvre import Manoeuvre
from mm_lmpc_ros.seeds.moves import Moves
from mm_lmpc_ros.task.scenario import Scenario

# Each search has a car's turning radius, in its least, and a fineness. They are tried in turn.
_USUAL, _TIGHT, _SWEEPING = (1.2, 1.0), (1.02, 2.0), (1.2, 0.4)
_DOUBTED = ((2.2, 1.5), (1.5, 1.0))  # for a car that may steer less than it is told
_PATIENCE, _CURIOSITY, _GLANCE = 12_000, 1500, 1  # poses: for a first way, for another, and for a tighter one besides
_FOR_EACH_STEP = 25  # further poses, for each step of the route
_ROOM, _COMFORT = 0.45, 0.1  # the share of the margin that a way must keep, and the m more that it would rather
_KEPT = 0.8  # share of the gap at the start and at the goal that may be asked for in between
_YAWS, _EVERY = 360, 15  # that are tested where the goal leaves it free, and of which every so many are aimed at
_OFF_CENTRE = 0.5  # share of the goal's tolerance, by which a tight way may end beside its middle


class Manoeuvring:
    """For one robot and task. `work` counts the poses that its searches have tried."""

    def __init__(self, scenario: Scenario, margin: float) -> None:
        robot, world = scenario.system.model.robot, scenario.world
        assert robot is not None
        self._scenario, self._margin, self.work = scenario, margin, 0
        self._robot: RobotModel = robot
        self._start = scenario.start[None, :3]
        self._start_gap = np.inf if world.is_empty else float(world.gaps(self._start)[0])

    def _goals(self, route: Array) -> tuple[Array, float]:
        """The poses to end in, and their least gap."""
        goal, world = self._scenario.goal, self._scenario.world
        poses = goal.state[None, :3]
        if not goal.fixed[2]:
            yaws = headings(route)[0][-1] + tau * np.arange(_YAWS) / _YAWS
            poses = np.column_stack([poses[:, :2].repeat(_YAWS, axis=0), yaws])
        gaps = np.full(len(poses), np.inf) if world.is_empty else world.gaps(poses)
        fits = np.flatnonzero(gaps >= min(self._margin, _KEPT * gaps.max()))
        chosen = np.unique(np.append(fits[fits % _EVERY == 0], gaps.argmax()))
        return poses[chosen], float(gaps[chosen].min())

    def _off_centre(self, goals: Array) -> Array:
        """With poses before and behind each, which a car at full lock may need."""
        shifts = _OFF_CENTRE * self._scenario.goal.tolerance[0] * np.exp(1j * goals[:, 2])
        moved = np.vstack([goals + np.pad(as_rows(sign * shifts), ((0, 0), (0, 1))) for sign in (1, -1)])
        world = self._scenario.world
        return np.vstack([goals, moved if world.is_empty else moved[world.gaps(moved) > self._margin]])

    def _search(
        self,
        route: Array,
        anchors: Array,
        level: tuple[float, float],
        gears: tuple[int, ...],
        first: int,
        patience: int,
    ) -> Manoeuvre | None:
        scenario, robot, length = self._scenario, self._robot, arc_length(route)[-1]
        moves = Moves(robot, scenario.world.body.half_width, length, level[0] * robot.turning_radius, level[1])
        goals, goal_gap = self._goals(route)
        goals = self._off_centre(goals) if level == _TIGHT and len(goals) == 1 else goals
        comfort = max(self._margin, scenario.tuning.route_room) + _COMFORT
        sense = -1 if goal_gap < min(self._start_gap, comfort + robot.turning_radius / 2) else 1
        roots, targets = (self._start, goals) if sense > 0 else (goals, self._start)
        query = Query(
            roots,
            targets,
            Leash(route[::sense], anchors, moves.step),
            room=min(_ROOM * self._margin, _KEPT * self._start_gap, _KEPT * goal_gap),
            comfort=comfort,
            gears=gears,
            first_gear=first,
            sense=sense,
            patience=patience + round(_FOR_EACH_STEP * length / moves.step) * (patience > _GLANCE),
        )
        search = find_way(scenario.world, moves, query)
        try:
            while True:
                self.work += next(search)
        except StopIteration as done:
            if done.value is None:
                return None
            poses = done.value
            poses[:, 2] += tau * np.round((scenario.start[2] - poses[0, 2]) / tau)
            return Manoeuvre(robot, poses)

    def rounds(
        self, route: Array, gears: tuple[int, ...], keen: bool, leashed: bool = True
    ) -> Iterator[list[Manoeuvre]]:
        """Lists of manoeuvres that differ, the quickest first. Each further list comes from a finer search.

        Unless it is `keen`, it gives up sooner, and looks for fewer kinds. Off the leash, any route will do.
        """
        anchors, is_doubted = self._scenario.world.anchors[: None if leashed else 0], self._is_doubted
        levels = [*_DOUBTED * is_doubted, _USUAL, _TIGHT] if leashed else [_SWEEPING, _USUAL]
        for level in levels if keen else levels[: 1 + is_doubted]:
            if not (best := self._search(route, anchors, level, gears, 0, _PATIENCE if keen else _CURIOSITY)):
                continue
            found = [best]
            if keen and len(gears) > 1:
                found += filter(None, self._others(route, anchors, level, best))
            yield _distinct(found)

    @property
    def _is_doubted(self) -> bool:
        return bool(self._robot.turning_radius) and self._scenario.tuning.steering_share < 1

    def _others(
        self, route: Array, anchors: Array, level: tuple[float, float], best: Manoeuvre
    ) -> Iterator[Manoeuvre | None]:
        """In each gear alone, and for a car beginning in each."""
        for gear in (FORWARDS, BACKWARDS):
            if best.gears.order != (gear,):
                found = self._search(route, anchors, level, (gear,), 0, _CURIOSITY)
                if self._robot.turning_radius and not self._is_doubted:
                    tight = self._search(route, anchors, _TIGHT, (gear,), 0, _GLANCE)
                    found = tight if tight and (not found or 2 * tight.length < found.length) else found
                yield found
            if self._robot.turning_radius and len(best.gears.order) > 1:
                yield self._search(route, anchors, level, (FORWARDS, BACKWARDS), gear, _CURIOSITY)


def _distinct(found: Sequence[Manoeuvre]) -> list[Manoeuvre]:
    """Without those that are like a quicker one, or only add cusps to it."""
    kept: list[Manoeuvre] = []
    for one in sorted(found, key=lambda one: one.seconds):
        apart = cusps_apart(one.robot.turning_radius)
        if not any(one.gears.apart_from(other.gears) <= apart or one.gears.adds_to(other.gears) for other in kept):
            kept.append(one)
    return kept
