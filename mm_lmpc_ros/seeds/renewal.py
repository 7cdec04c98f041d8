"""The seeds that a store needs when its scenario has changed."""

from collections.abc import Mapping
from pathlib import Path

from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.seeds.sources import Seeder, legs_in_order
from mm_lmpc_ros.task.description import Description
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.winding import signature


def route_of(scenario: Scenario, rollout: Rollout) -> bytes:
    """Equal for rollouts of one leg that pass everything on the same side."""
    world = scenario.world
    return (
        b""
        if world.is_empty
        else signature(scenario.on_leg(rollout.leg).route(rollout.states), world.anchors).tobytes()
    )


def new_seeds(
    scenario: Scenario, now: Description, stored: Description, routes: Mapping[int | None, set[bytes]], folder: Path
) -> list[Rollout]:
    """From new files, and planned along routes that have opened. `routes` are the usable ones of each leg.

    Raises InputError.
    """
    retuned = any(now.learning[key] != stored.learning[key] for key in ("routes", "margin"))
    seeder, seeds = Seeder(scenario), []
    for leg in dict.fromkeys([*legs_in_order(scenario), *routes]):
        known, found = routes.get(leg, set()), []
        moved = retuned or not now.same_world(stored) or not known
        for entry, described in zip(scenario.spec.seeds, now.seeds, strict=True):
            if not stored.has_read(described) or (entry.is_auto and moved):
                read = seeder.read(entry, leg)
                found += [seed for seed in read if not entry.is_auto or route_of(scenario, seed) not in known]
        if not known and not found:
            which = f" from {scenario.tour.title(leg)}" if scenario.tour and leg is not None else ""
            cause = f"no rollout{which} in {folder} is usable any more; add a seed, or 'auto'"
            raise scenario.file.error(("seeds",), cause)
        seeds += found
    seeder.check_that_files_served()
    return seeds
