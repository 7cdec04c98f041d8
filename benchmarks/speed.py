"""The paper's task under each setting, down to the textbook search."""

from typing import Any

import numpy as np

from benchmarks.common import SCENARIOS, learn, load, milliseconds, show
from mm_lmpc_ros.control.controllers import Controllers

SETTINGS: dict[str, dict[str, Any]] = {
    "`--preset paper --exhaustive`": {"preset": "paper", "exhaustive": True},
    "`--preset paper`": {"preset": "paper"},
    "`--preset paper --policy pooled`": {"preset": "paper", "policy": "pooled"},
    "default": {},
}


def main() -> None:
    rows, means = [], []
    for name, overrides in SETTINGS.items():
        scenario = load(SCENARIOS / "paper.yaml", **overrides)
        controllers = Controllers(scenario)
        runs = learn(scenario, controllers)
        times, route = milliseconds(runs), "lower" if runs[-1].states[:, 1].min() < -1 else "upper"
        means.append(times.mean())
        outcome = [f"{runs[-1].cost:g}, {route}", sum(run.cost - 15 for run in runs)]
        share = f"{1e3 * controllers.sampled.solver_seconds / times.sum():.0%}"
        rows.append([name, *outcome, means[-1], np.percentile(times, 99), means[0] / means[-1], share])
    show(["setting", "last run", "regret", "mean step, ms", "p99, ms", "speed-up", "time in the solver"], rows)
