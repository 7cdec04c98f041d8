"""Experience that outlives its task: the first run after a change, and the first runs under `--like`."""

import shutil
import tempfile
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import in_parallel, show
from benchmarks.unknown_robots import unknown_robot
from mm_lmpc_ros import Rollout, learn

SEEDS = range(800, 818)
RUNS = 12  # before the change
_SENSORS = ("pose_noise", "drift")  # parameters of a plant that its scenario declares
Task = dict[str, Any]


def _changed(task: Task, block: str, key: str, factor: float = 1.0, shift: float = 0.0) -> Task:
    return task | {block: task[block] | {key: factor * task[block][key] + shift}}


def changes(task: Task) -> dict[str, Task]:
    return {
        "nothing": task,
        "the goal, by 10 cm": _changed(task, "goal", "y", shift=0.1),
        "the start, by 10 cm": _changed(task, "start", "y", shift=-0.1),
        "the goal's tolerance, by -10%": _changed(task, "goal_tolerance", "position", 0.9),
        "`max_speed`, by +20%": _changed(task, "model", "max_speed", 1.2),
        "`max_speed`, by -10%": _changed(task, "model", "max_speed", 0.9),
    }


def with_the_physics_of(task: Task, other: Task) -> Task:
    """The floor's patches and slow zones stay, since they are the site's."""
    found = deepcopy(task)
    theirs = other["simulation"]["plant"]["parameters"]
    own = {key: value for key, value in theirs.items() if not isinstance(value, list) and key not in _SENSORS}
    found["simulation"]["plant"]["parameters"] |= own
    return found


def _costs(rollouts: list[Rollout]) -> list[float]:
    """Those of the runs; inf for one that failed."""
    return [run.cost if run.success else np.inf for run in rollouts if run.iteration]


def case(seed: int) -> dict[str, Any]:
    task, other = unknown_robot(seed), unknown_robot(seed + 3000)  # of the same kind
    found: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as name:
        first = Path(name, "first")
        before = _costs(learn(task, first, iterations=RUNS))
        for index, (title, changed) in enumerate(changes(task).items()):
            store = shutil.copytree(first, Path(name, f"changed {index}"))
            found[title] = _costs(learn(changed, store, iterations=RUNS + 1))[-1] / np.median(before[-3:])
        likes = {
            "the same robot": task,
            "a robot with other physics": with_the_physics_of(task, other),
            "the same robot on another site": with_the_physics_of(other | {"model": task["model"]}, task),
        }
        for index, (title, alike) in enumerate(likes.items()):
            if title.endswith("site") and other["model"]["radius"] < task["model"]["radius"]:
                alike = _changed(alike, "model", "radius", 0.0, other["model"]["radius"])  # the site is built round it
            stores = Path(name, f"like {index}"), Path(name, f"alone {index}")
            with_it = _costs(learn(alike, stores[0], like=first, iterations=3))
            found[title] = with_it, before[:3] if alike is task else _costs(learn(alike, stores[1], iterations=3))
    return found


def _ratios(ratios: Any) -> list[Any]:
    finite = np.array(ratios)[np.isfinite(ratios)]
    return [float(np.median(finite)), float(finite.max()), int((finite > 1.15).sum()), len(ratios) - len(finite)]


def _like_row(title: str, pairs: Any) -> list[Any]:
    with_it, alone = np.transpose(pairs, (1, 0, 2))
    with np.errstate(invalid="ignore"):
        ratios = np.nanmedian(with_it / alone, axis=0).tolist()
    return [title, *ratios, int(np.isinf(with_it).sum()), int(np.isinf(alone).sum())]


def main() -> None:
    results, titles = in_parallel(case, SEEDS), list(changes(unknown_robot(0)))
    show(
        ["changed", "next run / the three before: median", "most", "over 1.15", "failed"],
        ([title, *_ratios([one[title] for one in results])] for title in titles),
    )
    show(
        ["like", "run 1 / that without", "run 2", "run 3", "failed runs", "without"],
        (_like_row(title, [one[title] for one in results]) for title in results[0] if title not in titles),
    )
