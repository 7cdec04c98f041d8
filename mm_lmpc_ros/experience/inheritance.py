"""Rollouts that were made for about the same start and goal, fitted to the present ones and to the present limits."""

from dataclasses import replace
from math import ceil, dist

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, interpolate, wrap
from mm_lmpc_ros.dynamics.names import POSE, YAW
from mm_lmpc_ros.dynamics.trajectory import Rollout, Trajectory, actual_states
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.task.tour import GoalPose, Tour

SAME_PLACE, SAME_YAW = 0.5, 0.4  # m and rad by which an end may have moved; the controller makes up as much on its way
_SAME_SPEED = 0.3  # m/s, likewise
_BLENDED_OVER = 3.0  # m from an end, over which its shift fades out
_ROUNDING = 1.02  # times a limit, up to which a command counts as within it


def inherited(scenario: Scenario, rollout: Rollout) -> Rollout | None:
    """The rollout as one of this task, on the leg that it fits. None if it fits none.

    A sampled safe set needs exact states, so it inherits nothing.
    """
    if not rollout.success or scenario.tuning.terminal_set != "hull":
        return None
    legs = _legs_between(scenario.task.tour, rollout) if scenario.task.tour else [None]
    return next(filter(None, (fitted(scenario.on_leg(leg), rollout) for leg in legs)), None)


def is_about(one: GoalPose, other: GoalPose, within: float = SAME_PLACE) -> bool:
    """Whether two goals are `within` so many m, and have about the same yaw or both none."""
    if one.yaw is None or other.yaw is None:
        is_aligned = one.yaw is other.yaw
    else:
        is_aligned = bool(abs(wrap(one.yaw - other.yaw)) <= SAME_YAW)
    return is_aligned and dist(one.place, other.place) <= within


def stops_near(tour: Tour, state: Array) -> list[int]:
    """The indices of the stops that a robot in this state may stand at, the nearest first."""
    distances = [dist(stop.place, state[:YAW]) for stop in tour.stops]
    return [int(index) for index in np.argsort(distances, kind="stable") if distances[index] < 2 * SAME_PLACE]


def _legs_between(tour: Tour, rollout: Rollout) -> list[int]:
    """The legs that a rollout may serve. Its former leg comes first, since a tour may call at one place twice."""
    origins, destinations = (stops_near(tour, state) for state in rollout.states[[0, -1]])
    legs = [
        tour.leg(origin, destination) for origin in origins for destination in destinations if origin != destination
    ]
    return sorted(legs, key=lambda leg: (leg != rollout.leg, leg >= len(tour)))


def fitted(scenario: Scenario, rollout: Rollout) -> Rollout | None:
    """A successful rollout with its ends moved onto the start and the goal, and slowed to the limits.

    None if its ends are too far away, if it then touches something, or if no slower pace keeps to the limits.
    """
    shifts = _shifts_of_a_lap(scenario, rollout) if scenario.task.line else _shifts(scenario, rollout)
    slowing = _slowing(scenario, rollout.inputs)
    if shifts is None or slowing is None:
        return None
    distance = arc_length(rollout.states[:, :YAW]) + 1e-9 * np.arange(len(rollout.states))
    shares = np.clip(np.column_stack([distance, distance[-1] - distance]) / min(_BLENDED_OVER, distance[-1]), 0, 1)
    offsets = np.pad((1 + np.cos(np.pi * shares)) / 2 @ shifts, ((0, 0), (0, scenario.system.nx - POSE)))
    if scenario.world.first_contact(scenario.poses(actual_states(rollout) + offsets)) is not None:
        return None
    run = _slowed(scenario, Trajectory(rollout.states + offsets, rollout.inputs), slowing)
    return replace(rollout, trajectory=run, cost=scenario.task.cost.total(run), true_states=None, leg=scenario.task.leg)


def _shifts(scenario: Scenario, rollout: Rollout) -> Array | None:
    """The change of x, y and yaw at the first state and at the last, or None if either is too large."""
    system, goal, (first, last) = scenario.system, scenario.goal, rollout.states[[0, -1]]
    changes = np.array([system.difference(scenario.start, first), -goal.offset(last)])
    if scenario.task.is_chained:  # such a run begins with whatever yaw the one before it has left
        changes[0, YAW] = 0.0
    slack = np.where(goal.fixed, goal.tolerance, 0.0)
    is_near = np.linalg.norm(changes[:, :YAW], axis=1) <= SAME_PLACE + slack[0]
    is_aligned = np.abs(changes[:, YAW]) <= SAME_YAW + slack[YAW]
    is_as_fast = np.abs(system.velocity(changes)) <= _SAME_SPEED + system.speed(slack)
    return changes[:, :POSE] if (is_near & is_aligned & is_as_fast).all() else None


def _shifts_of_a_lap(scenario: Scenario, rollout: Rollout) -> Array | None:
    """The shifts of a lap's ends. It may cross the line anywhere, so a flying one moves only along the track."""
    line, system, ends = scenario.task.line, scenario.system, rollout.states[[0, -1]]
    assert line is not None
    shifts = np.pad(-np.outer(line.beyond(ends[:, :YAW]), line.forwards), ((0, 0), (0, 1)))
    if abs(system.velocity(ends[0])) < _SAME_SPEED:
        shifts[0] = system.difference(scenario.start, ends[0])[:POSE]
    last_step = np.abs(system.velocity(ends)) * system.dt  # by which a lap ends past the line
    is_near = np.linalg.norm(shifts[:, :YAW], axis=1) <= SAME_PLACE + last_step
    is_forwards = np.cos(ends[:, YAW] - line.yaw) > 0
    is_on_the_line = all(line.is_in_sight(end) for end in ends[:, :YAW] + shifts[:, :YAW])
    is_a_lap = is_on_the_line and line.goes_round(rollout.states[:, :YAW])
    return shifts if (is_near & is_forwards).all() and abs(shifts[0, YAW]) <= SAME_YAW and is_a_lap else None


def _slowing(scenario: Scenario, inputs: Array) -> float | None:
    """How many times slower a run must be driven for its commands to keep to their limits.

    None if no pace will do: it steers more than the lock allows, or moves in a direction that is forbidden now.
    """
    system = scenario.system
    limits = np.where(inputs < 0, -system.u_low, system.u_high)
    is_forbidden = (limits == 0) & (np.abs(inputs) > (_ROUNDING - 1) * system.u_scale)
    shares = np.divide(np.abs(inputs), limits, out=np.zeros(inputs.shape), where=limits > 0).max(axis=0)
    if is_forbidden.any() or (shares[~_is_a_velocity(scenario)] > _ROUNDING).any():
        return None
    return float(shares.max()) if shares.max() > _ROUNDING else 1.0


def _is_a_velocity(scenario: Scenario) -> Array:
    """For each input, whether it is a velocity. A steering angle is not, and stays as it is at any pace."""
    return np.array([name != scenario.robot.model.steering_input for name in scenario.system.inputs])


def _slowed(scenario: Scenario, run: Trajectory, slowing: float) -> Trajectory:
    if slowing == 1:
        return run
    system, steps = scenario.system, np.arange(len(run) + 1)
    times = np.linspace(0, len(run), ceil(slowing * len(run)) + 1)
    states, inputs = interpolate(times, steps, system.unwrapped(run.states)), run.inputs[times[:-1].astype(int)]
    states[:, system.speeds + system.turn_rates] /= slowing
    return Trajectory(states, inputs / np.where(_is_a_velocity(scenario), slowing, 1.0))
