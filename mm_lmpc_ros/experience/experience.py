"""Algorithm 1's memory: archives each rollout, classifies it, and serves safe sets and statistics."""

import json
import logging
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from mm_lmpc_ros.dynamics.trajectory import Rollout, Trajectory
from mm_lmpc_ros.errors import InputError, StoreError
from mm_lmpc_ros.estimation.identifier import CATCHING_UP
from mm_lmpc_ros.experience.admission import check_fits, is_usable, keep_kinds_apart
from mm_lmpc_ros.experience.archive import Archive
from mm_lmpc_ros.experience.inheritance import inherited, stops_near
from mm_lmpc_ros.experience.mode_index import ModeIndex
from mm_lmpc_ros.experience.modes.stats import ModeStats
from mm_lmpc_ros.experience.reseeding import new_seeds, opened_routes, route_of
from mm_lmpc_ros.experience.store.store import Changes
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.perception.obstacle_memory import in_the_way
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.perception.scan_log import read_scans
from mm_lmpc_ros.planning.sources import Seeder, all_seeds
from mm_lmpc_ros.task.description import Description, per_scenario
from mm_lmpc_ros.task.simulation import LoadedScenario

log = logging.getLogger(__name__)


class Experience(Archive):
    """The experience of a goal, a tour or laps."""

    def __init__(self, scenario: LoadedScenario, folder: Path, real: bool = False, like: Path | None = None) -> None:
        self._unsaved: dict[str, Rollout] = {}
        self._inherited: set[str] = set()  # the uids of rollouts that were made for an earlier task, and fit this one
        self._retired: set[str] = set()  # likewise of those that do not fit it
        self.leg = 0 if scenario.task.tour else None  # that is to be driven next
        super().__init__(scenario, folder, real, like)

    def _begin(self) -> None:
        self._index = self._new_index()
        seeds = all_seeds(self.scenario)
        if len(self.seen):  # from the store that it is like
            seeds += opened_routes(self._index.as_seen, self._open_routes(seeds))
        self._save(Changes(seeds, description=self.description))

    def _new_index(self) -> ModeIndex:
        return ModeIndex(self.scenario, self.description, self._real, self._trajectory, self.site)

    @property
    def statistics(self) -> list[ModeStats]:
        return self._index.statistics

    def add(self, rollout: Rollout) -> Rollout:
        """Archive a run as the next iteration, unless it is there already. Returns it as it is stored.

        Raises InputError for a rollout that is no run of this model, or of this kind of vehicle.
        """
        if not rollout.is_foreign(self._real) and (known := self.store.rollout(rollout.uid)) is not None:
            return known
        check_fits(self.scenario, rollout, self._real)
        scans = read_scans(rollout.scans)
        if len(self.seen) and not scans:
            log.warning("a run came without scans, so what the laser saw earlier is still avoided, and never forgotten")
        usable = is_usable(self.scenario, rollout)
        mode = None if rollout.success and usable else rollout.selected_mode
        rollout = replace(rollout, iteration=self.completed + 1, mode=mode, usable=usable, scans="")
        self._identify(rollout)
        seeds = self._remember(scans, rollout) if scans and self.identified else None
        if self.identified:
            self.site.note_delays(rollout)
        stored = self._save(Changes([rollout, *(seeds or ())]), sort_all=seeds is not None)[0]
        self.completed += 1
        self._move_on(stored)
        return stored

    def _remember(self, scans: list[Scan], run: Rollout) -> list[Rollout] | None:
        """Seeds for routes that have opened. If any route has closed or opened, the mode index is rebuilt."""
        memory = self.site.take_scans(scans, run.iteration)
        if not memory.is_outdated([*self._index.paths, self.scenario.poses(run.states)], self.scenario.world.body):
            return None
        self.site.settle()
        self._index = self._new_index()

        def entered() -> Iterator[Rollout]:
            for rollout in self.store.rollouts():
                self._enter(rollout := self._as_it_counts(rollout))
                yield rollout

        return opened_routes(self._index.as_seen, self._open_routes(entered()))

    def _open_routes(self, rollouts: Iterable[Rollout]) -> dict[int | None, set[bytes]]:
        """For each leg, the routes along which one of the rollouts is a guide, with nothing seen in its way."""
        routes: dict[int | None, set[bytes]] = defaultdict(set)
        for rollout in (one for one in rollouts if one.uid not in self._retired):
            known = routes[rollout.leg]
            # A run that came by a detour shows a route, but is no guide along it.
            is_direct = rollout.selected_mode in (None, rollout.mode)
            is_open = not in_the_way(self.seen, self.scenario.poses(rollout.states), self.scenario.world.body)
            if is_direct and is_open and rollout.usable and rollout.success:
                known.add(route_of(self._index.as_seen, rollout))
        return routes

    def _as_it_counts(self, stored: Rollout) -> Rollout:
        """A stored rollout as one of this task. It is not usable if it is another task's, or another vehicle's."""
        if stored.uid in self._inherited:
            return inherited(self.scenario, stored) or stored
        is_left_out = stored.uid in self._retired or stored.is_foreign(self._real)
        return replace(stored, usable=False) if is_left_out else stored

    def _enter(self, rollout: Rollout) -> None:
        self._index.enter(rollout, is_inherited=rollout.uid in self._inherited)

    def _move_on(self, run: Rollout) -> None:
        """The tour goes on from where the run ended. After a failure, it goes on from where the run began."""
        if not (tour := self.scenario.task.tour):
            return
        if run.uid in self._retired:  # its leg is one of another tour
            self.leg = next(iter(stops_near(tour, run.states[-1 if run.success else 0])), 0)
        elif run.leg is not None:
            self.leg = tour.ends(run.leg)[run.success]

    def prepare_leg(self, leg: int, yaw: float) -> None:
        """Make a leg the next one, and seed it for a robot with this yaw if it has no mode. Raises InputError."""
        scenario = self.scenario
        if not (scenario.task.tour and scenario.task.tour.has(leg) and np.isfinite(yaw)):
            raise InputError(f"the scenario has no leg {leg} to be begun at the yaw {yaw:g}")
        if not any(stats.leg == leg for stats in self.statistics):
            self._save(Changes(Seeder(scenario).of_leg(leg, yaw)))
        self.leg = leg

    def safe_set(self, mode: int) -> SafeSet | None:
        return self._index.safe_set(mode, self.identified, self.memory_for_a_run)

    def history(self, most: int) -> list[tuple[Rollout, bool]]:
        """For each mode its best, first and latest rollouts, `most` or so in all, and whether each is in a safe set."""
        share = max(most // len(self.statistics), 2)
        found = []
        for stats in self.statistics:
            members, best = self._index.members(stats.mode), self._index.best(stats.mode)
            chosen = list(dict.fromkeys([*best[: share // 2], members[0], *reversed(members)]))[:share]
            found += [(self._rollout(entry.uid), entry in best) for entry in chosen]
        return found

    def _rollout(self, uid: str) -> Rollout:
        if (rollout := self._unsaved.get(uid) or self.store.rollout(uid)) is None:
            raise StoreError(f"{self.store.folder}: the store is damaged: rollout {uid} has gone")
        return self._as_it_counts(rollout)

    def _trajectory(self, uid: str) -> Trajectory:
        return self._rollout(uid).trajectory

    def _save(self, changes: Changes, sort_all: bool = False) -> Sequence[Rollout]:
        """Classify the added rollouts, and write them with the modes' statistics. Returns them with their modes."""
        self._unsaved = {rollout.uid: rollout for rollout in (*changes.under_the_old_one, *changes.added)}
        for rollout in changes.added:
            self._enter(rollout)
        changes.modes = modes = self._index.recluster(everything=sort_all or changes.description is not None)
        self._index.summarise(self.identified)
        changes.added = [replace(rollout, mode=modes.pop(rollout.uid, rollout.mode)) for rollout in changes.added]
        changes.facts["modes"] = json.dumps([stats.as_stored() for stats in self.statistics])
        self._write(changes)
        self._unsaved = {}
        return changes.added

    def _resume(self, stored: Description) -> None:
        scenario, folder, differences = self.scenario, self.store.folder, self.description.differences(stored)
        is_unchanged, unsent = self.description == stored, self._unsent_runs()
        # Runs that wait in the outbox are as good as stored. They are counted by whether they are of the other kind.
        runs = Counter(run.is_foreign(self._real) for run in unsent)
        of_the_old_task = self._numbered(unsent) if differences else []  # which this one would refuse
        usable: dict[str, bool] = {}
        routes: dict[int | None, set[bytes]] = defaultdict(set)  # by leg
        unlearned: deque[Rollout] = deque(maxlen=CATCHING_UP)
        is_this_task = per_scenario(lambda other: not self.description.differences(other))
        self._index = self._new_index()
        for as_driven, task in chain(self.store.with_scenarios(), ((run, stored) for run in of_the_old_task)):
            runs[as_driven.is_foreign(self._real)] += as_driven.kind == "run"
            if as_driven.is_foreign(self._real):
                self._index.enter(replace(as_driven, usable=False))
                continue
            self._note_stored_delays(as_driven, task)
            if self.identified and as_driven.iteration > self.identified.iteration:
                unlearned.append(as_driven)
            if is_this_task(task):
                rollout = as_driven if is_unchanged else replace(as_driven, usable=is_usable(scenario, as_driven))
            else:
                rollout = self._from_an_earlier_task(as_driven, task, may_fit=as_driven.usable or not is_unchanged)
            if rollout.usable != as_driven.usable and as_driven.success and not task.is_any_goal:
                usable[rollout.uid] = rollout.usable
            if not is_unchanged and rollout.usable and rollout.success:
                routes[rollout.leg].add(route_of(scenario, rollout))
            if rollout.iteration:
                self._move_on(rollout)
            self._enter(rollout)
        keep_kinds_apart(folder, self._real, own=runs[False], foreign=runs[True])
        for rollout in unlearned:
            self._identify(rollout)
        if is_unchanged:
            self._index.summarise(self.identified)
            return
        seeds = new_seeds(scenario, self.description, stored, routes, folder)
        self._save(Changes(seeds, usable=usable, description=self.description, under_the_old_one=of_the_old_task))
        if differences:
            self._say_what_is_kept(
                differences, f"{len(self._inherited)} earlier rollouts fit the new task and guide it"
            )
        elif blocked := sum(not flag for flag in usable.values()):
            log.warning(
                "%d stored rollouts no longer fit the scenario; they stay archived, out of the safe sets", blocked
            )

    def _from_an_earlier_task(self, rollout: Rollout, task: Description, may_fit: bool) -> Rollout:
        """A stored rollout as it counts for this task. The runs of `Navigator` stay with their trips."""
        found = inherited(self.scenario, rollout) if may_fit and not task.is_any_goal else None
        (self._inherited if found else self._retired).add(rollout.uid)
        return replace(found or rollout, usable=found is not None)
