"""A manoeuvre for a robot that is stuck where no small change of its plan helps."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import replace

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length
from mm_lmpc_ros.control.hull.reference import Reference
from mm_lmpc_ros.dynamics.gears import BACKWARDS, FORWARDS
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.seeds.manoeuvre import Manoeuvre
from mm_lmpc_ros.seeds.manoeuvring import Manoeuvring
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.body import sweeps_of
from mm_lmpc_ros.world.mover import Mover
from mm_lmpc_ros.world.seen_world import SeenWorld
from mm_lmpc_ros.world.world import World

_STILL = 0.04  # m, besides the noise, within which a robot that stands stays
_PATIENCE, _PATIENCE_BY_SIGHT = 0.8, 4.5  # s of standing; a navigator has its turn first
_WORK = 120  # poses of the search, for each second
_REJOINING = np.array([1.0, 1.5, 2.0, 3.0])  # times its turning radius and its size, along the way ahead
_CROWDED = 2.5  # m to a mover, which may be what it stands for
_SLOWER, _SETTLING = 1.3, 1.0  # times the cautious pace, and s for which the last pose is aimed at


class Recovery:
    """A car cannot slide into a goal that it has stopped beside, and a cart may have to back out of a corner.

    So it searches, a little at each step, for a way to the goal if that is near, or else back onto its way.
    """

    def __init__(self, scenario: Scenario, scales: Array) -> None:
        robot = scenario.system.model.robot
        assert robot is not None
        self._scenario, self._robot = scenario, robot
        self._scales = np.minimum(scales, np.where(np.arange(len(scales)) < 2, scenario.goal.tolerance / 2, np.inf))
        self._size = robot.turning_radius + scenario.world.body.outer_radius
        # s, until even a robot that has just been told to go has got anywhere
        lateness = scenario.spec.simulation.command_delay + robot.lag
        self._setting_off = lateness + np.sqrt(2 * _STILL / robot.max_acceleration)
        self._stands_at, self._stood_for = np.zeros(0), 0.0
        self._search: Generator[int, None, Manoeuvre | None] | None = None
        self.way: Reference | None = None

    def advance(
        self, state: Array, steps: int, world: World, movers: Sequence[Mover], way_ahead: Callable[[Array], Array]
    ) -> Trajectory | None:
        """Returns a guess when a manoeuvre begins."""
        is_crowded = any(abs(mover.place - complex(*state[:2])) < _CROWDED for mover in movers)
        if is_crowded or self._has_moved(state):
            self._stands_at, self._stood_for, self._search = state, 0.0, None
        self._stood_for += steps * self._robot.dt
        if self.way:
            self.way.advance(state, steps)
            if self.way.ends_within(0) or self._stood_for > self._setting_off + _PATIENCE + 2 * _SETTLING:
                self.way, self._stood_for = None, 0.0
        elif self._search:
            return self._searched(self._search)
        elif self._stood_for - self._setting_off > (_PATIENCE_BY_SIGHT if isinstance(world, SeenWorld) else _PATIENCE):
            self._search = self._searching(state, world, way_ahead(state))
        return None

    def _has_moved(self, state: Array) -> bool:
        if not len(self._stands_at):
            return True
        moved = sweeps_of(np.array([self._stands_at, state])[:, :3], self._scenario.world.body.swing)[0]
        return bool(moved > _STILL + self._scenario.noise[0])

    def _searching(self, state: Array, world: World, ahead: Array) -> Generator[int, None, Manoeuvre | None]:
        scenario, distance = replace(self._scenario, start=state, world=world), arc_length(ahead[:, :2])
        may_reverse = self._robot.max_reverse_speed and scenario.tuning.sees_behind
        gears = (FORWARDS, BACKWARDS) if may_reverse else (FORWARDS,)
        is_near_the_goal = distance[-1] < _REJOINING[-1] * self._size and scenario.goal.position is not None
        steps = np.minimum(np.searchsorted(distance, _REJOINING * self._size), len(ahead) - 1)
        poses = None if is_near_the_goal and not scenario.line else ahead[steps, :3]
        return Manoeuvring(scenario, scenario.tuning.margin, is_urgent=True).from_here(poses, gears)

    def _searched(self, search: Generator[int, None, Manoeuvre | None]) -> Trajectory | None:
        work = 0
        try:
            while work < _WORK * self._robot.dt:
                work += next(search)
        except StopIteration as done:
            self._search, self._stood_for = None, 0.0
            if done.value:
                poses = done.value.paced(_SLOWER, ends_moving=False)
                poses = np.pad(poses, ((0, round(_SETTLING / self._robot.dt)), (0, 0)), "edge")
                run = self._scenario.system.through(poses, self._robot.dt)
                self.way = Reference(self._scenario, run.states, self._scales)
                return run
        return None
