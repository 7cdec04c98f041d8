"""Planning and stepping on Nav2's depot map and on one of 2000 x 2000 cells."""

import multiprocessing
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

from benchmarks.common import OUTSIDE, SCENARIOS, load, peak_megabytes, show
from benchmarks.layouts import warehouse, write_scenario
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.mpc.controller import decide
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.simulation.loop import make_selector
from mm_lmpc_ros.simulation.simulated_run import SimulatedRun


def _plan(path: Path, store: Path) -> tuple[int, float, float]:
    began = perf_counter()
    with Experience(load(path), store) as experience:
        return len(experience.statistics), perf_counter() - began, peak_megabytes()


class _Stepper:
    """Runs one task again and again, a step at a time."""

    def __init__(self, path: Path, store: Path) -> None:
        self._scenario = load(path)
        self._controllers = Controllers(self._scenario)
        with Experience(self._scenario, store) as experience:
            self._selection = make_selector(self._scenario).select(0, experience.statistics)
            safe_set = experience.safe_set(self._selection.mode)
        assert safe_set is not None
        self._safe_set = safe_set
        self.seconds: list[float] = []
        self.outcomes: list[str] = []
        self._begin()

    def _begin(self) -> None:
        self._run, self._controller = (
            SimulatedRun(self._scenario, self._selection),
            self._controllers.for_run(self._safe_set),
        )

    def step(self) -> None:
        self._run.apply(decision := decide(self._controller, self._run.episode.observation))
        self.seconds.append(decision.seconds)
        if self._run.episode.is_over:
            self.outcomes.append(self._run.episode.failure or f"{self._run.episode.rollout().cost:g} s")
            self._begin()


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, small = Path(name), OUTSIDE / "depot.yaml"
        small = small if small.exists() else SCENARIOS / "turtlebot3_room.yaml"
        tasks = {small.stem: small, "2000 x 2000": write_scenario(folder, warehouse(folder))}
        plans = []
        for label, path in tasks.items():
            with multiprocessing.get_context("spawn").Pool(1) as pool:  # a process of its own, for its peak memory
                plans.append(pool.apply(_plan, (path, folder / label)))
        steppers = [_Stepper(path, folder / label) for label, path in tasks.items()]
        while not all(stepper.outcomes for stepper in steppers):
            for stepper in steppers:
                for _ in range(20):
                    stepper.step()
    means = [1e3 * np.mean(stepper.seconds) for stepper in steppers]
    show(
        ["map", "routes", "from file to verified seeds, s", "peak MB", "first run", "mean step, ms", "ratio"],
        [
            [label, routes, seconds, round(peak), stepper.outcomes[0], mean, mean / means[0]]
            for label, (routes, seconds, peak), stepper, mean in zip(tasks, plans, steppers, means, strict=True)
        ],
    )
