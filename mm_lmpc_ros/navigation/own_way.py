"""A path from anywhere to where the robot's next run begins, at the pace of a first run, and forwards if possible."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mm_lmpc_ros.arrays import Array, place_text
from mm_lmpc_ros.dynamics.models.base import ModelSpec
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.errors import InputError, NoWay
from mm_lmpc_ros.estimation.envelope import first_speed
from mm_lmpc_ros.planning.planner import plan_seeds
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.task.tuning import hull_horizon
from mm_lmpc_ros.world.contact import why_touching

_NEAR, _ALIGNED = 0.03, 0.05  # m and rad, the tolerances that the drive aims for, unless the goal's are tighter


def own_way(scenario: Scenario, leg: int | None, state: Array) -> tuple[Scenario, Trajectory]:
    """The scenario for a drive from `state` to the start of `leg`, and a guide for it. Raises NoWay."""
    system, here = scenario.system, scenario.path(state)
    if scenario.world.first_contact(pose := scenario.poses(np.array([state, state]))) is not None:
        raise NoWay(
            f"at {place_text(here)} the robot touches something on its map: {why_touching(scenario.world, pose[0])}"
        )
    robot = system.model.robot
    assert robot is not None
    # A seed cruises at half of the top speed.
    speed = min(2 * first_speed(robot.top_speed), robot.max_speed)
    for reverse_speed in dict.fromkeys((0.0, min(speed, robot.max_reverse_speed))):
        task = _task(
            scenario, leg, state, scenario.robot.spec.changed(max_speed=speed, max_reverse_speed=reverse_speed)
        )
        with suppress(InputError):
            return task, plan_seeds(task)[0]
    raise NoWay(f"found no way from {place_text(here)} to {place_text(task.path(task.goal.state))}")


def _task(scenario: Scenario, leg: int | None, state: Array, slow: ModelSpec) -> Scenario:
    system = System(slow.build(scenario.robot.actuator_lag, scenario.file.path))
    horizon, tuning = hull_horizon(system.model), scenario.tuning.for_an_unknown_robot(scenario.robot)
    near, aligned = min(_NEAR, scenario.goal.tolerance[0]), min(_ALIGNED, scenario.task.tolerance.yaw or _ALIGNED)
    return replace(
        scenario,
        robot=replace(scenario.robot, spec=slow, system=system),
        tuning=replace(tuning, given=tuning.given.changed(routes=1), horizon=horizon, max_horizon=horizon),
    ).with_task(
        start=np.where(np.isin(system.states, ("x", "y", "yaw")), state, 0.0),
        goal=scenario.on_leg(leg).about_the_start(near, aligned, _NEAR),
        tour=None,
        line=None,
    )
