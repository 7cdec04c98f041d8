"""The rollouts of a task, sorted into modes, without their trajectories."""

import hashlib
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from mm_lmpc_ros.dynamics.trajectory import CANCELLED, Rollout, Trajectory
from mm_lmpc_ros.estimation.envelope import first_speed
from mm_lmpc_ros.estimation.knowledge import Knowledge
from mm_lmpc_ros.modes.clustering import CLASSIFIERS, recluster, sample
from mm_lmpc_ros.modes.entry import Entry
from mm_lmpc_ros.modes.floor import Floors
from mm_lmpc_ros.modes.stats import ModeStats, summarise
from mm_lmpc_ros.task.description import Description
from mm_lmpc_ros.task.head_start import fair_cost
from mm_lmpc_ros.task.scenario import Scenario


class ModeIndex:
    def __init__(
        self, scenario: Scenario, description: Description, real: bool, load: Callable[[str], Trajectory]
    ) -> None:
        """On a `real` robot, or a plant that stands for one, seeds stay out of the safe sets."""
        self._scenario, self._trusts_seeds, self._load = scenario, not scenario.is_unknown(real), load
        self._description = description
        self._classifier = cache(lambda leg: CLASSIFIERS[scenario.spec.learning.classifier](scenario.on_leg(leg)))
        self._floors = cache(lambda leg: Floors(scenario.on_leg(leg)))
        self._unsorted: set[int | None] = set()  # the legs that have new entries; None is a task without legs
        self._floor_of: dict[str, float] = {}
        self._entries: list[Entry] = []
        self._unused = 0  # a mode's number is never given out again
        self.statistics: list[ModeStats] = []
        self.fruitless_runs: dict[int, int] = {}

    def enter(self, rollout: Rollout) -> None:
        self._unused = max([self._unused, *(mode + 1 for mode in (rollout.mode, *rollout.scores) if mode is not None)])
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
        )
        self._entries.append(entry)
        self._unsorted.add(rollout.leg)

    def recluster(self, everything: bool = False) -> dict[str, int]:
        """Returns the modes that changed, by uid."""
        changes: dict[str, int] = {}
        for leg in sorted(self._unsorted, key=lambda leg: leg or 0):
            if entries := [entry for entry in self._entries if entry.success and entry.leg == leg]:
                chosen = entries if everything else sample(entries)
                changes |= recluster(self._classifier(leg), entries, chosen, self._unused)
            for entry in entries:
                entry.mode = changes.get(entry.uid, entry.mode)
            self._unused = max([self._unused, *(mode + 1 for mode in changes.values())])
        self._unsorted.clear()
        return changes

    def summarise(self, knowledge: Knowledge | None) -> None:
        """Bring `statistics` and `fruitless_runs` up to date."""
        concerning: dict[int | None, list[Entry]] = defaultdict(list)
        first: dict[int, Entry] = {}
        cautious = set(knowledge.cautious_runs if knowledge else ())
        for entry in self._entries:
            entry.was_cautious = entry.iteration in cautious
            for mode in {entry.mode, entry.selected_mode}:
                concerning[mode].append(entry)
            if entry.success and entry.mode is not None:
                first.setdefault(entry.mode, entry)
        noisy = self._scenario.tuning.terminal_set == "hull"
        found = [summarise(mode, concerning[mode], self._floor(first[mode]), noisy) for mode in sorted(first)]
        self.statistics = [stats for stats, _ in found]
        if robot := knowledge and self._scenario.system.model.robot:  # a seed is quicker than a robot's first runs
            patience = robot.top_speed / 2 / first_speed(robot.top_speed)
            self.statistics = [
                replace(stats, step_limit=max(stats.step_limit, round(3 * patience * first[stats.mode].steps)))
                for stats in self.statistics
            ]
        self.fruitless_runs = {stats.mode: count if stats.best_cost > stats.floor else 0 for stats, count in found}

    def _floor(self, entry: Entry) -> float:
        if entry.uid not in self._floor_of:
            one_route = self._scenario.spec.learning.classifier == "homotopy"
            self._floor_of[entry.uid] = self._floors(entry.leg).of(self._load(entry.uid).states if one_route else None)
        return self._floor_of[entry.uid]

    def members(self, mode: int) -> list[Entry]:
        """The mode's successful rollouts, oldest first."""
        return [entry for entry in self._entries if entry.success and entry.mode == mode]

    def best(self, mode: int) -> list[Entry]:
        """The rollouts of the mode's own safe set: best first, the newer of two equals first, and no repeats."""
        trusted = [entry for entry in reversed(self.members(mode)) if entry.iteration or self._trusts_seeds]
        distinct: dict[bytes, Entry] = {}
        for entry in sorted(trusted, key=lambda entry: entry.cost):
            distinct.setdefault(entry.digest, entry)
        return list(distinct.values())[: self._scenario.tuning.safe_set_runs]
