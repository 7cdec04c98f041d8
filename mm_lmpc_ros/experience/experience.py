"""Algorithm 1's memory: archives each rollout, classifies it, and serves safe sets and statistics."""

import json
import logging
from collections import Counter, defaultdict, deque
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np

from mm_lmpc_ros.dynamics.trajectory import Rollout, Trajectory
from mm_lmpc_ros.errors import InputError, StoreError
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.estimation.identifier import Identifier
from mm_lmpc_ros.estimation.priors import first_model
from mm_lmpc_ros.experience.admission import check_fits, is_usable, keep_kinds_apart
from mm_lmpc_ros.experience.mode_index import ModeIndex
from mm_lmpc_ros.experience.modes.stats import ModeStats
from mm_lmpc_ros.experience.reseeding import new_seeds, opened_routes, route_of
from mm_lmpc_ros.experience.store.outbox import Outbox
from mm_lmpc_ros.experience.store.store import SEEN, Store
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.perception.cloud import Cloud
from mm_lmpc_ros.perception.obstacle_memory import ObstacleMemory, in_the_way
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.perception.scan_log import read_scans
from mm_lmpc_ros.planning.sources import Seeder, all_seeds
from mm_lmpc_ros.task.description import Description, describe
from mm_lmpc_ros.task.simulation import LoadedScenario

log = logging.getLogger(__name__)
_LOOK_AFTER = 2  # runs elsewhere, after which a route's slow places are tried at full speed again
_CATCHING_UP = 10  # the latest runs that a robot is learned from, where a store holds no knowledge of it


class Experience:
    """Holds the store's write lock until it is closed."""

    def __init__(self, scenario: LoadedScenario, folder: Path, real: bool = False) -> None:
        """Make the store, or resume it. Raises InputError or StoreError, and then leaves the folder as it was."""
        is_identified = scenario.needs_identification(real)
        if is_identified:
            scenario = replace(scenario, tuning=scenario.tuning.for_an_unknown_robot(scenario.robot))
        self._scenario, self._real = scenario, real
        self._unsaved: dict[str, Trajectory] = {}
        self.description = describe(scenario)
        self._identifier = Identifier(scenario.robot, scenario.site) if is_identified else None
        self.identified = first_model(scenario, self._identifier.response) if self._identifier else None
        self.memory: ObstacleMemory | None = None  # until a run comes with scans
        self._index = self._new_index()
        self.leg = 0 if scenario.task.tour else None  # that is to be driven next
        self.store = Store(folder, write=True)
        try:
            if self.store.is_empty:
                self._save(all_seeds(scenario), self.description)
            else:
                self._resume(self.store.description())
            self.store_id: str = self.store.fact("store_id")
            self.completed = self.store.completed()
        except BaseException:
            self.store.close()
            raise

    def _new_index(self) -> ModeIndex:
        settled = self.memory.settled if self.memory else None
        return ModeIndex(self._scenario, self.description, self._real, self._trajectory, settled)

    @property
    def seen(self) -> Cloud:
        return self.memory.cloud if self.memory else Cloud()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.store.close()

    @property
    def statistics(self) -> list[ModeStats]:
        return self._index.statistics

    def add(self, rollout: Rollout) -> Rollout:
        """Archive a run as the next iteration, unless it is there already. Returns it as it is stored.

        Raises InputError for a rollout that is no run of this model, or of this kind of vehicle.
        """
        check_fits(self._scenario, rollout, self._real)
        if (known := self.store.rollout(rollout.uid)) is not None:
            return known
        scans = read_scans(rollout.scans)
        if len(self.seen) and not scans:
            log.warning("a run came without scans, so what the laser saw earlier is still avoided, and never forgotten")
        mode = None if rollout.success else rollout.selected_mode
        rollout = replace(
            rollout, iteration=self.completed + 1, mode=mode, usable=is_usable(self._scenario, rollout), scans=""
        )
        self._learn_from(rollout)
        rollout = rollout if rollout.usable else replace(rollout, mode=rollout.selected_mode)
        seeds = self._remember(scans, rollout) if scans and self._identifier else None
        stored = self._save([rollout, *(seeds or ())], sort_all=seeds is not None)[0]
        self.completed += 1
        self._move_on(stored)
        return stored

    def _remember(self, scans: list[Scan], run: Rollout) -> list[Rollout] | None:
        """If routes have closed or opened, the index is made anew. Then it returns seeds for those that are new."""
        world = self._scenario.world
        self._index.has_a_laser = True
        memory = self.memory = (self.memory or ObstacleMemory()).after(world, scans, run.iteration)
        if not memory.is_outdated([*self._index.paths, self._scenario.poses(run.states)], world.body):
            return None
        self.memory = replace(memory, settled=memory.cloud)
        self._index = self._new_index()
        routes: dict[int | None, set[bytes]] = defaultdict(set)
        for rollout in self.store.rollouts():
            is_ours = not rollout.is_foreign(self._real)
            self._index.enter(rollout if is_ours else replace(rollout, usable=False))
            known = routes[rollout.leg]
            # A run that came by a detour shows a route, but is no guide along it.
            is_direct = rollout.selected_mode in (None, rollout.mode)
            is_open = not in_the_way(memory.cloud, self._scenario.poses(rollout.states), world.body)
            if is_ours and is_direct and is_open and rollout.usable and rollout.success:
                known.add(route_of(self._index.as_seen, rollout))
        return opened_routes(self._index.as_seen, routes)

    def _move_on(self, run: Rollout) -> None:
        """The tour goes on from where the run ended. After a failure, it goes on from where the run began."""
        if self._scenario.task.tour and run.leg is not None:
            self.leg = self._scenario.task.tour.ends(run.leg)[run.success]

    def prepare_leg(self, leg: int, yaw: float) -> None:
        """Make it the next. One that has no mode yet gets seeds, for a robot that has this yaw. Raises InputError."""
        scenario = self._scenario
        if not (scenario.task.tour and scenario.task.tour.has(leg) and np.isfinite(yaw)):
            raise InputError(f"the scenario has no leg {leg} to be begun at the yaw {yaw:g}")
        if not any(stats.leg == leg for stats in self.statistics):
            self._save(Seeder(scenario).of_leg(leg, yaw))
        self.leg = leg

    def _learn_from(self, run: Rollout) -> None:
        if self._identifier and self.identified:
            self.identified = self._identifier.after(self.identified, run.trajectory, run.iteration, run.failure)

    def safe_set(self, mode: int) -> SafeSet | None:
        if not (members := self._index.members(mode)):
            return None
        entries = self._index.best(mode)
        if self._scenario.tuning.policy == "pooled":
            rivals = [
                stats.mode
                for stats in self.statistics
                if stats.mode != mode and stats.leg == members[0].leg and not stats.blocked
            ]
            others = [entry for rival in rivals for entry in self._index.best(rival)]
            entries = sorted(entries + others, key=lambda entry: entry.cost)
        runs = tuple(self._trajectory(entry.uid) for entry in entries)
        is_a_look = any(stats.mode == mode and stats.unseen_for >= _LOOK_AFTER for stats in self.statistics)
        identified = self.identified.without_caps() if self.identified and is_a_look else self.identified
        memory = replace(self.memory or ObstacleMemory(), settled=Cloud())
        return SafeSet(runs, self._trajectory(members[0].uid), self._index.fruitless_runs[mode], identified, memory)

    def history(self, most: int) -> list[tuple[Rollout, bool]]:
        """For each mode its best, first and latest rollouts, `most` or so in all, and whether each is in a safe set."""
        share = max(most // len(self.statistics), 2)
        found = []
        for stats in self.statistics:
            members, best = self._index.members(stats.mode), self._index.best(stats.mode)
            chosen = list(dict.fromkeys([*best[: share // 2], members[0], *reversed(members)]))[:share]
            found += [(rollout, entry in best) for entry in chosen if (rollout := self.store.rollout(entry.uid))]
        return found

    def _trajectory(self, uid: str) -> Trajectory:
        if uid in self._unsaved:
            return self._unsaved[uid]
        if (rollout := self.store.rollout(uid)) is None:
            raise StoreError(f"{self.store.folder}: the store is damaged: rollout {uid} has gone")
        return rollout.trajectory

    def _save(
        self,
        added: list[Rollout],
        description: Description | None = None,
        usable: dict[str, bool] | None = None,
        sort_all: bool = False,
    ) -> list[Rollout]:
        for rollout in added:
            self._index.enter(rollout)
        modes = self._index.recluster(everything=sort_all or description is not None)
        self._unsaved = {rollout.uid: rollout.trajectory for rollout in added}
        self._index.summarise(self.identified, self.seen)
        added = [replace(rollout, mode=modes.pop(rollout.uid, rollout.mode)) for rollout in added]
        facts = {"modes": json.dumps([stats.as_stored() for stats in self.statistics])}
        if self.identified:
            facts["knowledge"] = self.identified.to_json()
        if self.memory:
            facts[SEEN] = self.memory.to_json()
        self.store.write(added, modes, facts, description, usable)
        return added

    def _resume(self, stored: Description) -> None:
        scenario, folder = self._scenario, self.store.folder
        conflicts = self.description.conflicts(stored)
        was, now = ("given" if "plant" in one.simulation else "left out" for one in (stored, self.description))
        if was != now and not self._real and self.store.completed():  # its parameters may change, as a robot does
            conflicts.append(f"simulation.plant was {was}, is {now}")
        if conflicts:
            raise InputError(
                f"{scenario.file.path} does not fit the store {folder}: {'; '.join(conflicts)}. Use a new store"
            )
        unchanged = self.description == stored
        usable: dict[str, bool] = {}
        routes: dict[int | None, set[bytes]] = defaultdict(set)  # by leg
        # Runs that wait in the outbox are as good as stored. Runs are counted by whether they are of the other kind.
        runs = Counter(run.is_foreign(self._real) for run in Outbox(folder).waiting(self.store.fact("store_id")))
        if self.identified:
            self.identified = self.store.parsed_fact("knowledge", IdentifiedModel.from_json) or self.identified
        if self.identified and (self._real or scenario.simulation.laser):  # or it stays in the store, unused
            self.memory = self.store.parsed_fact(SEEN, ObstacleMemory.from_json)
            self._index = self._new_index()
        unlearned: deque[Rollout] = deque(maxlen=_CATCHING_UP)
        for rollout in self.store.rollouts():
            runs[rollout.is_foreign(self._real)] += rollout.kind == "run"
            if rollout.is_foreign(self._real):
                self._index.enter(replace(rollout, usable=False))
                continue
            if self.identified and rollout.iteration > self.identified.iteration:
                unlearned.append(rollout)
            if not unchanged and is_usable(self._scenario, rollout) != rollout.usable:
                rollout = replace(rollout, usable=not rollout.usable)
                usable[rollout.uid] = rollout.usable
            if not unchanged and rollout.usable and rollout.success:
                routes[rollout.leg].add(route_of(scenario, rollout))
            if rollout.iteration:
                self._move_on(rollout)
            self._index.enter(rollout)
        keep_kinds_apart(folder, self._real, own=runs[False], foreign=runs[True])
        for rollout in unlearned:
            self._learn_from(rollout)
        if unchanged:
            self._index.summarise(self.identified, self.seen)
            return

        self._save(new_seeds(scenario, self.description, stored, routes, folder), self.description, usable)
        if blocked := sum(not flag for flag in usable.values()):
            log.warning(
                "%d stored rollouts no longer fit the scenario; they stay archived, out of the safe sets", blocked
            )
