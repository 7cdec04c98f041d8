"""The policies, all with the same controller, where aisles are slow at random or for a while."""

import numpy as np

from benchmarks.common import OUTSIDE, in_parallel, learn, load, show
from benchmarks.unmapped_worlds import warehouse_with_traffic
from mm_lmpc_ros.task.schema import POLICIES

SEEDS = range(20)


def _total(case: tuple[int | None, str]) -> tuple[float, int]:
    """The seconds of all runs, and how many failed."""
    seed, policy = case
    runs = learn(
        load(OUTSIDE / "warehouse_traffic.yaml" if seed is None else warehouse_with_traffic(seed), policy=policy)
    )
    return sum(run.cost for run in runs), sum(not run.success for run in runs)


def main() -> None:
    if not (OUTSIDE / "warehouse_traffic.yaml").exists():
        return
    found = in_parallel(_total, [(seed, policy) for seed in (None, *SEEDS) for policy in POLICIES])
    totals, failures = np.reshape(found, (-1, len(POLICIES), 2)).transpose(2, 0, 1)
    excess, rows = totals[1:] / totals[1:].min(axis=1, keepdims=True) - 1, []
    for index, policy in enumerate(POLICIES):
        seconds = [f"{value:.0f}" for value in (totals[0, index], totals[1:, index].mean())]
        rows.append(
            [
                policy,
                *seconds,
                f"{excess[:, index].mean():.1%}",
                f"{excess[:, index].max():.1%}",
                int(failures[:, index].sum()),
            ]
        )
    show(
        [
            "policy",
            "`warehouse_traffic`, s",
            "mean of the seeded worlds, s",
            "over a world's best policy, mean",
            "most",
            "failed runs",
        ],
        rows,
    )
