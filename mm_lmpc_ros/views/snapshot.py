"""A store's whole content, read for display."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from mm_lmpc_ros.arrays import Array, as_rows
from mm_lmpc_ros.dynamics.trajectory import Rollout, actual_states
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.experience.modes.stats import ModeStats
from mm_lmpc_ros.experience.store.store import IDENTIFIED, SEEN, Store
from mm_lmpc_ros.perception.obstacle_memory import ObstacleMemory
from mm_lmpc_ros.task.description import Description
from mm_lmpc_ros.task.head_start import fair_cost
from mm_lmpc_ros.views.tours import whole_tours


@dataclass(frozen=True)
class Snapshot:
    name: str
    description: Description
    rollouts: list[Rollout]  # with costs as if from the scenario's start
    modes: list[ModeStats]
    identified: IdentifiedModel | None = None
    seen: Array = field(default_factory=lambda: np.zeros((0, 2)))  # by a laser, standing where the map has nothing

    @property
    def runs(self) -> list[Rollout]:
        return [rollout for rollout in self.rollouts if rollout.iteration]

    @cached_property
    def mode_names(self) -> dict[int, str]:
        return mode_names(self.rollouts)

    def route_label(self, leg: int | None, mode: int | None) -> str:
        """The mode's label, after the title of its leg if it has one."""
        title, label = self.description.leg_title(leg), mode_label(mode, self.mode_names)
        return f"{title}, {label}" if title else label

    @property
    def best_of_each_leg(self) -> list[Rollout]:
        best: dict[int | None, Rollout] = {}
        for rollout in best_first(self.rollouts):
            best.setdefault(rollout.leg, rollout)
        return list(best.values())

    @property
    def best(self) -> Rollout:
        """Of a tour, the longest leg's."""
        return max(self.best_of_each_leg, key=lambda rollout: (rollout.kind == "run", rollout.cost))

    @property
    def costs(self) -> list[tuple[int, float]]:
        """The iteration and the cost of each successful run, or of each whole tour."""
        if tour := self.description.tour:
            return whole_tours(tour, self.runs)
        return [(run.iteration, run.cost) for run in self.runs if run.success]


def best_first(rollouts: Sequence[Rollout]) -> list[Rollout]:
    """Those that arrived and are not blocked: runs before seeds, and the newest of equals first."""
    sound = [rollout for rollout in reversed(rollouts) if rollout.success and rollout.usable]
    return sorted(sound, key=lambda rollout: (not rollout.iteration, rollout.cost))


def mode_names(rollouts: Iterable[Rollout]) -> dict[int, str]:
    """What the user has called the seeds of each mode."""
    names: dict[int, dict[str, None]] = {}
    for rollout in rollouts:
        if rollout.name and rollout.mode is not None:
            names.setdefault(rollout.mode, {})[rollout.name] = None
    return {mode: ", ".join(own) for mode, own in names.items()}


def mode_label(mode: int | None, names: Mapping[int, str]) -> str:
    return f"mode {mode} ({names[mode]})" if mode is not None and mode in names else f"mode {mode}"


def stored_modes(store: Store) -> list[ModeStats]:
    return [ModeStats(**stats) for stats in store.fact("modes")]


def stored_model(store: Store) -> IdentifiedModel | None:
    return store.parsed_fact(IDENTIFIED, IdentifiedModel.from_json)


def fair_rollouts(store: Store) -> Iterator[Rollout]:
    """With costs as if from the scenario's start."""
    description = store.description()
    return (replace(rollout, cost=fair_cost(description, rollout)) for rollout in store.rollouts())


def read_snapshot(folder: Path) -> Snapshot:
    with Store(folder) as store:
        description, rollouts = store.description(), list(fair_rollouts(store))
        seen = as_rows((store.parsed_fact(SEEN, ObstacleMemory.from_json) or ObstacleMemory()).cloud.points)
        return Snapshot(folder.resolve().name, description, rollouts, stored_modes(store), stored_model(store), seen)


def drawn_path(description: Description, rollout: Rollout) -> Array:
    """Where the vehicle truly went. Without a position, its first two states stand in; a single one, twice."""
    states = actual_states(rollout)
    return states[:, drawn_axes(description)]


def drawn_poses(description: Description, rollout: Rollout) -> Array:
    """Likewise with a robot's yaw, which never jumps by a turn; 0 for any other model."""
    path = drawn_path(description, rollout)
    return np.column_stack([path, np.unwrap(actual_states(rollout)[:, 2]) if description.robot else 0 * path[:, 0]])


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
