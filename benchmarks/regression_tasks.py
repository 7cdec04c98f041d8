"""The families of seeded tasks that `regression` runs. No seed here was tuned or debugged on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from benchmarks.chained import on_a_ring
from benchmarks.common import OUTSIDE, SCENARIOS
from benchmarks.docking import docking_task
from benchmarks.layouts import dubins_layout, robot_layout
from benchmarks.shapes import shaped_task
from benchmarks.unknown_robots import unknown_robot
from benchmarks.unmapped_worlds import BARN, barn_world, busy_hall

Task = dict[str, Any]
FIRST_SEED = 60_000
_START_OFFSETS = {"x": 0.05, "y": 0.05, "yaw": 0.1}  # the most by which a start is moved, m and rad


@dataclass(frozen=True)
class Family:
    make_task: Callable[[int], Task]
    tasks: int
    runs: int  # of each task, from an empty store
    has_random_starts: bool = False  # of its own, so that they need no perturbation
    needs: Path | None = None  # outside data

    def task(self, seed: int) -> Task:
        """The scenario's keys. The seed also fixes the noise, and the perturbation of the start."""
        task, random = self.make_task(seed), np.random.default_rng([28, seed])
        for name, most in () if self.has_random_starts else _START_OFFSETS.items():
            task["start"][name] = task["start"].get(name, 0.0) + float(random.uniform(-most, most))
        task["simulation"] = task.get("simulation", {}) | {"random_seed": seed}
        task["learning"] = task.get("learning", {}) | {"iterations": self.runs}
        return task


def _from_file(path: Path, tasks: int, runs: int) -> Family:
    def make_task(_: int) -> Task:
        task: Task = yaml.safe_load(path.read_text())
        if "map" in task:
            task["map"] = str(path.parent / task["map"])
        if "file" in (plant := task.get("simulation", {}).get("plant", {})):
            plant["file"] = str(path.parent / plant["file"])
        return task

    return Family(make_task, tasks, runs, needs=path)


FAMILIES = {
    "unknown robots": Family(unknown_robot, 54, 10),
    "declared robots": Family(robot_layout, 24, 6),
    "manoeuvres": Family(partial(shaped_task, on_physics=True), 24, 4, has_random_starts=True),
    "docking": Family(docking_task, 18, 8, has_random_starts=True),
    "laps": Family(partial(on_a_ring, kind="laps"), 9, 8),
    "tours": Family(partial(on_a_ring, kind="tour"), 9, 12),
    "halls with people": Family(busy_hall, 18, 6),
    "BARN": Family(lambda seed: barn_world((1 + 12 * seed) % 300)[0], 24, 2, needs=BARN),
    "the paper's car": Family(partial(dubins_layout, most_obstacles=2), 9, 10, has_random_starts=True),
    "short_cut": _from_file(SCENARIOS / "short_cut.yaml", 3, 10),
    "skid_wet_floor": _from_file(OUTSIDE / "skid_wet_floor.yaml", 6, 12),
    "car_track": _from_file(OUTSIDE / "car_track.yaml", 3, 8),
    "corridor_people": _from_file(OUTSIDE / "corridor_people.yaml", 3, 6),
}
