"""The working tree beside the recorded baseline, on the same seeded tasks.

    python -m benchmarks.regression [--quick] [--family NAME] [--results FILE]

Each task is saved to FILE as it ends, and the same command goes on from there.
"""

import argparse
import json
import os
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

import mm_lmpc_ros
from benchmarks.common import show
from benchmarks.regression_tasks import FAMILIES, FIRST_SEED

BASELINE = Path(__file__).with_name("baseline.jsonl")
_QUICK_SHARE = 1 / 3  # of each family's tasks

Case = tuple[str, int]  # a family and a seed
Result = dict[str, Any]


def run_case(family: str, seed: int) -> Result:
    """It uses the public API alone, so that it can measure any release. A refused task has no runs."""
    began = process_time()
    with tempfile.TemporaryDirectory() as store:
        try:
            runs = [run for run in mm_lmpc_ros.learn(FAMILIES[family].task(seed), store) if run.iteration]
        except mm_lmpc_ros.MmLmpcError:
            runs = []
    outcome = {"costs": [round(run.cost, 3) for run in runs], "failures": [run.failure[:24] for run in runs]}
    return {"family": family, "seed": seed, **outcome, "cpu": round(process_time() - began, 1)}


def read_results(path: Path) -> dict[Case, Result]:
    results = map(json.loads, path.read_text().splitlines() if path.exists() else ())
    return {(result["family"], result["seed"]): result for result in results}


def _cases(families: Iterable[str], share: float) -> list[Case]:
    available = (name for name in families if (data := FAMILIES[name].needs) is None or data.exists())
    return [(name, FIRST_SEED + index) for name in available for index in range(round(share * FAMILIES[name].tasks))]


def cost_ratio(pairs: Sequence[tuple[Result, Result]], runs: slice) -> str:
    """The cost now over the baseline's: the geometric mean over the tasks, and its 95% confidence interval.

    A run that failed on either side has no cost to compare, and is counted among the failures.
    """
    logs = []
    for before, now in pairs:
        both = zip(before["costs"], now["costs"], before["failures"], now["failures"], strict=False)
        if costs := [(old, new) for old, new, *failures in list(both)[runs] if not any(failures)]:
            old_total, new_total = np.sum(costs, axis=0)
            logs.append(np.log(new_total / old_total))
    if len(logs) < 2:
        return f"{np.exp(logs[0]):.3f}" if logs else "-"
    half_width = stats.t.ppf(0.975, len(logs) - 1) * stats.sem(logs)
    mean, low, high = np.exp(np.mean(logs) + np.array([0, -half_width, half_width]))
    return f"{mean:.3f} ({low:.2f} to {high:.2f})"


def _count(results: Iterable[Result], prefix: str) -> int:
    return sum(bool(failure) and failure.startswith(prefix) for result in results for failure in result["failures"])


def _row(name: str, pairs: Sequence[tuple[Result, Result]]) -> list[Any]:
    sides, late = list(zip(*pairs, strict=True)), slice(-max(FAMILIES[name].runs // 3, 1), None)
    late_costs = [np.mean(now["costs"][late]) for _, now in pairs if now["costs"]]
    return [
        name,
        f"{len(pairs)} x {FAMILIES[name].runs}",
        " / ".join(f"{cost:.3g}" for cost in np.percentile(late_costs, [10, 50, 90])),
        cost_ratio(pairs, slice(1)),
        cost_ratio(pairs, late),
        *(" → ".join(str(_count(side, prefix)) for side in sides) for prefix in ("collision", "")),
        " → ".join(str(sum(not result["costs"] for result in side)) for side in sides),
    ]


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a third of the tasks")
    parser.add_argument("--family", action="append", choices=FAMILIES)
    parser.add_argument("--results", type=Path, help="a file to save to, and to go on from")
    given = parser.parse_args(arguments)
    cases = _cases(given.family or FAMILIES, _QUICK_SHARE if given.quick else 1.0)
    with tempfile.TemporaryDirectory() as folder:
        path = given.results or Path(folder, "results.jsonl")
        done = read_results(path)
        jobs = (delayed(run_case)(*case) for case in cases if case not in done)
        for result in Parallel(n_jobs=-1, batch_size=1, return_as="generator_unordered")(jobs):
            with path.open("a") as file:
                print(json.dumps(result), file=file)
        results, baseline = read_results(path), read_results(BASELINE)
    rows = [
        _row(name, pairs)
        for name in FAMILIES
        if (pairs := [(baseline[case], results[case]) for case in cases if case[0] == name and case in baseline])
    ]
    ratios = ["run 1 / baseline", "last third / baseline"]
    show(["family", "tasks x runs", "last third, s: p10 / p50 / p90", *ratios, "contacts", "failed", "refused"], rows)


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    main(sys.argv[1:])
