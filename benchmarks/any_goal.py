"""`Navigator` on physics plants in seeded halls: random goals, and 1,000 goals in a row."""

import tempfile
from collections import deque
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import in_parallel, show
from benchmarks.halls import KINDS, hall, random_goals
from benchmarks.sent_robot import Errand, SentRobot

SEEDS = range(700, 736)
GOALS, REPLACED = 16, 0.25  # for each robot, and the share that is replaced after 1 to 4 s
SIZES, _WINDOW = (100, 400, 1000), 50  # goals, and how many before each of these are measured


def errands(seed: int) -> list[tuple[Errand, bool]]:
    """Each with whether its goal was replaced."""
    task, random = hall(seed), np.random.default_rng([28, 3, seed])
    robot, found = SentRobot(task, seed=seed), []
    with tempfile.TemporaryDirectory() as folder, robot.navigator(Path(folder)) as navigator:
        for goal in islice(random_goals(task, seed), GOALS):
            if random.random() < REPLACED:
                found.append((robot.send(navigator, goal, float(random.uniform(1, 4))), True))
            else:
                found.append((robot.send(navigator, goal), False))
            if found[-1][0].least_gap <= 0:
                break
    return found


def _row(kind: str, found: list[tuple[Errand, bool]]) -> list[Any]:
    whole, everything = [errand for errand, is_replaced in found if not is_replaced], [errand for errand, _ in found]
    waits = [next((n for n, step in enumerate(one.steps) if step.activity != "planning"), 0) for one in everything]
    return [
        kind,
        len(everything),
        sum(errand.status != "arrived" for errand in whole),
        sum(errand.least_gap <= 0 for errand in everything),
        min(errand.least_gap for errand in everything),
        *(float(measure([errand.step_seconds[0] for errand in everything])) for measure in (np.median, np.max)),
        f"{np.median(waits):.0f} / {max(waits)}",
        max(seconds for errand in everything for seconds in errand.step_seconds[1:-1]),
        max(errand.step_seconds[-1] for errand in whole),
    ]


def _resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 2**20


def growth(seed: int) -> list[list[Any]]:
    """Each size's times are set against the median control step among the same goals, which a slow spell hits alike."""
    task = hall(seed)
    robot, rows, times = SentRobot(task), [], deque[list[float]](maxlen=_WINDOW)
    with tempfile.TemporaryDirectory() as folder, robot.navigator(Path(folder)) as navigator:
        failures = 0
        for count, goal in enumerate(islice(random_goals(task, seed), SIZES[-1]), 1):
            errand = robot.send(navigator, goal)
            failures += errand.status != "arrived" or errand.least_gap <= 0
            times.append([float(np.median(errand.step_seconds)), errand.step_seconds[0], errand.step_seconds[-1]])
            if count in SIZES:
                step, first, last = np.median(times, axis=0)
                stored = Path(folder, "store.sqlite3").stat().st_size / 2**20
                rows.append([count, failures, 1e3 * step, first / step, last / step, _resident_megabytes(), stored])
    return rows


def main() -> None:
    sizes = growth(SEEDS[0] + 2)  # first, so that the memory holds nothing else
    results = dict(zip(SEEDS, in_parallel(errands, SEEDS), strict=True))
    by_kind = {
        kind: [one for seed in SEEDS if KINDS[seed % len(KINDS)] == kind for one in results[seed]] for kind in KINDS
    }
    headings = ["robot", "goals", "not reached", "contacts", "least gap, m", "first step, s: median", "most"]
    headings += ["steps of planning: median / most", "longest later step, s", "longest step at an arrival, s"]
    show(headings, (_row(kind, found) for kind, found in by_kind.items()))
    headings = ["goals", "failed", "step, ms", "first step / step", "arrival / step", "memory, MB", "store, MB"]
    show(headings, sizes)
