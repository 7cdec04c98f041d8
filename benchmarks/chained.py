"""Laps and tours, on plants that are never reset."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import shapely

from benchmarks.common import OUTSIDE, in_parallel, least_clearance, load, show
from benchmarks.unknown_robots import KINDS, unknown_robot
from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.simulation.loop import iterate
from mm_lmpc_ros.simulation.simulator import Simulator
from mm_lmpc_ros.task.simulation import LoadedScenario
from mm_lmpc_ros.views.tours import whole_tours

SEEDS = range(700, 712)
_ROUNDS = {"laps": 12, "tour": 6}


@dataclass(frozen=True)
class Driven:
    costs: list[float]  # of each lap, or of each whole tour
    bound: float
    contacts: int
    failures: int
    clearance: float  # the least, m
    shares: Array  # of the control period, that the controller worked between two commands of a run


class _Stopwatch(Simulator):
    """Times all that happens between two steps of a run, which for laps includes building the next planner."""

    def __init__(self, scenario: LoadedScenario) -> None:
        super().__init__(scenario)
        self.seconds: list[float] = []
        self.stepped: float | None = None

    def step(self, command: Array) -> tuple[Array, Array]:
        if self.stepped and command.any():
            self.seconds.append(perf_counter() - self.stepped)
        states = super().step(command)
        self.stepped = perf_counter() if command.any() else None
        return states


def driven(source: Path | dict[str, Any]) -> Driven:
    scenario, runs = load(source), []
    simulator = _Stopwatch(scenario)
    with tempfile.TemporaryDirectory() as folder, Experience(scenario, Path(folder)) as experience:
        for run in iterate(scenario, experience, simulator=simulator):
            runs.append(run)
            simulator.stepped = None  # the store is another process's work
        modes = experience.statistics
    return Driven(
        costs=[cost for _, cost in whole_tours(scenario.task.tour, runs)]
        if scenario.task.tour
        else [run.cost for run in runs],
        bound=sum(min(mode.floor for mode in modes if mode.leg == leg) for leg in {mode.leg for mode in modes}),
        contacts=sum(run.failure == "collision" for run in runs),
        failures=sum(not run.success for run in runs),
        clearance=least_clearance(scenario, runs),
        shares=np.array(simulator.seconds) / scenario.system.dt,
    )


def on_a_ring(seed: int, kind: str) -> dict[str, Any]:
    """A seeded unknown robot on a closed, winding track: for laps, or for a tour of three stops along it."""
    task, random = unknown_robot(seed), np.random.default_rng([13, seed])
    model, turns = task["model"], np.linspace(0, 2 * np.pi, 120, endpoint=False)
    half = model["radius"] + random.uniform(0.5, 0.9) * (1.6 if model["type"] == "bicycle" else 1.0)
    waves = sum(random.uniform(0.05, 0.17) * np.sin(order * turns + random.uniform(0, 7)) for order in (2, 3))
    line = (2 + half + model["max_speed"]) * (1 + waves) * np.exp(1j * turns * random.choice([-1, 1]))
    area = shapely.Polygon(np.column_stack([line.real, line.imag]))
    outer = shapely.get_coordinates(area.buffer(half + 0.05).simplify(0.01).exterior)
    walls = [shapely.LineString(part).buffer(0.05, quad_segs=1) for part in (outer[:21], outer[20:])]
    shapes = [area.buffer(-half).simplify(0.01), *walls]
    task["obstacles"] = [
        {"type": "polygon", "points": shapely.get_coordinates(one.exterior)[:-1].tolist()} for one in shapes
    ]
    task["start"] = {"x": float(line[0].real), "y": float(line[0].imag), "yaw": float(np.angle(line[1] - line[-1]))}
    if kind == "laps":
        return task | {"goal": "lap", "learning": {"iterations": _ROUNDS[kind]}}
    stops = [{"name": f"stop {at}", "x": float(line[at].real), "y": float(line[at].imag)} for at in (37, 83)]
    return task | {"goal": None, "tour": stops, "learning": {"iterations": 3 * _ROUNDS[kind], "routes": 1}}


def _safety_and_load(group: list[Driven]) -> list[Any]:
    counts = [sum(one.contacts for one in group), sum(one.failures for one in group)]
    shares = np.concatenate([one.shares for one in group])
    return [*counts, min(one.clearance for one in group), float(np.percentile(shares, 99)), float(shares.max())]


def main() -> None:
    headings = ["contacts", "failed runs", "least clearance, m", "p99 work / period", "most"]
    paths = [path for name in ("car_laps", "depot_tour") if (path := OUTSIDE / f"{name}.yaml").exists()]
    rows = []
    for path, one in zip(paths, in_parallel(driven, paths), strict=True):
        costs = (*one.costs[:2], one.costs[5], np.median(one.costs[-5:]), one.costs[-1], one.bound)
        rows.append([path.stem, *(f"{cost:.4g}" for cost in costs), *_safety_and_load([one])])
    show(["task", "1st, s", "2nd", "6th", "median of the last five", "last", "lower bound", *headings], rows)

    cases = [(seed, kind) for kind in _ROUNDS for seed in SEEDS]
    found = dict(zip(cases, in_parallel(lambda case: driven(on_a_ring(*case)), cases), strict=True))
    rows = []
    for kind in _ROUNDS:
        for index, plant in enumerate(KINDS):
            group = [found[seed, kind] for seed in SEEDS if seed % 3 == index]
            ratios = [float(np.median([one.costs[at] / one.bound for one in group])) for at in (0, -1)]
            rows.append([kind, plant, *ratios, *_safety_and_load(group)])
    show(["task", "plant", "first / lower bound", "last / lower bound", *headings], rows)
    for case, one in found.items():
        if one.failures:
            print(f"on_a_ring{case} has a failed run")
