"""`seeds: auto`: a cautious trajectory along each distinct route."""

import logging
from dataclasses import replace
from functools import partial
from itertools import product
from math import ceil

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, headings, interpolate, wrap
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.files import limits
from mm_lmpc_ros.seeds.fit import fit
from mm_lmpc_ros.seeds.lattice import forward_way
from mm_lmpc_ros.seeds.loops import find_loops
from mm_lmpc_ros.seeds.routes import find_routes
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.winding import signature

log = logging.getLogger(__name__)
_SPARE_ROUTES = 2
_WIDER_TURNS = (2.2, 1.3)  # times a car's least radius, tried in turn
_FACING_AWAY = 1.0  # rad from a route, from which a car is given one that begins with a turn
_UNKNOWN_PACE = (20, 40, 80, 160, 320, 640)  # numbers of steps to try for a model that does not say how fast it is


def seed_margin(scenario: Scenario) -> float:
    """The gap that seeds keep. An exact plant needs none, but the search for routes does."""
    return scenario.tuning.margin or 1e-3 * float(np.linalg.norm(scenario.path(scenario.goal.offset(scenario.start))))


def plan_routes(scenario: Scenario, spares: int = 0) -> list[Array]:
    """As many as the scenario asks for, and `spares`. Raises InputError if there is none."""
    world, start, goal = scenario.world, scenario.path(scenario.start), scenario.goal.position
    if goal is None:
        raise scenario.file.error(("goal",), "planning round obstacles needs both coordinates of the goal's position")
    margin = seed_margin(scenario) / 2  # in a narrow passage the controller holds the middle, and makes do with this
    search = partial(find_loops, scenario, scenario.line) if scenario.line else partial(find_routes, world, start, goal)
    for room in dict.fromkeys((max(margin, scenario.tuning.route_room), margin)):
        if routes := search(room, scenario.spec.learning.routes + spares):
            return routes
    cause = "no loop leads through the start" if scenario.line else "obstacles cut the goal off from the start"
    cause += f" for a robot of radius {world.radius:g}"
    if scenario.tuning.margin and search(margin / 20, 1):
        cause = f"the robot fits through, but not with {margin:.3g} m to spare; lower learning.margin if that is safe"
    raise scenario.file.error(("seeds",), f"no route: {cause}")


def plan_seeds(scenario: Scenario) -> list[Trajectory]:
    """Raises InputError if none can be found."""
    planar = scenario.goal.position is not None and scenario.system.model.cruise(1.0) is not None
    if scenario.world.is_empty and not planar:
        seed = next(filter(None, (fit(scenario, steps, None, 0.0) for steps in _UNKNOWN_PACE)), None)
        if seed is None:
            cause = f"found no way to the goal within the limits, in up to {_UNKNOWN_PACE[-1]} steps"
            raise scenario.file.error(("seeds",), cause)
        return [seed]

    seeds: dict[bytes, Trajectory] = {}
    routes = plan_routes(scenario)
    if cause := too_long(scenario, routes[0]):
        raise scenario.file.error(("seeds",), f"the shortest route is too long: {cause}")
    if _must_turn_round(scenario, routes[0]) and (turning := follow_forward_way(scenario)):
        return [turning]
    for route in routes:
        if cause := too_long(scenario, route):
            log.warning("left out a route: %s", cause)
        elif seed := follow_route(scenario, route):
            seeds.setdefault(signature(scenario.route(seed.states), scenario.world.anchors).tobytes(), seed)
        else:
            log.warning("left out a route of %.3g m that the model cannot follow", arc_length(route)[-1])
    if not seeds:  # a longer route may have the room that these lack
        tried, routes = len(routes), plan_routes(scenario, _SPARE_ROUTES)
        if seed := next(filter(None, (follow_route(scenario, route) for route in routes[tried:])), None):
            return [seed]
        raise scenario.file.error(
            ("seeds",), f"no route: the model can follow none of the {len(routes)} that are clear"
        )
    return list(seeds.values())


def _must_turn_round(scenario: Scenario, route: Array) -> bool:
    """Whether a car on a tour, which cannot be placed to suit each leg, faces away from the route at an end."""
    robot = scenario.system.model.robot
    return bool(scenario.tour and robot and robot.turning_radius and _end_turns(scenario, route).max() > _FACING_AWAY)


def follow_forward_way(scenario: Scenario) -> Trajectory | None:
    """A seed for a car, along the shortest way that it can drive forwards."""
    robot = scenario.system.model.robot
    assert robot is not None
    scenario = replace(scenario, tuning=replace(scenario.tuning, steering_share=1.0))  # the way itself spares the lock
    for wider in _WIDER_TURNS:
        way = forward_way(scenario, wider * robot.turning_radius, seed_margin(scenario))
        if way is not None and (seed := follow_route(scenario, way)):
            return seed
    return None


def _end_turns(scenario: Scenario, route: Array) -> Array:
    """From the start's yaw onto the route, and from the route to the goal's yaw if that is given; rad."""
    states = np.array([scenario.start, scenario.goal.state, scenario.goal.fixed])
    start, goal, fixed = scenario.system.named(states)["yaw"]
    return np.array(np.abs(wrap(headings(route)[0][[0, -1]] - [start, goal])) * (1, fixed))


def too_long(scenario: Scenario, route: Array) -> str:
    """Why a seed along `route` would have too many steps, or nothing."""
    length = arc_length(route)[-1]
    cruise = scenario.system.model.cruise(max(length, 1e-6))
    if cruise is None or len(_pace(scenario, route, *cruise, 1.0)) <= limits.SEED_STEPS:
        return ""
    return (
        f"its {length:.4g} m take more than the limit of {limits.SEED_STEPS:,} steps at a cautious pace; "
        "raise dt, or split the task"
    )


def follow_route(scenario: Scenario, route: Array) -> Trajectory | None:
    """A verified trajectory near a polyline, slower at each try."""
    distance = arc_length(route)
    cruise = scenario.system.model.cruise(max(distance[-1], 1e-6))
    if cruise is None:
        paces = [(1 - np.cos(np.linspace(0, np.pi, steps + 1))) * distance[-1] / 2 for steps in _UNKNOWN_PACE]
    else:
        paces = [_pace(scenario, route, cruise[0] / slower, cruise[1], slower) for slower in (1, 1.6, 3)]
    robot = scenario.system.model.robot
    shares = dict.fromkeys([scenario.tuning.steering_share if robot and robot.steering_input else 1.0, 1.0])
    for share, pace in product(shares, (pace for pace in paces if len(pace) <= limits.SEED_STEPS)):
        if seed := fit(scenario, len(pace) - 1, interpolate(pace, distance, route), seed_margin(scenario), share):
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
        seconds = [slower * robot.turning_time(turn, speed) * (turn > 0.5) for turn in _end_turns(scenario, route)]
        waits = [ceil(wait / system.dt) + 1 for wait in seconds]
    if scenario.line:
        speeds, waits = np.minimum(times, ramp), [waits[0], 0]
    return np.cumsum(np.pad(speeds, (waits[0] + 1, waits[1]))) * length / speeds.sum()
