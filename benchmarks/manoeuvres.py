"""Robots of any shape, with any heading at both ends: how long planning takes, and whether every run arrives."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from time import process_time

import numpy as np

from benchmarks.common import load
from benchmarks.continuous_plant import ContinuousPlant
from benchmarks.shapes import Task, least_gap, shaped_task
from mm_lmpc_ros.dynamics.trajectory import Rollout, actual_states
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.learning.experience import Experience
from mm_lmpc_ros.learning.loop import iterate
from mm_lmpc_ros.simulation.simulator import Simulator

SEEDS, RUNS = {"tuned on": range(600), "held out": range(10_000, 10_300)}, 5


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


def case(seed: int) -> Outcome | None:
    try:
        return outcome(shaped_task(seed), RUNS)
    except InputError:
        return None
