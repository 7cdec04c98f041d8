"""The seeds that a store needs when its scenario has changed."""

from collections.abc import Mapping
from pathlib import Path

from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.planning.choices import Choices
from mm_lmpc_ros.planning.following import too_long
from mm_lmpc_ros.planning.planner import plan_routes
from mm_lmpc_ros.planning.sources import Seeder, legs_in_order
from mm_lmpc_ros.task.description import Description
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.winding import signature


def route_of(scenario: Scenario, rollout: Rollout) -> bytes:
    """A key that is equal for rollouts of one leg that pass every obstacle on the same side."""
    world = scenario.world
    return (
        b""
        if world.is_empty
        else signature(scenario.on_leg(rollout.leg).route(rollout.states), world.anchors).tobytes()
    )


def new_seeds(
    scenario: Scenario, now: Description, stored: Description, routes: Mapping[int | None, set[bytes]], folder: Path
) -> list[Rollout]:
    """Seeds from new files, and along routes that have opened. `routes` are the usable ones of each leg.

    Raises InputError.
    """
    retuned = any(now.learning[key] != stored.learning[key] for key in ("routes", "margin"))
    is_another_task = bool(now.differences(stored))
    seeder, seeds = Seeder(scenario), []
    for leg in dict.fromkeys([*legs_in_order(scenario), *routes]):
        known, found = routes.get(leg, set()), []
        moved = retuned or is_another_task or not now.same_world(stored) or not known
        for entry, described in zip(scenario.task.seeds, now.seeds, strict=True):
            if not stored.has_read(described) or (moved if entry.is_auto else is_another_task and not known):
                read = seeder.read(entry, leg)
                found += [seed for seed in read if not entry.is_auto or route_of(scenario, seed) not in known]
        if not known and not found:
            which = f" from {scenario.task.tour.title(leg)}" if scenario.task.tour and leg is not None else ""
            cause = f"no rollout{which} in {folder} is usable any more; add a seed, or 'auto'"
            raise scenario.file.error(("seeds",), cause)
        seeds += found
    seeder.check_that_files_served()
    return seeds


def opened_routes(scenario: Scenario, routes: Mapping[int | None, set[bytes]]) -> list[Rollout]:
    """Seeds along the shortest routes that their leg does not have yet, if the scenario has its seeds planned.

    It is no fault if there is none. What a laser has seen may be gone by the next run.
    """
    seeds = []
    for leg, known in routes.items() if any(entry.is_auto for entry in scenario.task.seeds) else ():
        task, known = scenario.on_leg(leg), set(known)
        try:
            paths = plan_routes(task)
        except InputError:
            continue
        for path in paths:
            if signature(path, task.world.anchors).tobytes() in known or too_long(task, path):
                continue
            if found := Choices(task).best(path):
                seed = Rollout(found, task.task.cost.total(found), "planned", leg=leg)
                seeds += [seed] * (route_of(scenario, seed) not in known)
                known.add(route_of(scenario, seed))
    return seeds
