"""A store's whole content, read for display."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from mm_lmpc_ros.arrays import Array, as_rows
from mm_lmpc_ros.dynamics.trajectory import Rollout, actual_states
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.experience.modes.stats import ModeStats
from mm_lmpc_ros.experience.store.store import IDENTIFIED, SEEN, Store
from mm_lmpc_ros.experience.store.trip import Trip
from mm_lmpc_ros.perception.obstacle_memory import ObstacleMemory
from mm_lmpc_ros.task.description import Description, per_scenario
from mm_lmpc_ros.task.head_start import fair_cost
from mm_lmpc_ros.views.tours import whole_tours

MOST_TRIPS = 20  # that a view shows one by one


@dataclass(frozen=True)
class Snapshot:
    """A store's content for its present task, held in memory for the views."""

    name: str
    description: Description
    rollouts: list[Rollout]  # with costs as if from the scenario's start
    modes: list[ModeStats]
    identified: IdentifiedModel | None = None
    seen: Array = field(default_factory=lambda: np.zeros((0, 2)))  # m; the laser's unmapped static obstacles
    trips: Sequence[Trip] = ()  # of `Navigator`
    left_out: int = 0  # runs of earlier tasks, which are not among the rollouts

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
        """Each leg's best rollout. For trips to any goal, only the `MOST_TRIPS` latest of these."""
        best: dict[int | None, Rollout] = {}
        for rollout in best_first(self.rollouts):
            best.setdefault(rollout.leg, rollout)
        if self.description.is_any_goal:
            return sorted(best.values(), key=lambda run: run.iteration)[-MOST_TRIPS:]
        return list(best.values())

    @property
    def best(self) -> Rollout:
        """The best rollout. Among several legs or trips, it is the costliest of their best ones."""
        return max(self.best_of_each_leg, key=lambda rollout: (rollout.kind == "run", rollout.cost))

    @property
    def costs(self) -> list[tuple[int, float]]:
        """The iteration and the cost of each successful run, or of each whole tour."""
        if tour := self.description.tour:
            return whole_tours(tour, self.runs)
        return [(run.iteration, run.cost) for run in self.runs if run.success]


def best_first(rollouts: Sequence[Rollout]) -> list[Rollout]:
    """The usable rollouts that arrived, sorted: runs before seeds, then by cost, and the newest of equals first."""
    sound = [rollout for rollout in reversed(rollouts) if rollout.success and rollout.usable]
    return sorted(sound, key=lambda rollout: (not rollout.iteration, rollout.cost))


def mode_names(rollouts: Iterable[Rollout]) -> dict[int, str]:
    """Each mode's name, joined from the names that the user has given its seeds."""
    names: dict[int, dict[str, None]] = {}
    for rollout in rollouts:
        if rollout.name and rollout.mode is not None:
            names.setdefault(rollout.mode, {})[rollout.name] = None
    return {mode: ", ".join(own) for mode, own in names.items()}


def mode_label(mode: int | None, names: Mapping[int, str]) -> str:
    if mode is None:  # a trip that has not been repeated
        return "no mode"
    return f"mode {mode} ({names[mode]})" if mode in names else f"mode {mode}"


def stored_modes(store: Store) -> list[ModeStats]:
    """The statistics of the task's modes, or of the modes of all repeated trips."""
    of_trips = [stats for trip in stored_trips(store) for stats in trip.modes]
    return [ModeStats(**stats) for stats in store.fact("modes")] + of_trips


def stored_trips(store: Store) -> list[Trip]:
    """Those that have been driven on the present site, within the present limits."""
    if not (description := store.description()).is_any_goal:
        return []
    is_own = per_scenario(lambda scenario: _is_of_the_task(scenario, description))
    scenarios = store.latest_scenarios_of_trips()
    return [trip for trip in store.trips() if is_own(scenarios[trip.number])]


def stored_model(store: Store) -> IdentifiedModel | None:
    return store.parsed_fact(IDENTIFIED, IdentifiedModel.from_json)


def fair_rollouts(store: Store) -> Iterator[Rollout]:
    """The rollouts of the present task, oldest first, with costs as if from the scenario's start.

    Seeds inherited from an earlier task count, and so do inherited runs until their mode has one in the present task.
    """
    description, legs = store.description(), {stats.mode: stats.leg for stats in stored_modes(store)}
    is_own = per_scenario(lambda scenario: _is_of_the_task(scenario, description))
    driven = cache(
        lambda: {
            run.mode for run, made_in in store.with_scenarios() if run.iteration and run.success and is_own(made_in)
        }
    )
    for rollout, scenario in store.with_scenarios():
        if is_own(scenario):
            yield replace(rollout, cost=fair_cost(description, rollout))
            continue
        is_inherited = rollout.usable and rollout.success and rollout.mode in legs and not scenario.is_any_goal
        if is_inherited and not (rollout.iteration and rollout.mode in driven()):
            yield replace(rollout, leg=legs[rollout.mode or 0])


def _is_of_the_task(scenario: Description, present: Description) -> bool:
    """Whether `scenario` is the present task. Trips have no ends in common, so for them the site must be the same."""
    return not present.differences(scenario) and (not present.is_any_goal or present.overlaps(scenario))


def read_snapshot(folder: Path) -> Snapshot:
    with Store(folder) as store:
        completed, description, rollouts = store.completed(), store.description(), list(fair_rollouts(store))
        seen = as_rows((store.parsed_fact(SEEN, ObstacleMemory.from_json) or ObstacleMemory()).cloud.points)
        left_out = max(completed - sum(rollout.kind == "run" for rollout in rollouts), 0)
        modes, identified, trips = stored_modes(store), stored_model(store), stored_trips(store)
        return Snapshot(folder.resolve().name, description, rollouts, modes, identified, seen, trips, left_out)


def drawn_path(description: Description, rollout: Rollout) -> Array:
    """The true path if known, or else the measured one, as rows in the two `drawn_axes`."""
    states = actual_states(rollout)
    return states[:, drawn_axes(description)]


def drawn_poses(description: Description, rollout: Rollout) -> Array:
    """Rows of the drawn x and y, and the unwrapped yaw, rad. The yaw is 0 for a model that is no robot."""
    path = drawn_path(description, rollout)
    return np.column_stack([path, np.unwrap(actual_states(rollout)[:, 2]) if description.robot else 0 * path[:, 0]])


def drawn_axes(description: Description) -> list[int]:
    """The indices of the two states to plot: the position, or else the first two states, or a single one twice."""
    return description.position or [0, min(1, len(description.states) - 1)]


def landmarks(description: Description) -> list[tuple[str, list[float]]]:
    """The start, and then the goal or the stops: each with its name, in the axes of `drawn_path`."""
    if description.is_any_goal:
        return []
    if description.tour:
        return [(stop.name, list(stop.place)) for stop in description.tour.stops]
    names = [list(description.states)[index] for index in drawn_axes(description)]
    start = [description.start[name] for name in names]
    goal = [description.goal.get(name, value) for name, value in zip(names, start, strict=True)]
    return [("start", start), *[("goal", goal)] * (not description.laps)]
