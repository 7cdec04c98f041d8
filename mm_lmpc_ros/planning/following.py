"""Seeds that follow a route or a manoeuvre at a cautious pace."""

from itertools import product
from math import ceil

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, headings, interpolate, wrap
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.files import limits
from mm_lmpc_ros.planning.fit import fit
from mm_lmpc_ros.planning.manoeuvre import Manoeuvre
from mm_lmpc_ros.task.scenario import Scenario

UNKNOWN_PACE = (20, 40, 80, 160, 320, 640)  # numbers of steps to try for a model that does not say how fast it is
_SLOWER = (1, 1.6, 3)  # times the cautious pace, tried in turn


def seed_margin(scenario: Scenario) -> float:
    """The clearance that seeds keep, m. An exact plant needs none, but the search for routes does."""
    return scenario.tuning.margin or 1e-3 * float(np.linalg.norm(scenario.path(scenario.goal.offset(scenario.start))))


def why_not_backwards(scenario: Scenario) -> str:
    """The reason why the robot may not be planned to reverse, or an empty string if it may."""
    robot = scenario.system.model.robot
    if not (robot and robot.max_reverse_speed):
        return "max_reverse_speed is 0"
    if not scenario.tuning.sees_behind:
        return "its laser does not see behind it"
    speeds = scenario.system.speed(np.array([scenario.start, scenario.goal.state]))
    return "it starts or ends on the move" * bool(scenario.task.line or (speeds.max() > 0 and not scenario.task.tour))


def end_turns(scenario: Scenario, route: Array) -> Array:
    """The turns, rad, from the start's yaw onto the route, and from the route to the goal's yaw (0 if that is free)."""
    states = np.array([scenario.start, scenario.goal.state, scenario.goal.fixed])
    start, goal, fixed = scenario.system.named(states)["yaw"]
    return np.array(np.abs(wrap(headings(route)[0][[0, -1]] - [start, goal])) * (1, fixed))


def too_long(scenario: Scenario, route: Array) -> str:
    """The reason why a seed along `route` would have too many steps, or an empty string."""
    length = arc_length(route)[-1]
    cruise = scenario.system.model.cruise(max(length, 1e-6))
    if cruise is None or len(_pace(scenario, route, *cruise, 1.0)) <= limits.SEED_STEPS:
        return ""
    return (
        f"its {length:.4g} m take more than the limit of {limits.SEED_STEPS:,} steps at a cautious pace; "
        "raise dt, or split the task"
    )


def follow_route(scenario: Scenario, route: Array, briefly: bool = False) -> Trajectory | None:
    """A verified trajectory forwards near a polyline, or None. Each attempt is slower than the one before.

    Where there is none, the slowest attempt may take minutes to fail. `briefly` skips it, and allows full steering.
    """
    distance = arc_length(route)
    cruise = scenario.system.model.cruise(max(distance[-1], 1e-6))
    if cruise is None:
        paces = [(1 - np.cos(np.linspace(0, np.pi, steps + 1))) * distance[-1] / 2 for steps in UNKNOWN_PACE]
    else:
        paces = [_pace(scenario, route, cruise[0] / slower, cruise[1], slower) for slower in _SLOWER]
    robot = scenario.system.model.robot
    shares = list(dict.fromkeys([scenario.tuning.steering_share if robot and robot.steering_input else 1.0, 1.0]))
    if briefly:
        shares, paces = shares[-1:], paces[:-1]
    for share, pace in product(shares, (pace for pace in paces if len(pace) <= limits.SEED_STEPS)):
        if seed := fit(scenario, len(pace) - 1, interpolate(pace, distance, route), seed_margin(scenario), share):
            return seed
    return None


def follow_manoeuvre(scenario: Scenario, manoeuvre: Manoeuvre) -> Trajectory | None:
    """A verified trajectory near a manoeuvre's poses, or None. Each attempt is slower than the one before."""
    ends_moving = bool(scenario.task.line or scenario.system.speed(scenario.goal.state))
    for poses in (manoeuvre.paced(slower, ends_moving) for slower in _SLOWER):
        if len(poses) <= limits.SEED_STEPS and (seed := fit(scenario, len(poses) - 1, poses, seed_margin(scenario))):
            return seed
    return None


def _pace(scenario: Scenario, route: Array, speed: float, acceleration: float, slower: float) -> Array:
    """The distance along `route` at each step: speed up, cruise and stop, with time at the ends to turn.

    A lap ends on the move.
    """
    system, length = scenario.system, max(arc_length(route)[-1], 1e-6)
    ramp = speed / acceleration
    steps = min(max(ceil((length / speed + ramp) / system.dt), 4), 2 * limits.SEED_STEPS)
    times = (np.arange(steps) + 0.5) * system.dt
    speeds = np.minimum(np.minimum(times, times[::-1]), ramp)
    waits = [1, 1]
    if robot := system.model.robot:
        seconds = [slower * robot.turning_time(turn, speed) * (turn > 0.5) for turn in end_turns(scenario, route)]
        waits = [ceil(wait / system.dt) + 1 for wait in seconds]
    if scenario.task.line:
        speeds, waits = np.minimum(times, ramp), [waits[0], 0]
    return np.cumsum(np.pad(speeds, (waits[0] + 1, waits[1]))) * length / speeds.sum()
