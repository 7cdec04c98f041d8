"""What a new store takes from its donor, which is the store that `--like` names."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.estimation.identifier import CATCHING_UP, Identifier
from mm_lmpc_ros.estimation.transfer import for_a_like_robot
from mm_lmpc_ros.experience.learned_site import RECENT_TRIPS
from mm_lmpc_ros.experience.modes.trace import Trace, trace_of, traces_from_json
from mm_lmpc_ros.experience.store.store import DELAYS, IDENTIFIED, SEEN, Store
from mm_lmpc_ros.perception.obstacle_memory import ObstacleMemory
from mm_lmpc_ros.task.description import Description

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Donor:
    identified: IdentifiedModel
    memory: ObstacleMemory | None = None
    traces: Sequence[Trace] = ()  # with iterations up to 0, so that they come before the new store's own


def read_donor(folder: Path, description: Description, identifier: Identifier, first: IdentifiedModel) -> Donor:
    """Read the donor in `folder`. `first` is the new robot's model before any run. Raises InputError or StoreError."""
    with Store(folder) as store:
        theirs, kind = store.description(), description.model["type"]
        if theirs.model["type"] != kind:
            cause = f"its model's type is {theirs.model['type']}, and this one's is {kind}"
            raise InputError(f"cannot begin like {folder}: {cause}")
        stored = store.parsed_fact(IDENTIFIED, IdentifiedModel.from_json)
        known = (
            stored.with_parameters_of(first) if stored else _identified_from_runs(store, description, identifier, first)
        )
        if not (known.fits or known.claimed):
            cause = "it holds no identified physics, which takes a run of a real robot or of a `simulation.plant`"
            if theirs.dt != description.dt:
                cause += ", at this `dt` if an earlier release stored it"
            raise InputError(f"cannot begin like {folder}: {cause}")
        identified = for_a_like_robot(known, identifier.response, first)
        if not description.same_map(theirs):
            log.warning("beginning with the physics that %s has identified; its site is another, and is left", folder)
            return Donor(replace(identified, traction_map=first.traction_map))
        log.warning("beginning with the physics that %s has identified, and with what it knows of this site", folder)
        memory = store.parsed_fact(SEEN, ObstacleMemory.from_json)
        return Donor(identified, memory and memory.as_of_before_the_first_run(), _traces(store, theirs))


def _identified_from_runs(
    store: Store, description: Description, identifier: Identifier, known: IdentifiedModel
) -> IdentifiedModel:
    """The model that is identified from a store's latest runs, for a store that holds none of this version."""
    for run, scenario in store.latest_runs(CATCHING_UP):
        has_physics = run.is_foreign(real=False) or "plant" in scenario.simulation
        if has_physics and scenario.dt == description.dt:
            known = identifier.after(known, run)
    return known


def _traces(store: Store, description: Description) -> list[Trace]:
    assert description.robot is not None
    system, traces, top_speed = System(description.robot), store.parsed_fact(DELAYS, traces_from_json) or [], 0.0
    for run, scenario in store.latest_runs(RECENT_TRIPS):
        if run.success and scenario.same_map(description):
            traces.append(trace_of(system, run.trajectory, run.iteration, top_speed))
            top_speed = traces[-1].top_speed
    completed = store.completed()
    return [replace(trace, iteration=trace.iteration - completed, top_speed=0.0) for trace in traces[-RECENT_TRIPS:]]
