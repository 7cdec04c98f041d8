"""A store's whole content, read for display."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mm_lmpc_ros.arrays import Array, as_rows
from mm_lmpc_ros.dynamics.trajectory import Rollout, actual_states
from mm_lmpc_ros.estimation.knowledge import Knowledge
from mm_lmpc_ros.modes.stats import ModeStats
from mm_lmpc_ros.store.store import SEEN, Store
from mm_lmpc_ros.task.description import Description
from mm_lmpc_ros.task.head_start import fair_cost
from mm_lmpc_ros.views.tours import whole_tours
from mm_lmpc_ros.world.memory import Memory


@dataclass(frozen=True)
class Snapshot:
    name: str
    description: Description
    rollouts: list[Rollout]  # with costs as if from the scenario's start
    modes: list[ModeStats]
    knowledge: Knowledge | None = None
    seen: Array = field(default_factory=lambda: np.zeros((0, 2)))  # by a laser, standing where the map has nothing

    @property
    def runs(self) -> list[Rollout]:
        return [rollout for rollout in self.rollouts if rollout.iteration]

    @property
    def best(self) -> Rollout:
        """The cheapest run, the newest of equals; a seed only if there is no run. Of a tour, the longest leg's."""
        best: dict[int | None, Rollout] = {}
        sound = [rollout for rollout in reversed(self.rollouts) if rollout.success and rollout.usable]
        for rollout in sorted(sound, key=lambda rollout: (not rollout.iteration, rollout.cost)):
            best.setdefault(rollout.leg, rollout)
        return max(best.values(), key=lambda rollout: (rollout.kind == "run", rollout.cost))

    @property
    def costs(self) -> list[tuple[int, float]]:
        """The iteration and the cost of each successful run, or of each whole tour."""
        if tour := self.description.tour:
            return whole_tours(tour, self.runs)
        return [(run.iteration, run.cost) for run in self.runs if run.success]


def stored_modes(store: Store) -> list[ModeStats]:
    return [ModeStats(**stats) for stats in store.fact("modes")]


def stored_knowledge(store: Store) -> Knowledge | None:
    return store.parsed_fact("knowledge", Knowledge.from_json)


def read_snapshot(folder: Path) -> Snapshot:
    with Store(folder) as store:
        description = store.description()
        rollouts = [replace(rollout, cost=fair_cost(description, rollout)) for rollout in store.rollouts()]
        seen = as_rows((store.parsed_fact(SEEN, Memory.from_json) or Memory()).cloud.points)
        return Snapshot(
            folder.resolve().name, description, rollouts, stored_modes(store), stored_knowledge(store), seen
        )


def drawn_path(description: Description, rollout: Rollout) -> Array:
    """Where the vehicle truly went. Without a position, its first two states stand in; a single one, twice."""
    states = actual_states(rollout)
    return states[:, drawn_axes(description)]


def drawn_axes(description: Description) -> list[int]:
    return description.position or [0, min(1, len(description.states) - 1)]


def landmarks(description: Description) -> list[tuple[str, list[float]]]:
    """The start, and then the goal or the stops: each with its name, in the axes of `drawn_path`."""
    if description.tour:
        return [(stop.name, list(stop.place)) for stop in description.tour.stops]
    names = [list(description.states)[index] for index in drawn_axes(description)]
    start = [description.start[name] for name in names]
    goal = [description.goal.get(name, value) for name, value in zip(names, start, strict=True)]
    return [("start", start), *[("goal", goal)] * (not description.laps)]
