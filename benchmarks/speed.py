"""The paper's task, and that of the code which it builds on, under each setting down to the textbook search."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.base_task import base_task
from benchmarks.common import METHODS, SCENARIOS, learn, load, milliseconds, show
from mm_lmpc_ros.navigation.controllers import Controllers

OPTIMUM = 15  # steps, of both tasks
SETTINGS: dict[tuple[str, str], dict[str, Any]] = {
    ("the paper's, exhaustive", "`lcb`"): {"preset": "paper", "exhaustive": True}
} | METHODS


def _table(path: Path) -> None:
    rows, means = [], []
    for names, overrides in SETTINGS.items():
        scenario = load(path, **overrides)
        controllers = Controllers(scenario)
        runs = learn(scenario, controllers)
        times, route = milliseconds(runs), "lower" if runs[-1].states[:, 1].min() < -1 else "upper"
        means.append(times.mean())
        outcome = [f"{runs[-1].cost:g}, {route}", sum(run.cost - OPTIMUM for run in runs)]
        steps = [means[-1], milliseconds(runs[:2]).mean(), np.percentile(times, 99)]
        rows.append([*names, *outcome, *steps, f"{means[0] / means[-1]:.0f}"])
    show(["controller", "policy", "last run", "regret", "mean step, ms", "in runs 1 and 2", "p99", "speed-up"], rows)


def main() -> None:
    _table(SCENARIOS / "paper.yaml")
    with tempfile.TemporaryDirectory() as folder:
        _table(base_task(Path(folder)))
