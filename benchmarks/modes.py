"""The default controller with one safe set and with modes, on the shipped tasks that have several routes."""

import numpy as np

from benchmarks.common import SCENARIOS, in_parallel, learn, load, show

TASKS = ("paper", "short_cut", "three_ellipses", "rover_disc", "racecar_chicane", "turtlebot3_room")
RUNS = 20


def _row(task: str) -> list[str | int]:
    pooled, modes = (
        learn(load(SCENARIOS / f"{task}.yaml", policy=policy, iterations=RUNS)) for policy in ("pooled", "gain")
    )
    costs = np.array([[run.cost for run in runs] for runs in (pooled, modes)])
    seconds = [f"{value:.4g}" for value in (*np.median(costs[:, -5:], axis=1), *costs.sum(axis=1))]
    return [task, *seconds, sum(not run.success for run in (*pooled, *modes))]


def main() -> None:
    headings = ["last five, `pooled`, s", "with modes", "all runs, `pooled`, s", "with modes", "failed runs"]
    show(["task", *headings], in_parallel(_row, TASKS))
