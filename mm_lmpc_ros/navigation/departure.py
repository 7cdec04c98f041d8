"""Departure from a stop: a leg's stored runs, adapted to the robot's present yaw."""

from dataclasses import replace
from math import ceil

import numpy as np

from mm_lmpc_ros.arrays import Array, wrap
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.planning.choices import Choices
from mm_lmpc_ros.task.scenario import Scenario

_ALIKE = 0.4  # rad of yaw error, below which the controller corrects it while driving
_ON_THE_SPOT, _UNDER_WAY = 0.05, 0.7  # m from a run's start, at which it leaves the spot and is under way


def from_this_pose(scenario: Scenario, safe_set: SafeSet) -> SafeSet:
    """The safe set for a robot in `scenario.start`: with a turn on the spot first, or else with a new guide."""
    robot = scenario.system.model.robot
    assert robot is not None
    if not robot.turning_radius:
        turned = safe_set.mapped(lambda run: _turning_first(scenario, run))
        pairs = zip((*safe_set.runs, safe_set.guide), (*turned.runs, turned.guide), strict=True)
        if all(_has_room_to_turn(scenario, run) for before, run in pairs if run is not before):
            return turned
    guide = safe_set.guide
    if abs(_turns(scenario, guide)[0]) > _ALIKE:
        choices, route = Choices(scenario), scenario.route(guide.states)
        guide = choices.best(route) or choices.any_way(route) or guide
    runs = tuple(run for run in safe_set.runs if abs(_turns(scenario, run)[0]) <= _ALIKE)
    return replace(safe_set, runs=runs or (guide,) * bool(safe_set.runs), guide=guide)


def _has_room_to_turn(scenario: Scenario, run: Trajectory) -> bool:
    has_moved = (scenario.path(run.states) != scenario.path(run.states[0])).any(axis=1)
    on_the_spot = run.states[: has_moved.argmax() + 1]
    return not scenario.world.footprint or scenario.world.first_contact(scenario.poses(on_the_spot)) is None


def _turns(scenario: Scenario, run: Trajectory) -> Array:
    """The angle, rad, from the robot's yaw to that of each state of `run`."""
    named = scenario.system.named
    return np.array(wrap(named(run.states)["yaw"] - named(scenario.start)["yaw"]))


def _turning_first(scenario: Scenario, run: Trajectory) -> Trajectory:
    """`run` after a turn on the spot, the short way round to the yaw that the run has once it is under way."""
    system, robot, turns = scenario.system, scenario.system.model.robot, _turns(scenario, run)
    if robot is None or abs(turns[0]) <= _ALIKE:
        return run
    distances = np.linalg.norm(scenario.path(run.states - run.states[0]), axis=1)
    joined, under_way = (int(np.argmax(distances >= min(far, distances.max()))) for far in (_ON_THE_SPOT, _UNDER_WAY))
    joined, unwrapped = max(joined - 1, 0), np.unwrap(turns)
    turn = turns[under_way] - (unwrapped[under_way] - unwrapped[joined])
    steps = ceil(robot.turning_time(abs(turn), 0.0) / system.dt) + 1
    states = np.tile(run.states[joined], (steps, 1))
    named = system.named(states)
    named["yaw"][:] -= turn * np.arange(steps, 0, -1) / steps
    states[:, system.speeds], named["yaw_rate"][:] = 0.0, turn / (steps * system.dt)
    inputs = np.tile(system.holding(states[0]), (steps, 1))
    return Trajectory(np.vstack([states, run.states[joined:]]), np.vstack([inputs, run.inputs[joined:]]))
