"""What the benchmarks share."""

import os
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from benchmarks.layouts import write_scenario
from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.trajectory import Rollout, actual_states
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.simulation.loop import iterate
from mm_lmpc_ros.task.loading import load_scenario
from mm_lmpc_ros.task.simulation import LoadedScenario

ROOT = Path(__file__).resolve().parents[1]
SCENARIOS = ROOT / "config" / "scenarios"
# Scenarios on Nav2's maps, which the project does not ship.
OUTSIDE = Path(os.environ.get("MM_LMPC_OUTSIDE_DATA", ROOT.parent / "shared")) / "scenarios"
# Each controller with modes and without, so that what either brings can be told apart.
METHODS: dict[tuple[str, str], dict[str, Any]] = {
    ("the paper's", "`pooled`"): {"preset": "paper", "policy": "pooled"},
    ("the paper's", "`lcb`"): {"preset": "paper"},
    ("default", "`pooled`"): {"policy": "pooled"},
    ("default", "`gain`"): {},
}


def load(source: Path | dict[str, Any], **overrides: Any) -> LoadedScenario:
    if isinstance(source, Path):
        return load_scenario(source, overrides)
    with tempfile.TemporaryDirectory() as folder:
        return load_scenario(write_scenario(Path(folder), source), overrides)


def on_its_model(scenario: LoadedScenario) -> LoadedScenario:
    """Without its plant, and with two runs for each route."""
    simulation = scenario.simulation.model_copy(update={"plant": None})
    spec, given = scenario.spec.model_copy(update={"simulation": simulation}), scenario.tuning.given
    robot = replace(scenario.robot, has_stand_in=bool(simulation.laser))
    return replace(scenario, robot=robot, spec=spec).with_tuning(given=given.changed(iterations=2 * given.routes))


def learn(scenario: LoadedScenario, controllers: Controllers | None = None) -> list[Rollout]:
    """The closed-loop runs, from an empty store."""
    with tempfile.TemporaryDirectory() as folder, Experience(scenario, Path(folder)) as experience:
        return list(iterate(scenario, experience, controllers))


def milliseconds(runs: Iterable[Rollout]) -> Array:
    return 1e3 * np.array([seconds for run in runs for seconds in run.step_seconds])


def least_clearance(scenario: LoadedScenario, runs: Iterable[Rollout]) -> float:
    paths = (scenario.poses(actual_states(run)) for run in runs)
    return float(min(scenario.world.clearance(path).min() for path in paths))


def in_parallel(case: Callable[[Any], Any], arguments: Iterable[Any]) -> list[Any]:
    return list(Parallel(n_jobs=-1)(delayed(case)(argument) for argument in arguments))


def peak_megabytes(process: int | str = "self") -> float:
    lines = Path(f"/proc/{process}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024


def child_processes(parent: int) -> dict[str, int]:
    """The ids of the nodes that a `mm-lmpc sim` has started, by name."""
    found = {}
    for child in Path(f"/proc/{parent}/task/{parent}/children").read_text().split():
        words = Path(f"/proc/{child}/cmdline").read_text().split("\0")
        if "mm_lmpc_ros.nodes" in words:
            found[words[words.index("mm_lmpc_ros.nodes") + 1]] = int(child)
    return found


def show(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a Markdown table."""
    for row in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row) + " |")
    print(flush=True)
