"""The replanner, which finds a detour for a robot whose route is blocked."""

from collections.abc import Generator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, as_rows, wrap
from mm_lmpc_ros.dynamics.gears import BACKWARDS
from mm_lmpc_ros.dynamics.names import SPEED, YAW
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.navigation.route import Blockage, Route
from mm_lmpc_ros.navigation.route_progress import RouteProgressChecker
from mm_lmpc_ros.perception.scene import of_this_drive
from mm_lmpc_ros.perception.seen_world import SeenWorld
from mm_lmpc_ros.planning.detour import Request, find_detour
from mm_lmpc_ros.planning.elastic_band import SPACING
from mm_lmpc_ros.planning.speed_profile import paced
from mm_lmpc_ros.safety.laser_speeds import LaserSpeeds

_WORK = 80_000  # cells of the search, for each second of driving: about a tenth of a core
_LOOK_AHEAD, _LOOK_AHEAD_TIME = 8.0, 3.0  # m of route that are checked, or s at the allowed speed if that is more
_SHORT_OF = 0.25  # m before a blockage, at which the robot stops
_LEAD = 0.6  # s for which a detour keeps to the robot's present heading
_WORTH_A_WAIT = 4.0  # s that a detour must add, for the robot to wait first
_WAIT = 2.0  # s of waiting before a long detour, and between fruitless searches
_STANDING = 0.15  # m/s, below which the robot stands
_ASKEW, _JOINING = 0.8, 0.5  # rad to the detour's first stretch of so many m, beyond which the robot stops first
_WORTH_LEAVING = 2.0  # times the time that a crowd has cost so far, which a way round it may add
_NEARLY_THERE = 0.5  # m from the route's end, within which standing is no stall
_TURNING_ROOM = 1.6  # turning radii that a car needs before something wide, with its margin and lock to spare


@dataclass(frozen=True, eq=False)
class _Detour:
    """A path round a blockage, and where it rejoins the route."""

    points: Array  # m, as x + iy
    rejoins_at: float  # m along the route
    gear: int  # that of the route where it is blocked

    def from_beside(self, place: complex) -> Array:
        """The path from its point nearest to `place`, as rows of x and y, m."""
        nearest = int(np.abs(self.points[: round(3.0 / SPACING)] - place).argmin())
        return as_rows(self.points[min(nearest, len(self.points) - 2) :])


_Search = Generator[int, None, _Detour | None]


def _heading(state: Array, gear: int) -> float:
    return float(state[YAW] + np.pi * (gear == BACKWARDS))


class Replanner:
    """An incremental detour planner. It does a bounded share of its search after each step, so no command waits.

    A short detour is taken on the move. Before a long one the robot stops, and waits for the way to clear.
    Only obstacles seen in this drive block a route, so the robot finds out whether remembered ones are still there.
    """

    def __init__(self, system: System, run: Trajectory) -> None:
        assert system.model.robot is not None
        self._system, self._robot, self._route = system, system.model.robot, Route(run)
        self._off_until = 0.0  # m along the route, where the latest detour ends
        self._search: _Search | None = None
        self._shunned: list[complex] = []
        self._must_stand = False  # the robot must stop before the next search
        self._wait = 0.0  # s for which it must still stand
        self._has_waited = False
        self._pause = 0.0  # s until the next search, after one that found nothing
        self._progress = RouteProgressChecker(system.dt)

    def follow(self, run: Trajectory) -> Trajectory | None:
        """Switch to a `run` that begins beside the robot. Returns it joined to an unfinished detour, or None."""
        old, self._route, self._search = self._route, Route(run), None
        self._progress.begin_anew()
        if (left := self._off_until - old.reached) <= 0:
            self._off_until = 0.0
            return None
        rest, later = old.after(old.reached), old.after(self._off_until)
        rejoins_at = self._route.beside(complex(*later.states[0, :YAW]), 0.0, 1.5 * left + 1.0)
        self._begin(rest.window(0, len(rest) - len(later)), self._route.after(rejoins_at))
        return self._route.run

    @property
    def is_busy(self) -> bool:
        """Whether the replanner searches for a detour, or holds the robot until it has one."""
        return self._search is not None or self._must_stand

    def stand_by(self, laser: LaserSpeeds, state: Array) -> None:
        """Drop the search and lift its limits. To be called instead of `step` during a recovery manoeuvre."""
        self._route.advance(complex(*state[:YAW]))
        self._search, self._must_stand, self._progress.stalled_for, laser.stop_within = None, False, 0.0, np.inf
        laser.turning_room = 0.0

    def step(self, laser: LaserSpeeds, state: Array, allowed: Mapping[str, float]) -> Trajectory | None:
        """Check the route, set the laser's stopping distance and search on, once a period. Returns any new run."""
        state = state[: self._system.nx]
        if laser.scene.seen is None:
            return None
        route, place, dt = self._route, complex(*state[:YAW]), self._system.dt
        route.advance(place)
        laser.turning_room = _TURNING_ROOM * self._robot.turning_radius
        blockage = self._blockage(laser, place, max(_LOOK_AHEAD, _LOOK_AHEAD_TIME * allowed["v"]))
        if blockage is None:
            self._search, self._must_stand, self._has_waited, laser.stop_within = None, False, False, np.inf
            if (
                laser.scene.tracks and self._robot.turning_radius
            ):  # a car that dodged past its goal might never get back
                laser.stop_within = abs(route.end - place) + _SHORT_OF
            return None

        if self._must_stand and abs(self._system.velocity(state)) < _STANDING:
            self._wait -= dt
        before_it = np.inf if blockage.may_pass else blockage.first - route.reached - _SHORT_OF
        laser.stop_within = 0.0 if self._must_stand else before_it
        self._pause -= dt
        if self._search is None and self._pause <= 0 and not (self._must_stand and self._wait > 0):
            self._search = self._searching(laser, blockage, state)
        if detour := self._searched():
            return self._taken(detour, blockage, laser, state, allowed)
        return None

    def _blockage(self, laser: LaserSpeeds, place: complex, ahead: float) -> Blockage | None:
        """The blockage within `ahead`, m: a static obstacle, a crowd that has delayed the robot, or another stall."""
        route, progress, world = self._route, self._progress, laser.scene.confirmed
        progress.watch(
            route.reached, place, laser.scene.tracks, self._must_stand or abs(route.end - place) < _NEARLY_THERE
        )
        progress.watch_the_plan(laser.is_cornered)
        found = route.blockage(world, route.reached, route.reached + ahead)
        if found is None and progress.is_stalled:
            return Blockage(route.reached + _SHORT_OF, route.reached + _SHORT_OF)
        if found is None and (crowd := progress.crowd(place, world.body.outer_radius)):
            found = route.blockage(SeenWorld(world.mapped, crowd), route.reached, route.reached + ahead)
            return found and replace(found, may_pass=True)
        return found

    def _searched(self) -> _Detour | None:
        work = 0
        try:
            while self._search and work < _WORK * self._system.dt:
                work += next(self._search)
        except StopIteration as done:
            detour: _Detour | None = done.value
            self._search = None
            if detour is None:  # the robot drives up to the blockage, where it sees more
                self._shunned, self._pause, self._must_stand, self._progress.stalled_for = [], _WAIT, False, 0.0
            return detour
        return None

    def _searching(self, laser: LaserSpeeds, blockage: Blockage, state: Array) -> _Search:
        """The search for a detour. If remembered obstacles leave none, it ignores them, so the robot goes to check.

        If there is none round a crowd, the detour crosses it where the gaps in time are longest.
        """
        route, progress, world = self._route, self._progress, laser.scene.everything
        if progress.is_stalled:  # the first time, setting off afresh may do
            self._shunned += list(route.at(np.array([route.reached + _SHORT_OF]))) * bool(progress.stalls)
            progress.stalls += 1
        crowd = progress.crowd(complex(*state[:YAW]), world.body.outer_radius)
        fresh = of_this_drive(world.cloud)
        clouds = [world.cloud + crowd]
        if laser.scene.scan and len(fresh) < len(world.cloud):
            clouds.append(fresh + crowd)
        if len(crowd):
            clouds.append(world.cloud + progress.thick_of(crowd))
        for cloud in clouds:
            if detour := (yield from self._way_round(SeenWorld(world.mapped, cloud), blockage, state)):
                return detour
        return None

    def _way_round(self, world: SeenWorld, blockage: Blockage, state: Array) -> _Search:
        route, shunned = self._route, list(self._shunned)
        gear = route.gear_at(blockage.first)
        ahead, heading = np.arange(0, _LEAD * max(gear * state[SPEED], 0.0) + 1e-9, SPACING), _heading(state, gear)
        lead = complex(*state[:YAW]) + ahead * np.exp(1j * heading)
        lead = lead[: max(int(np.append(world.border_gaps(lead) < SPACING, True).argmax()) - 2, 1)]
        while len(ends := route.ways_back(world, blockage)):
            targets, rest = route.at(ends), ends[-1] - ends
            request = Request(lead, heading, self._robot.turning_radius, targets, rest, np.array(shunned, complex))
            if not (found := (yield from find_detour(world, request))):
                break
            points, target = found
            check = Route(Trajectory(as_rows(points), np.zeros((len(points) - 1, 0))))
            if not (closed := check.blockage(world, 0.0, check.length)):
                return _Detour(points, ends[target], gear)
            if (bottleneck := complex(check.at(np.array([closed.first]))[0])) in shunned:
                break
            shunned.append(bottleneck)  # the grid took it for wider than it is
        return None

    def _taken(
        self,
        detour: _Detour,
        blockage: Blockage,
        laser: LaserSpeeds,
        state: Array,
        allowed: Mapping[str, float],
    ) -> Trajectory | None:
        route, path = self._route, detour.from_beside(complex(*state[:YAW]))
        onward = path[min(round(_JOINING / SPACING), len(path) - 1)] - path[0]
        is_askew = (
            abs(wrap(np.arctan2(onward[1], onward[0]) - _heading(state, detour.gear))) > _ASKEW
            and abs(self._system.velocity(state)) > _STANDING
        )
        added = (arc_length(path)[-1] - (detour.rejoins_at - route.reached)) / allowed["v"]
        if blockage.may_pass and added > _WORTH_LEAVING * self._progress.yielded_for:
            self._pause = _WAIT
            return None
        should_wait = added > _WORTH_A_WAIT and not (self._has_waited or blockage.may_pass)
        if should_wait or (is_askew and not self._must_stand):
            self._must_stand, self._has_waited = True, True
            self._wait = _WAIT if should_wait else self._system.dt
            return None
        later = route.after(detour.rejoins_at)
        self._begin(paced(self._system, allowed, path, state, abs(later.states[0, SPEED]), detour.gear), later)
        self._must_stand, self._has_waited, laser.stop_within = False, False, np.inf
        return self._route.run

    def _begin(self, detour: Trajectory, later: Trajectory) -> None:
        states = self._system.unwrapped(np.vstack([detour.states[:-1], later.states]))
        self._route = Route(Trajectory(states, np.vstack([detour.inputs, later.inputs])))
        self._progress.begin_anew()
        self._off_until = self._route.length - Route(later).length
