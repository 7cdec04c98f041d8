"""The rollouts of a task, sorted into modes, without their trajectories."""

import hashlib
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from itertools import chain

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.gears import gears_of
from mm_lmpc_ros.dynamics.trajectory import CANCELLED, COLLISION, NOT_REACHED, Rollout, Trajectory
from mm_lmpc_ros.estimation.envelope import first_speed
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.experience.modes.clustering import CLASSIFIERS, recluster, sample
from mm_lmpc_ros.experience.modes.cost_lower_bound import CostLowerBound
from mm_lmpc_ros.experience.modes.delay_map import DelayMap, Way
from mm_lmpc_ros.experience.modes.entry import Entry
from mm_lmpc_ros.experience.modes.forecast import ModeRecord, with_forecasts
from mm_lmpc_ros.experience.modes.stats import ModeStats, summarise
from mm_lmpc_ros.experience.modes.trace import trace_of
from mm_lmpc_ros.perception.cloud import Cloud
from mm_lmpc_ros.perception.obstacle_memory import in_the_way, with_patches
from mm_lmpc_ros.task.description import Description
from mm_lmpc_ros.task.head_start import fair_cost
from mm_lmpc_ros.task.scenario import Scenario

_LONG_DETOUR = 1.15  # times the length of its mode's shortest rollout
_KEPT_PATHS = 2000


class ModeIndex:
    def __init__(
        self,
        scenario: Scenario,
        description: Description,
        real: bool,
        load: Callable[[str], Trajectory],
        seen: Cloud | None = None,
    ) -> None:
        """On a `real` robot, or a plant that stands for one, seeds stay out of the safe sets.

        What has been `seen` tells routes apart as the map does, and blocks those that run through it.
        """
        self._seen, self.has_a_laser = seen or Cloud(), seen is not None
        self.as_seen = scenario.in_world(with_patches(scenario.world, self._seen))
        self._delay_map = DelayMap(self.as_seen.world) if scenario.needs_identification(real) else None
        self._path = lru_cache(maxsize=_KEPT_PATHS)(lambda uid: scenario.poses(load(uid).states))
        self._way = lru_cache(maxsize=_KEPT_PATHS)(lambda uid: Way.along(self._path(uid)[:, :2]))
        self._iterations: dict[int | None, list[int]] = defaultdict(list)  # of each leg
        self._scenario, self._trusts_seeds, self._load = scenario, not scenario.robot.is_unknown(real), load
        self._description, self._by_winding = description, scenario.tuning.given.classifier == "homotopy"
        self._classifier = cache(lambda leg: CLASSIFIERS[scenario.tuning.given.classifier](self.as_seen.on_leg(leg)))
        self._lower_bounds = cache(
            lambda leg, is_open: CostLowerBound((self.as_seen if is_open else scenario).on_leg(leg))
        )
        self._unsorted: set[int | None] = set()  # the legs that have new entries; None is a task without legs
        self._floor_of: dict[str, float] = {}
        self._entries: list[Entry] = []
        self._members: dict[int, list[Entry]] = {}
        self._unused = 0  # a mode's number is never given out again
        self.statistics: list[ModeStats] = []
        self.fruitless_runs: dict[int, int] = {}

    def enter(self, rollout: Rollout) -> None:
        self._unused = max([self._unused, *(mode + 1 for mode in (rollout.mode, *rollout.scores) if mode is not None)])
        self._iterations[rollout.leg] += [rollout.iteration] * bool(rollout.iteration)
        if not rollout.usable or rollout.failure == CANCELLED:  # which says nothing about its mode
            return
        entry = Entry(
            uid=rollout.uid,
            iteration=rollout.iteration,
            source=rollout.source,
            name=rollout.name,
            cost=fair_cost(self._description, rollout),
            steps=len(rollout.trajectory),
            selected_mode=rollout.selected_mode,
            mode=rollout.mode,
            feature=self._classifier(rollout.leg).feature(rollout.states) if rollout.success else None,
            digest=hashlib.sha256((rollout.states.round(6) + 0.0).tobytes()).digest(),
            leg=rollout.leg,
            failed_on_route=rollout.failure.startswith((COLLISION, NOT_REACHED)),
        )
        if rollout.success and (robot := self._scenario.system.model.robot):
            entry.gears = gears_of(rollout.states, robot.turning_radius)
        if self._delay_map and rollout.success:
            system, path = self._scenario.system, self._scenario.poses(rollout.states)
            entry.length = float(np.abs(system.velocity(rollout.states)).sum() * system.dt)
            entry.is_blocked = bool(in_the_way(self._seen, path, self._scenario.world.body))
            if rollout.iteration:
                trace = trace_of(system, rollout.trajectory, rollout.iteration, self._delay_map.top_speed)
                # At the crawl of its first run, a robot waits far longer for a gap between people than it will again.
                if not (self.has_a_laser and rollout.iteration == 1):
                    self._delay_map.add(trace, rollout.selected_mode)
                entry.lost = float(trace.lost.sum())
        self._entries.append(entry)
        self._unsorted.add(rollout.leg)

    def recluster(self, everything: bool = False) -> dict[str, int]:
        """Returns the modes that changed, by uid."""
        changes: dict[str, int] = {}
        for leg in sorted(self._unsorted, key=lambda leg: leg or 0):
            # One that runs through something winds about neither side of it, and keeps the mode that it has.
            sortable = (one for one in self._entries if not (self._by_winding and one.is_blocked) or one.mode is None)
            if entries := [entry for entry in sortable if entry.success and entry.leg == leg]:
                chosen = entries if everything else sample(entries)
                changes |= recluster(self._classifier(leg), entries, chosen, self._unused)
            for entry in entries:
                entry.mode = changes.get(entry.uid, entry.mode)
            self._unused = max([self._unused, *(mode + 1 for mode in changes.values())])
        self._unsorted.clear()
        return changes

    def summarise(self, identified: IdentifiedModel | None, seen: Cloud) -> None:
        """Bring `statistics` and `fruitless_runs` up to date. `seen` is the latest of what the laser has."""
        concerning: dict[int | None, list[Entry]] = defaultdict(list)
        cautious = set(identified.cautious_runs if identified else ())
        for entry in self._entries:
            entry.was_cautious = entry.iteration in cautious
            for mode in {entry.mode, entry.selected_mode}:
                concerning[mode].append(entry)
        modes = sorted({entry.mode for entry in self._entries if entry.success and entry.mode is not None})
        self._members = {mode: self._fit_members(mode, concerning[mode]) for mode in modes}
        first, noisy = {mode: self._members[mode][0] for mode in modes}, self._scenario.tuning.terminal_set == "hull"
        found = [
            summarise(mode, _current(concerning[mode], first[mode]), self._floor(first[mode]), noisy, self.has_a_laser)
            for mode in modes
        ]
        self.statistics = [stats for stats, _ in found]
        if robot := identified and self._scenario.system.model.robot:  # a seed is quicker than a robot's first runs
            patience = robot.top_speed / 2 / first_speed(robot.top_speed)
            self.statistics = [
                replace(stats, step_limit=max(stats.step_limit, round(3 * patience * first[stats.mode].steps)))
                for stats in self.statistics
            ]
        self.fruitless_runs = {stats.mode: count if stats.best_cost > stats.floor else 0 for stats, count in found}
        if self._delay_map:
            self._forecast(self._delay_map, seen, concerning)

    def _fit_members(self, mode: int, concerning: list[Entry]) -> list[Entry]:
        members = [entry for entry in concerning if entry.success and entry.mode == mode]
        members = [entry for entry in members if not entry.is_blocked] or members
        shortest = min(entry.length for entry in members)
        for entry in members if len(self._seen) else ():
            entry.took_long_detour = entry.selected_mode not in (None, mode) and entry.length > _LONG_DETOUR * shortest
        return [entry for entry in members if not entry.took_long_detour]

    def _forecast(self, delay_map: DelayMap, seen: Cloud, concerning: dict[int | None, list[Entry]]) -> None:
        by_leg: dict[int | None, list[ModeRecord]] = defaultdict(list)
        for stats in self.statistics:
            members, blocked_at = self.members(stats.mode), None
            if members[0].is_blocked:
                blockers = in_the_way(seen, self._path(members[0].uid), self._scenario.world.body)
                blocked_at = int(blockers.last_run.max(initial=0))
            way = self._way((*self.best(stats.mode), members[0])[0].uid)
            mishaps = [entry.failed_on_route for entry in concerning[stats.mode] if entry.selected_mode == stats.mode]
            by_leg[stats.leg].append(ModeRecord(stats, members, mishaps, delay_map.on(way), blocked_at))
        found = (
            with_forecasts(records, self._iterations[leg], self._scenario.system.dt) for leg, records in by_leg.items()
        )
        self.statistics = sorted(chain(*found), key=lambda stats: stats.mode)

    @property
    def paths(self) -> list[Array]:
        """Those that a controller may be given to follow."""
        return [
            self._path(entry.uid) for mode, members in self._members.items() for entry in (members[0], *self.best(mode))
        ]

    def _floor(self, entry: Entry) -> float:
        if entry.uid not in self._floor_of:
            route = self._load(entry.uid).states if self._by_winding else None
            gear = entry.gears.order[0] if entry.gears and len(entry.gears.order) == 1 else 0
            self._floor_of[entry.uid] = self._lower_bounds(entry.leg, not entry.is_blocked).of(route, gear)
        return self._floor_of[entry.uid]

    def members(self, mode: int) -> list[Entry]:
        """The mode's successful rollouts, oldest first, as of `summarise`. Blocked ones count only if all are."""
        return self._members.get(mode, [])

    def best(self, mode: int) -> list[Entry]:
        """The rollouts of the mode's own safe set: best first, the newer of two equals first, and no repeats."""
        trusted = [entry for entry in reversed(self.members(mode)) if entry.iteration or self._trusts_seeds]
        distinct: dict[bytes, Entry] = {}
        for entry in sorted(trusted, key=lambda entry: entry.cost):
            distinct.setdefault(entry.digest, entry)
        return list(distinct.values())[: self._scenario.tuning.safe_set_runs]


def _current(entries: list[Entry], first: Entry) -> list[Entry]:
    """What a mode's blocked rollouts cost says nothing about the way round, if it has one."""
    return [entry for entry in entries if first.is_blocked or not entry.is_blocked]
