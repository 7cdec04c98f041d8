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
from mm_lmpc_ros.dynamics.trajectory import CANCELLED, COLLISION, NOT_REACHED, REPLACED, Rollout, Trajectory
from mm_lmpc_ros.estimation.envelope import first_speed
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.experience.learned_site import LearnedSite
from mm_lmpc_ros.experience.modes.clustering import CLASSIFIERS, recluster, sample
from mm_lmpc_ros.experience.modes.cost_lower_bound import CostLowerBound
from mm_lmpc_ros.experience.modes.delay_map import Way
from mm_lmpc_ros.experience.modes.entry import Entry
from mm_lmpc_ros.experience.modes.forecast import ModeRecord, with_forecasts
from mm_lmpc_ros.experience.modes.stats import ModeStats, summarise
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.perception.obstacle_memory import ObstacleMemory, in_the_way
from mm_lmpc_ros.task.description import Description
from mm_lmpc_ros.task.head_start import fair_cost
from mm_lmpc_ros.task.scenario import Scenario

_LONG_DETOUR = 1.15  # times the length of its mode's shortest rollout
_LOOK_AFTER = 2  # runs elsewhere, after which a route's slow places are tried at full speed again
_KEPT_PATHS = 2000


class ModeIndex:
    def __init__(
        self,
        scenario: Scenario,
        description: Description,
        real: bool,
        load: Callable[[str], Trajectory],
        site: LearnedSite | None = None,
    ) -> None:
        """On a `real` robot, or a plant that stands for one, seeds stay out of the safe sets.

        The settled obstacles of the `site` tell routes apart as the map does, and block those that run through them.
        """
        self._site = site = site or LearnedSite(scenario)
        self._seen, self.as_seen = site.settled, scenario.in_world(site.world)
        self._has_forecasts = scenario.needs_identification(real)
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

    def enter(self, rollout: Rollout, is_inherited: bool = False) -> None:
        self._unused = max([self._unused, *(mode + 1 for mode in (rollout.mode, *rollout.scores) if mode is not None)])
        self._iterations[rollout.leg] += [rollout.iteration] * bool(rollout.iteration)
        if not rollout.usable or rollout.failure in (CANCELLED, REPLACED):  # which says nothing about its mode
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
            is_inherited=is_inherited,
            failed_on_route=rollout.failure.startswith((COLLISION, NOT_REACHED)),
        )
        if rollout.success and (robot := self._scenario.system.model.robot):
            entry.gears = gears_of(rollout.states, robot.turning_radius)
        if self._has_forecasts and rollout.success:
            system, path = self._scenario.system, self._scenario.poses(rollout.states)
            entry.length = float(np.abs(system.velocity(rollout.states)).sum() * system.dt)
            entry.is_blocked = bool(in_the_way(self._seen, path, self._scenario.world.body))
            entry.lost = self._site.seconds_lost(rollout) if rollout.iteration else 0.0
        self._entries.append(entry)
        self._unsorted.add(rollout.leg)

    def recluster(self, everything: bool = False, unused: int = 0) -> dict[str, int]:
        """Returns the modes that changed, by uid. New ones get no number below `unused`."""
        self._unused = max(self._unused, unused)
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

    def summarise(self, identified: IdentifiedModel | None) -> None:
        """Bring `statistics` and `fruitless_runs` up to date."""
        concerning: dict[int | None, list[Entry]] = defaultdict(list)
        cautious = set(identified.cautious_runs if identified else ())
        for entry in _without_superseded(self._entries):
            entry.was_cautious = entry.iteration in cautious
            for mode in {entry.mode, entry.selected_mode}:
                concerning[mode].append(entry)
        modes = sorted({entry.mode for entry in self._entries if entry.success and entry.mode is not None})
        self._members = {mode: self._fit_members(mode, concerning[mode]) for mode in modes}
        first, noisy = {mode: self._members[mode][0] for mode in modes}, self._scenario.tuning.terminal_set == "hull"
        has_a_laser = self._site.memory is not None
        found = [
            summarise(mode, _current(concerning[mode], first[mode]), self._floor(first[mode]), noisy, has_a_laser)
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
        if self._has_forecasts:
            self._forecast(concerning)

    def _fit_members(self, mode: int, concerning: list[Entry]) -> list[Entry]:
        members = [entry for entry in concerning if entry.success and entry.mode == mode]
        members = [entry for entry in members if not entry.is_blocked] or members
        shortest = min(entry.length for entry in members)
        for entry in members if len(self._seen) else ():
            entry.took_long_detour = entry.selected_mode not in (None, mode) and entry.length > _LONG_DETOUR * shortest
        return [entry for entry in members if not entry.took_long_detour]

    def _forecast(self, concerning: dict[int | None, list[Entry]]) -> None:
        by_leg: dict[int | None, list[ModeRecord]] = defaultdict(list)
        for stats in self.statistics:
            members, blocked_at = self.members(stats.mode), None
            if members[0].is_blocked:
                blockers = in_the_way(self._site.seen, self._path(members[0].uid), self._scenario.world.body)
                blocked_at = int(blockers.last_run.max(initial=0))
            way = self._way((*self.best(stats.mode), members[0])[0].uid)
            mishaps = [entry.failed_on_route for entry in concerning[stats.mode] if entry.selected_mode == stats.mode]
            by_leg[stats.leg].append(ModeRecord(stats, members, mishaps, self._site.delays.on(way), blocked_at))
        found = (
            with_forecasts(records, self._iterations[leg], self._scenario.system.dt) for leg, records in by_leg.items()
        )
        self.statistics = sorted(chain(*found), key=lambda stats: stats.mode)

    @property
    def paths(self) -> list[Array]:
        """The rollouts that a controller may be given to follow."""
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

    def safe_set(self, mode: int, identified: IdentifiedModel | None, memory: ObstacleMemory) -> SafeSet | None:
        """What the mode's controller learns from, as of `summarise`. None if there is no such mode."""
        if not (members := self.members(mode)):
            return None
        entries = self.best(mode)
        if self._scenario.tuning.policy == "pooled":
            rivals = [one for one in self.statistics if one.mode != mode and one.leg == members[0].leg]
            others = [entry for rival in rivals if not rival.blocked for entry in self.best(rival.mode)]
            entries = sorted(entries + others, key=lambda entry: entry.cost)
        runs = tuple(self._load(entry.uid) for entry in entries)
        if identified and any(stats.mode == mode and stats.unseen_for >= _LOOK_AFTER for stats in self.statistics):
            identified = identified.without_caps()
        return SafeSet(runs, self._load(members[0].uid), self.fruitless_runs[mode], identified, memory)

    def best(self, mode: int) -> list[Entry]:
        """The rollouts of the mode's own safe set: best first, the newer of two equals first, and no repeats."""
        trusted = [entry for entry in reversed(self.members(mode)) if entry.iteration or self._trusts_seeds]
        distinct: dict[bytes, Entry] = {}
        for entry in sorted(trusted, key=lambda entry: entry.cost):
            distinct.setdefault(entry.digest, entry)
        return list(distinct.values())[: self._scenario.tuning.safe_set_runs]


def _without_superseded(entries: list[Entry]) -> list[Entry]:
    """Runs that are inherited from an earlier task stand in for a mode only until it has one of its own."""
    driven = {entry.mode for entry in entries if entry.success and entry.iteration and not entry.is_inherited}
    return [entry for entry in entries if not (entry.is_inherited and entry.iteration and entry.mode in driven)]


def _current(entries: list[Entry], first: Entry) -> list[Entry]:
    """The rollouts whose costs count for a mode. Blocked ones say nothing about a way round, if it has one."""
    return [entry for entry in entries if first.is_blocked or not entry.is_blocked]
