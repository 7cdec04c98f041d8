"""A store, and what its runs have shown of the robot and of the site. That outlives every task."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.estimation.identifier import Identifier
from mm_lmpc_ros.estimation.priors import first_model
from mm_lmpc_ros.estimation.transfer import under_new_limits
from mm_lmpc_ros.experience.admission import has_its_shape
from mm_lmpc_ros.experience.donor import read_donor
from mm_lmpc_ros.experience.learned_site import LearnedSite
from mm_lmpc_ros.experience.modes.trace import Trace, traces_from_json, traces_to_json
from mm_lmpc_ros.experience.store.outbox import Outbox
from mm_lmpc_ros.experience.store.store import DELAYS, IDENTIFIED, SEEN, Changes, Store
from mm_lmpc_ros.perception.cloud import Cloud
from mm_lmpc_ros.perception.obstacle_memory import ObstacleMemory
from mm_lmpc_ros.task.description import Description, describe, per_scenario
from mm_lmpc_ros.task.simulation import LoadedScenario

log = logging.getLogger(__name__)


class Archive(ABC):
    """An open store, whose write lock is held until `close`. Subclasses derive modes and safe sets for a task."""

    def __init__(self, scenario: LoadedScenario, folder: Path, real: bool, like: Path | None) -> None:
        """Make the store, perhaps `like` another, or resume it.

        Raises InputError or StoreError, and then leaves the folder as it was.
        """
        is_identified = scenario.needs_identification(real)
        if is_identified:
            scenario = replace(scenario, tuning=scenario.tuning.for_an_unknown_robot(scenario.robot))
        self.scenario, self.description, self._real = scenario.without_simulation(), describe(scenario), real
        self._identifier = Identifier(scenario.robot, scenario.site) if is_identified else None
        self.identified = first_model(scenario, self._identifier.response) if self._identifier else None
        self.site, self._may_have_a_laser = LearnedSite(self.scenario), bool(real or scenario.simulation.laser)
        self._unwritten_facts: dict[str, str | None] = {}
        self._is_of_this_site = per_scenario(self.description.overlaps)
        self.store = Store(folder, write=True)
        try:
            if self.store.is_empty:
                if like:
                    self._take_after(like)
                self._begin()
            else:
                if like:
                    log.warning("%s exists already, so it is resumed, and takes nothing from %s", folder, like)
                self._check_and_load(stored := self.store.description())
                self._resume(stored)
            self.store_id: str = self.store.fact("store_id")
            self.completed = self.store.completed()
        except BaseException:
            self.store.close()
            raise

    @abstractmethod
    def _begin(self) -> None:
        """Write the first transaction of a new store."""

    @abstractmethod
    def _resume(self, stored: Description) -> None:
        """Go on with a store that was last used with this scenario."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.store.close()

    @property
    def seen(self) -> Cloud:
        return self.site.seen

    @property
    def memory_for_a_run(self) -> ObstacleMemory:
        return replace(self.site.memory or ObstacleMemory(), settled=Cloud())

    def _take_after(self, like: Path) -> None:
        if not (self._identifier and self.identified):
            raise InputError(
                f"{self.scenario.file.path} cannot begin like {like}: only a robot that is identified from its runs "
                "can, which takes a robot model, and a real robot or `simulation.plant`"
            )
        donor = read_donor(like, self.description, self._identifier, self.identified)
        self.identified = donor.identified
        self.site.adopt(donor.memory if self._may_have_a_laser else None)
        self._take_delays(donor.traces)
        self._unwritten_facts[DELAYS] = traces_to_json(donor.traces)

    def _take_delays(self, traces: Sequence[Trace]) -> None:
        for trace in traces:
            self.site.delays.add(trace, None)

    def _check_and_load(self, stored: Description) -> None:
        conflicts, store = self.description.conflicts(stored), self.store
        was, now = ("given" if "plant" in one.simulation else "left out" for one in (stored, self.description))
        if was != now and not self._real and store.completed():  # its parameters may change, as a robot does
            conflicts.append(f"simulation.plant was {was}, is {now}")
        if conflicts:
            may_be_alike = self.identified and self.description.model["type"] == stored.model["type"]
            hint = ", which --like can begin with this one's physics" * bool(may_be_alike and was == now)
            raise InputError(
                f"{self.scenario.file.path} does not fit the store {store.folder}: {'; '.join(conflicts)}. "
                f"Use a new store{hint}"
            )
        if not (self._identifier and self.identified):
            return
        if known := store.parsed_fact(IDENTIFIED, IdentifiedModel.from_json):
            known, has_changed = known.with_parameters_of(self.identified), bool(self.description.differences(stored))
            self.identified = (
                under_new_limits(known, self._identifier.response, self.identified) if has_changed else known
            )
        if not self._is_of_this_site(stored):
            log.warning("%s was learned on another site, so of its runs only the robot's physics is kept", store.folder)
            self.identified = self.identified.without_traction_map()
            self._unwritten_facts = dict.fromkeys((DELAYS, SEEN))
            return
        if self._may_have_a_laser:  # or it stays in the store, unused
            self.site.adopt(store.parsed_fact(SEEN, ObstacleMemory.from_json))
        self._take_delays(store.parsed_fact(DELAYS, traces_from_json) or ())

    def _note_stored_delays(self, rollout: Rollout, scenario: Description) -> None:
        """Learn a stored rollout's delays. Those of any task count, if it was on this site."""
        if self.identified and self._is_of_this_site(scenario):
            self.site.note_delays(rollout)

    def _say_what_is_kept(self, differences: Sequence[str], of_the_runs: str) -> None:
        kept = [f"all {self.store.completed()} runs"]
        if self.identified:
            kept.append("what is known of the robot" + " and the site" * bool(len(self.identified.traction_map.keys)))
        log.warning(
            "%s: the scenario has changed: %s. Kept: %s; %s",
            *(self.store.folder, "; ".join(differences), ", and ".join(kept), of_the_runs),
        )

    def _numbered(self, unsent: Sequence[Rollout]) -> list[Rollout]:
        """This vehicle's runs among those in the outbox, as the store's next iterations."""
        own = [run for run in unsent if not run.is_foreign(self._real) and has_its_shape(self.scenario, run)]
        return [
            replace(run, iteration=iteration, mode=run.selected_mode, scans="")
            for iteration, run in enumerate(own, self.store.completed() + 1)
        ]

    def _unsent_runs(self) -> list[Rollout]:
        """The rollouts that wait in the outbox and are not stored yet, oldest first."""
        waiting = Outbox(self.store.folder).waiting(self.store.fact("store_id"))
        return [run for run in waiting if self.store.rollout(run.uid) is None]

    def _identify(self, run: Rollout) -> None:
        if self._identifier and self.identified:
            self.identified = self._identifier.after(self.identified, run)

    def _write(self, changes: Changes) -> None:
        """Write the changes, together with all that is known of the robot and the site."""
        changes.facts |= self._unwritten_facts
        if self.identified:
            changes.facts[IDENTIFIED] = self.identified.to_json()
        if self.site.memory:
            changes.facts[SEEN] = self.site.memory.to_json()
        self.store.write(changes)
        self._unwritten_facts = {}
