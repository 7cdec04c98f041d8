"""Worlds that differ from their maps, driven by a simulated laser."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import OUTSIDE, in_parallel, learn, load, show
from benchmarks.stopwatch import TimedControllers
from benchmarks.unknown_robots import KINDS
from benchmarks.unmapped_worlds import BARN, Task, barn_score, barn_world, busy_hall, least_gap, was_walked_into
from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.trajectory import COLLISION

BARN_WORLDS = range(0, 300, 6)
HALLS = {"tuned on": [*range(100, 118), *range(700, 718)], "held out": [*range(800, 818)]}


@dataclass(frozen=True)
class Driven:
    costs: list[float]  # inf for a failed run
    contacts: int
    walked_into: int  # runs in which someone did while it stood
    gap: float  # the least to anything unmapped, m
    shares: Array  # of the control period, that the controller worked at each step


def driven(source: Path | Task) -> Driven:
    scenario = load(source)
    runs = learn(scenario, controllers := TimedControllers(scenario))
    return Driven(
        costs=[run.cost if run.success else np.inf for run in runs],
        contacts=sum(run.failure == COLLISION for run in runs),
        walked_into=sum(was_walked_into(scenario, run) for run in runs if run.failure != COLLISION),
        gap=min(least_gap(scenario, run) for run in runs),
        shares=np.array(controllers.seconds) / scenario.system.dt,
    )


def _safety_and_load(group: list[Driven]) -> list[Any]:
    failures = sum(int(np.isinf(one.costs).sum()) for one in group)
    counts = [sum(one.contacts for one in group), failures, sum(one.walked_into for one in group)]
    return [
        *counts,
        min(one.gap for one in group),
        float(np.percentile(np.concatenate([one.shares for one in group]), 99)),
    ]


def main() -> None:
    headings = ["contacts", "failed runs", "walked into at rest", "least gap, m", "p99 work / period"]
    paths = [path for name in ("corridor_people", "warehouse_blocked") if (path := OUTSIDE / f"{name}.yaml").exists()]
    rows = [
        [path.stem, one.costs[0], max(one.costs[2:]), float(np.median(one.costs[-5:])), *_safety_and_load([one])]
        for path, one in zip(paths, in_parallel(driven, paths), strict=True)
    ]
    show(["task", "1st, s", "slowest after the 2nd", "median of the last five", *headings], rows)

    if BARN.exists():
        tasks, references = zip(*map(barn_world, BARN_WORLDS), strict=True)
        found = in_parallel(driven, tasks)
        scores = [[barn_score(cost, T) for cost in one.costs] for one, T in zip(found, references, strict=True)]
        show(
            [*(f"score, run {run}" for run in range(1, 7)), *headings],
            [[*np.mean(scores, axis=0), *_safety_and_load(found)]],
        )

    seeds, rows = [seed for group in HALLS.values() for seed in group], []
    halls = dict(zip(seeds, in_parallel(driven, map(busy_hall, seeds)), strict=True))
    for index, plant in enumerate(KINDS):
        for name, among in HALLS.items():
            group = [halls[seed] for seed in among if seed % 3 == index]
            rows.append([plant, name, sum(len(one.costs) for one in group), *_safety_and_load(group)])
    show(["plant", "seeds", "runs", *headings], rows)
    for seed, one in halls.items():
        if np.isinf(one.costs).any():
            print(f"busy_hall({seed}) has a failed run")
