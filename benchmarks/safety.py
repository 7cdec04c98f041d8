"""The safety filter: robots with the habits of real ones, all of BARN, hostile commands and a dead controller.

    python -m benchmarks.safety [--part NAME] [--first-seed N] [--results FILE]

Each task is saved to FILE as it ends, and the same command goes on from there.
"""

import argparse
import json
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from benchmarks.adversaries import TACTICS, hostile_run, orphaned_run
from benchmarks.common import learn, load, show
from benchmarks.habits import QUIRKS, RUNS, habit_of, robot_with_habits
from benchmarks.unknown_robots import KINDS, unknown_robot
from benchmarks.unmapped_worlds import BARN, barn_world
from mm_lmpc_ros.dynamics.explanation import Activity, Limit
from mm_lmpc_ros.dynamics.trajectory import COLLISION, Rollout, actual_states
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.simulation.loop import iterate
from mm_lmpc_ros.task.simulation import LoadedScenario
from mm_lmpc_ros.world.world import World

FIRST_SEED = 120_000
_HOSTILE_SECONDS = 20.0
_DEATHS = (0.3, 0.55, 0.8)  # shares of a run at which the controller dies

Result = dict[str, Any]


def _tally(group: str, scenario: LoadedScenario, runs: Sequence[Rollout]) -> Result:
    mapped = scenario.world
    world = World([*mapped.obstacles, *(scenario.simulation.unmapped or ())], mapped.grid, mapped.body)
    return {
        "group": group,
        "runs": len(runs),
        "contacts": sum(run.failure == COLLISION for run in runs),
        "failures": sum(not run.success for run in runs),
        "gap": min(float(world.clearance(scenario.poses(actual_states(run))).min()) for run in runs),
        "steps": sum(len(run.inputs) for run in runs),
        "broken": sum(run.activities.count(Activity.RECALIBRATING) for run in runs),
        "filtered": sum(run.limits.count(Limit.SAFETY_FILTER) for run in runs),
    }


def _with_habits(seed: int) -> list[Result]:
    scenario = load(robot_with_habits(seed))
    try:
        return [_tally(habit_of(seed), scenario, learn(scenario))]
    except InputError:  # the generator does not promise that there is a way
        return []


def _in_barn(seed: int) -> list[Result]:
    """Two runs, with the brisk limits and the plant of a case in which a robot once hit a post in plain sight."""
    task = barn_world(seed % 300)[0]
    task["model"] |= {"max_acceleration": 3.0, "max_yaw_rate": 2.5}
    task["simulation"]["plant"]["parameters"] = {"delay": 0.06, "pose_noise": 0.008}
    task["simulation"]["laser"]["beams"], task["simulation"]["random_seed"] = 720, seed
    scenario = load(task, iterations=2)
    return [_tally("BARN", scenario, learn(scenario))]


def _against_adversaries(seed: int) -> list[Result]:
    """The robot has first learned for 0, 3 or 6 runs."""
    scenario, kind = load(unknown_robot(seed), iterations=3 * (seed // 6 % 3)), KINDS[seed % 3]
    with tempfile.TemporaryDirectory() as folder, Experience(scenario, Path(folder)) as experience:
        runs = list(iterate(scenario, experience))
        safe_set = experience.safe_set(mode := (runs[-1].mode or 0) if runs else 0)
    assert safe_set is not None
    hostile = [hostile_run(scenario, safe_set, tactic, seed, _HOSTILE_SECONDS) for tactic in TACTICS]
    results = [_tally(f"hostile commands, {kind}", scenario, hostile) | {"failures": 0}]
    if runs:
        selection, steps = Selection(len(runs) + 1, mode, 10_000, {}), len(runs[-1].inputs)
        orphaned = [
            orphaned_run(scenario, Controllers(scenario).for_run(safe_set), selection, round(share * steps))
            for share in _DEATHS
        ]
        results.append(_tally(f"dead controller, {kind}", scenario, orphaned) | {"failures": 0})
    return results


# Each part's function of a seed, its number of seeds, and the outside data that it needs.
PARTS: dict[str, tuple[Callable[[int], list[Result]], int, Path | None]] = {
    "habits": (_with_habits, 3040 // RUNS, QUIRKS),
    "barn": (_in_barn, 300, BARN),
    "adversaries": (_against_adversaries, 108, None),
}


def _run(part: str, seed: int) -> Result:
    return {"part": part, "seed": seed, "results": PARTS[part][0](seed)}


def _row(name: str, results: Iterable[Result]) -> list[Any]:
    columns = {key: np.array([result[key] for result in results]) for key in next(iter(results))}
    runs, contacts, failures, steps = (int(columns[key].sum()) for key in ("runs", "contacts", "failures", "steps"))
    shares = f"{1 - columns['broken'].sum() / steps:.2%}", f"{columns['filtered'].sum() / steps:.1%}"
    return [name, runs, contacts, failures - contacts if failures else 0, f"{columns['gap'].min():.3f}", *shares]


def _show(results: list[Result]) -> None:
    groups = sorted({result["group"] for result in results})
    rows = [_row(group, [result for result in results if result["group"] == group]) for group in groups]
    headings = ["", "runs", "contacts", "not arrived", "least gap, m", "bound holds", "filter acts"]
    show(headings, [*rows, _row("all", results)] if len(rows) > 1 else rows)


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", action="append", choices=PARTS)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--results", type=Path, help="a file to save to, and to go on from")
    given = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as folder:
        path = given.results or Path(folder, "results.jsonl")
        path.touch()
        for part in given.part or PARTS:
            _, count, needed = PARTS[part]
            if needed and not needed.exists():
                continue
            seeds = range(given.first_seed, given.first_seed + count)
            done = {(saved["part"], saved["seed"]) for saved in map(json.loads, path.read_text().splitlines())}
            jobs = (delayed(_run)(part, seed) for seed in seeds if (part, seed) not in done)
            for saved in Parallel(n_jobs=-1, batch_size=1, return_as="generator_unordered")(jobs):
                with path.open("a") as file:
                    print(json.dumps(saved), file=file)
            stored = [one for one in map(json.loads, path.read_text().splitlines()) if one["part"] == part]
            _show([result for one in stored if one["seed"] in seeds for result in one["results"]])


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    main(sys.argv[1:])
