"""500 noisy runs: ten on each of 50 random robots and layouts."""

from typing import Any

import numpy as np

from benchmarks.common import in_parallel, learn, least_clearance, load, milliseconds, show
from benchmarks.layouts import robot_layout


def case(seed: int) -> dict[str, Any]:
    scenario = load(robot_layout(seed), iterations=10)
    runs = learn(scenario)
    return {
        "model": scenario.spec.model.type,
        "failures": [run.failure for run in runs],
        "clearance": least_clearance(scenario, runs),
        "load": milliseconds(runs) / (1e3 * scenario.system.dt),
    }


def main() -> None:
    results = in_parallel(case, range(50))
    rows = []
    for model in ("unicycle", "bicycle"):
        cases = [result for result in results if result["model"] == model]
        failures = [failure for result in cases for failure in result["failures"]]
        clearance, loads = (
            min(result["clearance"] for result in cases),
            np.concatenate([result["load"] for result in cases]),
        )
        rows.append(
            [
                model,
                len(failures),
                failures.count("collision"),
                sum(map(bool, failures)),
                clearance,
                np.percentile(loads, 99),
            ]
        )
    show(["model", "runs", "collisions", "failed runs", "least true clearance, m", "p99 step / control period"], rows)
