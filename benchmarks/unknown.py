"""Robots that the controller knows only by their data sheets, on physics that it does not share."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import yaml

from benchmarks.common import OUTSIDE, in_parallel, learn, least_clearance, load, milliseconds, on_its_model, show
from benchmarks.unknown_robots import KINDS, unknown_robot
from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.simulation.loop import iterate
from mm_lmpc_ros.simulation.simulator import Simulator
from mm_lmpc_ros.task.simulation import LoadedScenario

RUNS = 15
SEEDS = {"tuned on": range(40), "held out": range(500, 520)}
TASKS = ("rover_unknown", "skid_wet_floor", "car_track")
_SHOWN_RUNS = (1, 2, 3, 4, 5, 6, 8, 10, 15)


@dataclass(frozen=True)
class Learned:
    costs: Array
    ideal: float  # the best cost where the model is the plant
    contacts: int
    failures: int
    clearance: float  # the least, m
    step_share: float  # the p99 step, over the control period
    between: float  # the longest time from the end of a run until the next could begin, s


def _ideal(scenario: LoadedScenario) -> float:
    return min(run.cost for run in learn(on_its_model(scenario)) if run.success)


class _Stopwatch(Simulator):
    """Notes how long the plant stands between runs, until its first command."""

    def __init__(self, scenario: LoadedScenario) -> None:
        super().__init__(scenario)
        self.waits: list[float] = []
        self._stepped: float | None = None
        self._stands_since: float | None = None

    def reset(self, iteration: int, state: Array | None = None) -> tuple[Array, Array]:
        self._stands_since = self._stepped
        return super().reset(iteration, state)

    def step(self, command: Array) -> tuple[Array, Array]:
        if self._stands_since:
            self.waits.append(perf_counter() - self._stands_since)
        self._stands_since = None
        states = super().step(command)
        self._stepped = perf_counter()
        return states


def learned(source: Path | dict[str, Any], count: int) -> Learned:
    scenario = load(source, iterations=count)
    simulator = _Stopwatch(scenario)
    with tempfile.TemporaryDirectory() as folder, Experience(scenario, Path(folder)) as experience:
        runs = list(iterate(scenario, experience, simulator=simulator))
    return Learned(
        costs=np.array([run.cost for run in runs]),
        ideal=_ideal(scenario),
        contacts=sum(run.failure == "collision" for run in runs),
        failures=sum(not run.success for run in runs),
        clearance=least_clearance(scenario, runs),
        step_share=float(np.percentile(milliseconds(runs), 99)) / 1e3 / scenario.system.dt,
        between=max(simulator.waits),
    )


def _safety_and_load(group: list[Learned]) -> list[Any]:
    counts = [sum(one.contacts for one in group), sum(one.failures for one in group)]
    worst = [min(one.clearance for one in group), max(one.step_share for one in group)]
    return [*counts, *worst, max(one.between for one in group)]


def _tasks(headings: list[str]) -> None:
    paths = [path for name in TASKS if (path := OUTSIDE / f"{name}.yaml").exists()]
    rows = []
    for path, one in zip(paths, in_parallel(lambda path: learned(path, 20), paths), strict=True):
        final = float(np.median(one.costs[15:]))
        costs = [f"{cost:.4g}" for cost in (one.costs[0], one.costs[4], final, one.ideal)]
        plant = yaml.safe_load(path.read_text())["simulation"]["plant"]["class"]
        rows.append([path.stem, plant, *costs, final / one.ideal, *_safety_and_load([one])])
    show(["task", "plant", "run 1, s", "run 5", "runs 16 to 20", "ideal", "ratio", *headings], rows)


def main() -> None:
    headings = ["contacts", "failed runs", "least clearance, m", "p99 step / period", "between runs, s"]
    _tasks(headings)
    seeds = [seed for group in SEEDS.values() for seed in group]
    found = dict(zip(seeds, in_parallel(lambda seed: learned(unknown_robot(seed), RUNS), seeds), strict=True))
    for seed, one in found.items():
        if one.failures:
            print(f"unknown_robot({seed}) has a failed run")
    rows, curves = [], []
    for index, kind in enumerate(KINDS):
        for label, group in SEEDS.items():
            robots = [found[seed] for seed in group if seed % 3 == index]
            ratios = np.median([one.costs / one.ideal for one in robots], axis=0)
            rows.append([kind, label, len(robots), *_safety_and_load(robots)])
            curves.append([kind, label, *(f"{ratios[run - 1]:.2f}" for run in _SHOWN_RUNS)])
    show(["plant", "seeds", "robots", *headings], rows)
    show(["plant", "seeds", *(f"run {run}" for run in _SHOWN_RUNS)], curves)
