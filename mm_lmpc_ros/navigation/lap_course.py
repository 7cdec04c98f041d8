"""Stored laps, joined into runs that lead from the robot across the line and twice more round."""

from collections.abc import Sequence

import numpy as np

from mm_lmpc_ros.arrays import Array, interpolate, wrap
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.task.scenario import Scenario

_ASKEW = 1.0  # rad by which a robot may face away from a lap, and still count as beside it
_FAR = 1e6  # m added to the distance of a state that faces another way
_STANDING = 0.3  # share of a lap's last speed, below which its first is that of a standing start
_ROLLING = 0.9  # share of that last speed, or of its usual one, at which such a lap begins when it follows another


def course(scenario: Scenario, now: SafeSet, following: SafeSet, state: Array | None) -> SafeSet:
    """The safe set of `now`'s laps from beside `state`, or from the start, each continued by two laps of `following`.

    Where a mode has no run yet, its guide stands in.
    """
    later = [_rolling(scenario, lap) for lap in following.runs or (following.guide,)]

    def onward(lap: Trajectory, rank: int) -> Trajectory:
        rest = lap if state is None else lap.after(beside(scenario, lap, state))
        return _joined(scenario, [rest, later[min(rank, len(later) - 1)], later[0]])

    runs = tuple(onward(lap, rank) for rank, lap in enumerate(now.runs or (now.guide,)))
    return SafeSet(runs, onward(now.guide, 0))


def beside(scenario: Scenario, lap: Trajectory, state: Array) -> int:
    """The index of the lap's nearest state with about the same yaw. The last is left out: it begins the next lap."""
    system, states = scenario.system, lap.states[:-1]
    is_askew = np.abs(wrap(system.named(states)["yaw"] - system.named(state)["yaw"])) > _ASKEW
    return int(np.argmin(np.linalg.norm(scenario.path(states - state), axis=1) + _FAR * is_askew))


def is_on_the_route(scenario: Scenario, lap: Trajectory, state: Array) -> bool:
    """Whether a robot faces along the lap, with nothing between it and the lap, nor in its way onto it."""
    robot, world, step = scenario.system.model.robot, scenario.world, beside(scenario, lap, state)
    assert robot is not None
    yaw, here, path = scenario.system.named(state)["yaw"], scenario.path(state), scenario.path(lap.states)
    askew = abs(wrap(scenario.system.named(lap.states[step])["yaw"] - yaw))
    ahead = here + (robot.turning_radius * np.sin(askew) + world.radius * askew) * np.array([np.cos(yaw), np.sin(yaw)])
    is_near = np.linalg.norm(path[step] - here) <= robot.look_ahead * robot.top_speed / 4
    way = np.array([state, state, lap.states[step]])
    way[0, scenario.system.position] = ahead
    return bool(askew <= _ASKEW and is_near and world.first_contact(scenario.poses(way)) is None)


def _rolling(scenario: Scenario, lap: Trajectory) -> Trajectory:
    """A lap with its standing start replaced by a flying one, or every plan would slow down for the line."""
    system = scenario.system
    speeds = system.speed(lap.states)
    if speeds[0] >= _STANDING * speeds[-1]:
        return lap
    speed = _ROLLING * min(speeds[-1], np.median(speeds))
    under_way = int(np.argmax(speeds >= speed))
    states = system.unwrapped(lap.states[: under_way + 1])
    distance = np.maximum.accumulate(np.linalg.norm(scenario.path(states - states[0]), axis=1))
    opening = interpolate(np.arange(0, distance[-1], max(speed, 1e-3) * system.dt), distance, states)
    opening[:, system.states.index("v")] = speed
    inputs = np.tile(lap.inputs[min(under_way, len(lap) - 1)], (len(opening), 1))
    return Trajectory(np.vstack([opening, lap.states[under_way:]]), np.vstack([inputs, lap.inputs[under_way:]]))


def _joined(scenario: Scenario, laps: Sequence[Trajectory]) -> Trajectory:
    states = np.vstack([*(lap.states[:-1] for lap in laps), laps[-1].states[-1]])
    return Trajectory(scenario.system.unwrapped(states), np.vstack([lap.inputs for lap in laps]))
