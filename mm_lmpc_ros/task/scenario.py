"""What a controller may know of a scenario file: the robot, the site and the task."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.files.yaml_file import KeyLines
from mm_lmpc_ros.task.ends import goal_at
from mm_lmpc_ros.task.goal import Goal, GoalTolerance
from mm_lmpc_ros.task.robot import Robot
from mm_lmpc_ros.task.site import Site
from mm_lmpc_ros.task.task import Task
from mm_lmpc_ros.task.tour import GoalPose
from mm_lmpc_ros.task.tuning import Tuning
from mm_lmpc_ros.world.world import World


@dataclass(frozen=True, eq=False)
class Scenario:
    """The robot, the site, the task and the tuning, without the simulation's ground truth."""

    robot: Robot
    site: Site
    task: Task
    tuning: Tuning
    file: KeyLines  # for errors that name a line

    # The four members that nearly every equation needs.

    @property
    def system(self) -> System:
        return self.robot.system

    @property
    def world(self) -> World:
        return self.site.world

    @property
    def start(self) -> Array:
        return self.task.start

    @property
    def goal(self) -> Goal:
        return self.task.goal

    def without_simulation(self) -> "Scenario":
        """A copy from which nothing leads to a plant's parameters or to unmapped obstacles."""
        return Scenario(self.robot, self.site, self.task, self.tuning, self.file)

    def with_task(self, **changes: Any) -> Self:
        return replace(self, task=replace(self.task, **changes))

    def with_tuning(self, **changes: Any) -> Self:
        return replace(self, tuning=replace(self.tuning, **changes))

    def in_world(self, world: World) -> Self:
        return replace(self, site=replace(self.site, world=world))

    def on_leg(self, leg: int | None) -> Self:
        """The scenario of a tour's leg. At a stop without a yaw, the robot faces straight away from the stop before."""
        tour = self.task.tour
        if tour is None or leg is None:
            return self
        first, last = tour.ends(leg)
        before, origin = tour.stops[first - 1], tour.stops[first]
        yaw = np.arctan2(origin.y - before.y, origin.x - before.x) if origin.yaw is None else origin.yaw
        start = np.pad([origin.x, origin.y, yaw], (0, self.system.nx - 3)) if first else self.task.home
        return self.with_task(start=start, goal=goal_at(tour.stops[last], self.system, self.task.tolerance), leg=leg)

    def on_trip(self, start: Array, goal: GoalPose, number: int | None = None) -> Self:
        """The scenario of one trip to any goal, from rest in the pose `start`."""
        state = np.pad(start[:3], (0, self.system.nx - 3))
        return self.with_task(start=state, goal=goal_at(goal, self.system, self.task.tolerance), leg=number)

    def from_state(self, state: Array) -> Self:
        """The same task, begun in `state`. A measured state may be a little outside the model's limits."""
        return self.with_task(start=np.clip(state, self.system.x_low, self.system.x_high))

    def about_the_start(self, distance: float, angle: float | None, speed: float) -> Goal:
        """The states at rest near the start, within m, rad and m/s. Yaw is free if `angle` or the stop's is None."""
        target = {name: self.system.named(self.start)[name] for name in ("x", "y", "yaw")} | {"v": 0.0}
        if tour := self.task.tour:
            target["yaw"] = tour.stops[tour.ends(self.task.leg or 0)[0]].yaw
        if angle is None or target["yaw"] is None:
            del target["yaw"]
        tolerance = GoalTolerance(position=distance, yaw=angle, speed=speed, state=self.task.tolerance.state)
        return Goal(
            self.system, {self.system.states.index(name): value for name, value in target.items()}, tolerance, 0.0
        )

    def needs_identification(self, real: bool) -> bool:
        """Whether the vehicle's physics is identified from its runs, rather than declared."""
        return bool(self.system.model.robot and self.robot.is_unknown(real) and self.tuning.terminal_set == "hull")

    def path(self, states: Array) -> Array:
        """The positions of `states`."""
        return states[..., self.system.position]

    def poses(self, states: Array) -> Array:
        """The positions of `states`, with the yaw if the robot has a footprint: what `World` checks for contact."""
        return states[..., self.system.position + self.system.angles * bool(self.world.footprint)]

    def route(self, states: Array) -> Array:
        """The path of a whole run, with ends that are the same for every run."""
        end = [] if self.goal.position is None else [self.goal.position]
        return np.vstack([self.path(self.start), self.path(states), *end])


def why_no_laser(scenario: Scenario) -> str:
    """In words, why the task cannot be driven with a laser; empty if it can."""
    if not (scenario.system.model.robot and scenario.tuning.terminal_set == "hull"):
        return "a laser needs a unicycle, bicycle or omni, with the hull terminal set"
    if not scenario.world.body.half_width:
        return "a laser needs model.radius or model.footprint, or the robot would aim between two beams"
    return "" if scenario.goal.position is not None else "a laser needs both coordinates of the goal's position"
