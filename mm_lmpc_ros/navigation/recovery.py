"""A manoeuvre for a robot that is stuck where no small change of its plan helps."""

from collections.abc import Callable, Generator, Sequence

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length
from mm_lmpc_ros.dynamics.gears import BACKWARDS, FORWARDS
from mm_lmpc_ros.dynamics.names import YAW
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.hull.reference import Reference
from mm_lmpc_ros.navigation.pose_progress import PoseProgressChecker
from mm_lmpc_ros.perception.seen_world import SeenWorld
from mm_lmpc_ros.perception.tracked_obstacle import TrackedObstacle
from mm_lmpc_ros.planning.manoeuvre import Manoeuvre
from mm_lmpc_ros.planning.manoeuvring import Manoeuvring
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.world import World

# Each progress checker's radius (m), time (s) and top speed (m/s). In a slow cusp a robot moves as little as at rest.
_STANDING, _DITHERING = (0.04, 0.8, 0.06), (0.2, 3.0, np.inf)
_NAVIGATING = 3.7  # s of further waiting with a laser, since the replanner has its turn first
_LEAST_SIZE = 0.5  # m, the least value of the turning radius plus the outer radius
_WORK = 120  # poses that the search may expand, for each second of driving
_REJOINING = np.array([1.0, 1.5, 2.0, 3.0])  # where it may rejoin the route, in turning radius plus outer radius
_CROWDED = 2.5  # m to a tracked obstacle, within which the robot may just be waiting for it
_FACING = 0.3  # m straight ahead, within which a static obstacle is the likelier cause
_SLOWER, _SETTLING = 1.3, 1.0  # times slower than the cautious pace, and s for which the last pose is held


class Recovery:
    """The recovery behaviour: it detects a stall, searches for a manoeuvre, and holds that as the reference `way`.

    A car cannot slide into a goal that it has stopped beside, and a cart may have to back out of a corner. The search
    does a little at each step. It leads to the goal if that is near, or else back onto the route.
    """

    def __init__(self, scenario: Scenario, scales: Array) -> None:
        robot = scenario.system.model.robot
        assert robot is not None
        self._scenario, self._robot = scenario, robot
        self._scales = np.minimum(scales, np.where(np.arange(len(scales)) < 2, scenario.goal.tolerance / 2, np.inf))
        self._size = max(robot.turning_radius + scenario.world.body.outer_radius, _LEAST_SIZE)
        slides_blind = robot.sideways_axis and not scenario.tuning.sees_aside
        self._is_nimble = not (robot.turning_radius or scenario.world.footprint or slides_blind)
        kinds = [_DITHERING] if self._is_nimble else [_STANDING, _DITHERING]
        self._checkers = [PoseProgressChecker(scenario, *kind) for kind in kinds]
        self._search: Generator[int, None, Manoeuvre | None] | None = None
        self.way: Reference | None = None

    def advance(
        self,
        state: Array,
        steps: int,
        world: World,
        tracks: Sequence[TrackedObstacle],
        way_ahead: Callable[[Array], Array],
    ) -> Trajectory | None:
        """Advance by `steps` control periods. Returns an initial guess for the MPC when a manoeuvre begins."""
        has_a_laser = isinstance(world, SeenWorld)
        if has_a_laser and self._is_nimble:  # such a robot can follow any detour of the replanner
            return None
        is_crowded = any(abs(track.place - complex(*state[:2])) < _CROWDED for track in tracks)
        is_crowded = is_crowded and (self.way is not None or not self._faces_something(state, world))
        for checker in self._checkers:
            checker.watch(state, steps * self._robot.dt)
        overdue = max(checker.overdue for checker in self._checkers)
        if self.way:
            self.way.advance(state, steps)
            if self.way.ends_within(0) or overdue > 2 * _SETTLING:
                self.way = None
                self._begin_anew(state)
        elif is_crowded or overdue <= _NAVIGATING * has_a_laser:
            self._search = None
        elif not self._search:
            self._search = self._searching(state, world, way_ahead(state))
        if is_crowded:
            self._begin_anew(state)
        return self._searched(self._search, state) if self._search else None

    def _faces_something(self, state: Array, world: World) -> bool:
        """Whether a static obstacle is just ahead, so that the robot would be stuck even if everyone left."""
        pose = self._scenario.poses(state[None])
        ahead = pose.copy()
        ahead[0, :2] += _FACING * np.array([np.cos(state[YAW]), np.sin(state[YAW])])
        return bool(world.clearance(np.vstack([pose, ahead]))[0] < 0)

    def _begin_anew(self, state: Array) -> None:
        for checker in self._checkers:
            checker.begin_anew(state)

    def _searching(self, state: Array, world: World, ahead: Array) -> Generator[int, None, Manoeuvre | None]:
        scenario, distance = self._scenario.with_task(start=state).in_world(world), arc_length(ahead[:, :2])
        may_reverse = self._robot.max_reverse_speed and scenario.tuning.sees_behind
        gears = (FORWARDS, BACKWARDS) if may_reverse else (FORWARDS,)
        is_near_the_goal = distance[-1] < _REJOINING[-1] * self._size
        steps = np.minimum(np.searchsorted(distance, _REJOINING * self._size), len(ahead) - 1)
        poses = None if is_near_the_goal and not scenario.task.line else ahead[steps, :3]
        return Manoeuvring(scenario, scenario.tuning.margin, is_urgent=True).from_here(poses, gears)

    def _searched(self, search: Generator[int, None, Manoeuvre | None], state: Array) -> Trajectory | None:
        work = 0
        try:
            while work < _WORK * self._robot.dt:
                work += next(search)
        except StopIteration as done:
            self._search = None
            self._begin_anew(state)
            if done.value:
                poses = done.value.paced(_SLOWER, ends_moving=False)
                poses = np.pad(poses, ((0, round(_SETTLING / self._robot.dt)), (0, 0)), "edge")
                run = self._scenario.system.through(poses, self._robot.dt)
                self.way = Reference(self._scenario, run.states, self._scales)
                return run
        return None
