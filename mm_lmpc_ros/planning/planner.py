"""`seeds: auto`: a cautious trajectory along each distinct route, and for each good way of driving it."""

import logging
from functools import partial

from mm_lmpc_ros.arrays import Array, arc_length
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.planning.choices import Choices
from mm_lmpc_ros.planning.fit import fit
from mm_lmpc_ros.planning.following import UNKNOWN_PACE, seed_margin, too_long, why_not_backwards
from mm_lmpc_ros.planning.loops import find_loops
from mm_lmpc_ros.planning.routes import find_routes
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.winding import signature

log = logging.getLogger(__name__)
_SPARE_ROUTES = 2


def plan_routes(scenario: Scenario, spares: int = 0) -> list[Array]:
    """Polylines, up to as many as the scenario asks for, plus `spares`. Raises InputError if there is none."""
    world, start, goal = scenario.world, scenario.path(scenario.start), scenario.goal.position
    if goal is None:
        raise scenario.file.error(("goal",), "planning round obstacles needs both coordinates of the goal's position")
    margin = seed_margin(scenario) / 2  # in a narrow passage the controller holds the middle, and makes do with this
    search = (
        partial(find_loops, scenario, scenario.task.line)
        if scenario.task.line
        else partial(find_routes, world, start, goal)
    )
    for room in dict.fromkeys((max(margin, scenario.tuning.route_room), margin)):
        if routes := search(room, scenario.tuning.given.routes + spares):
            return routes
    cause = "no loop leads through the start" if scenario.task.line else "obstacles cut the goal off from the start"
    cause += (
        f" for a robot {2 * world.body.half_width:.2g} m wide"
        if world.footprint
        else f" for a robot of radius {world.radius:g}"
    )
    if scenario.tuning.margin and search(margin / 20, 1):
        cause = f"the robot fits through, but not with {margin:.3g} m to spare; lower learning.margin if that is safe"
    raise scenario.file.error(("seeds",), f"no route: {cause}")


def plan_seeds(scenario: Scenario) -> list[Trajectory]:
    """The best seed of each distinct route, and a few other manoeuvres. Raises InputError if none can be found."""
    planar = scenario.goal.position is not None and scenario.system.model.cruise(1.0) is not None
    if scenario.world.is_empty and not planar:
        seed = next(filter(None, (fit(scenario, steps, None, 0.0) for steps in UNKNOWN_PACE)), None)
        if seed is None:
            cause = f"found no way to the goal within the limits, in up to {UNKNOWN_PACE[-1]} steps"
            raise scenario.file.error(("seeds",), cause)
        return [seed]

    seeds: dict[bytes, Trajectory] = {}
    routes, choices = plan_routes(scenario), Choices(scenario)
    if cause := too_long(scenario, routes[0]):
        raise scenario.file.error(("seeds",), f"the shortest route is too long: {cause}")
    for cause in filter(None, (too_long(scenario, route) for route in routes)):
        log.warning("left out a route: %s", cause)
    usable = [route for route in routes if not too_long(scenario, route)]
    for route, seed in zip(usable, choices.along(usable), strict=False):
        if seed:
            seeds.setdefault(signature(scenario.route(seed.states), scenario.world.anchors).tobytes(), seed)
        else:
            log.warning("left out a route of %.3g m that the model cannot follow", arc_length(route)[-1])
    if not seeds:  # a longer route may have the room that these lack
        tried, routes = len(routes), plan_routes(scenario, _SPARE_ROUTES)
        if seed := next(filter(None, choices.along(routes[tried:])), None) or choices.any_way(routes[0]):
            return [seed]
        cause = f"no route: the model can follow none of the {len(routes)} that are clear"
        if scenario.system.model.robot and (why := why_not_backwards(scenario)):
            cause += f"; it may not reverse, since {why}"
        raise scenario.file.error(("seeds",), cause)
    return [*seeds.values(), *choices.others()]
