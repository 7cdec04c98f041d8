"""Both controllers, with modes and without, against the oracle, on 30 random layouts."""

import numpy as np

from benchmarks.common import METHODS, in_parallel, learn, load, milliseconds, show
from benchmarks.layouts import dubins_layout
from benchmarks.oracle import fewest_steps


def case(seed: int) -> list[tuple[float, float, float, int]]:
    """For each method: the final gap, the regret, the mean step time and the failed runs."""
    oracle = fewest_steps(load(dubins_layout(seed)))
    results = []
    for overrides in METHODS.values():
        runs = learn(load(dubins_layout(seed), iterations=20, **overrides))
        gaps = [run.cost - oracle for run in runs]
        results.append((min(gaps), sum(gaps), float(milliseconds(runs).mean()), sum(not run.success for run in runs)))
    return results


def main() -> None:
    results = np.array(in_parallel(case, range(30))).transpose(1, 2, 0)
    show(
        [
            "controller",
            "policy",
            "at the oracle's cost",
            "below it",
            "mean final gap",
            "mean regret",
            "mean step, ms",
            "failed runs",
        ],
        [
            [
                *names,
                f"{(gap == 0).sum()} of {len(gap)}",
                (gap < 0).sum(),
                gap.mean(),
                regret.mean(),
                step.mean(),
                int(failed.sum()),
            ]
            for names, (gap, regret, step, failed) in zip(METHODS, results, strict=True)
        ],
    )
