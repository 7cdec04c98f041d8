"""Robots of any shape, with any heading at both ends: how long planning takes, and whether every run arrives."""

import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np

from benchmarks.common import ROOT, in_parallel, learn, load, show
from benchmarks.continuous_plant import ContinuousPlant
from benchmarks.shapes import KINDS, Task, least_gap, shaped_task
from mm_lmpc_ros.dynamics.trajectory import Rollout, actual_states
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.simulation.loop import iterate
from mm_lmpc_ros.simulation.simulator import Simulator

RUNS = 4
SEEDS = {False: range(30_000, 30_240), True: range(40_000, 40_060)}  # by whether on physics; none was tuned on


@dataclass(frozen=True)
class Outcome:
    planning: float  # s of processor time
    runs: list[Rollout]
    gaps: list[float]  # the least of each run at any instant, m


def outcome(task: Task, runs: int) -> Outcome:
    """From an empty store, on the task's plant or else the one that moves in continuous time. Raises InputError."""
    plant = None if "plant" in task["simulation"] else ContinuousPlant(task)
    scenario, began = load(task, iterations=runs), process_time()
    with tempfile.TemporaryDirectory() as folder, Experience(scenario, Path(folder)) as experience:
        found = Outcome(process_time() - began, [], [])
        for run in iterate(scenario, experience, simulator=Simulator(scenario, plant)):
            found.runs.append(run)
            found.gaps.append(least_gap(task, np.array(plant.poses) if plant else actual_states(run)))
    return found


def case(arguments: tuple[int, bool]) -> Outcome | None:
    try:
        return outcome(shaped_task(*arguments), RUNS)
    except InputError:
        return None


def _row(found: list[Outcome | None]) -> list[Any]:
    planned = [one for one in found if one]
    planning, gaps = [one.planning for one in planned], np.concatenate([one.gaps for one in planned])
    failures = sum(not run.success for one in planned for run in one.runs)
    counts = [len(found), len(found) - len(planned), len(gaps), int((gaps <= 0).sum()), failures]
    return [*counts, gaps.min(), float(np.median(planning)), max(planning)]


def main() -> None:
    paths = sorted((ROOT / "test" / "cases" / "manoeuvres").glob("*.yaml"))
    rows = [
        [path.stem, runs[0].cost, runs[-1].cost, sum(not run.success for run in runs)]
        for path, runs in zip(paths, in_parallel(lambda path: learn(load(path)), paths), strict=True)
    ]
    show(["case", "run 1, s", "run 20, s", "failed runs"], rows)

    groups: dict[tuple[str, str], list[Outcome | None]] = defaultdict(list)
    tasks = [(seed, on_physics) for on_physics, seeds in SEEDS.items() for seed in seeds]
    for (seed, on_physics), found in zip(tasks, in_parallel(case, tasks), strict=True):
        groups["physics" if on_physics else "continuous", KINDS[seed % 3]].append(found)
        if not found or min(found.gaps) <= 0 or not all(run.success for run in found.runs):
            print(f"shaped_task({seed}, {on_physics}) is refused, or has a contact or a failed run")
    headings = ["tasks", "refused", "runs", "contacts", "failed runs", "least gap, m", "median planning, s", "most"]
    show(["plant", "model", *headings], [[*labels, *_row(found)] for labels, found in sorted(groups.items())])
