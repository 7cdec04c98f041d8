"""Step time, bookkeeping and memory at 20, 200 and 1,000 iterations."""

import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from benchmarks.common import SCENARIOS, child_processes, load, milliseconds, peak_megabytes, show
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.simulation.loop import iterate, make_selector, run_once

SIZES = (20, 200, 1000)
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "paper": ("paper", {}),
    "paper, `--preset paper`": ("paper", {"preset": "paper"}),
    "paper, `dbscan`": ("paper", {"classifier": "dbscan"}),
    "paper, `gmm`": ("paper", {"classifier": "gmm"}),
    "rover_disc": ("rover_disc", {}),
    "skid_wet_floor": ("skid_wet_floor", {}),
}


def _times(name: str, overrides: dict[str, Any], folder: Path) -> list[Any]:
    """Three stores are grown, and then take turns at ten more runs, so that a slow spell hits all alike."""
    scenario, store = load(SCENARIOS / f"{name}.yaml", iterations=SIZES[-1], **overrides), "store.sqlite3"
    controllers, selector = Controllers(scenario), make_selector(scenario, repeat_best=True)
    with Experience(scenario, folder) as experience:
        for run in iterate(scenario, experience, controllers):
            if run.iteration in SIZES:
                (folder / str(run.iteration)).mkdir()
                (folder / str(run.iteration) / store).write_bytes((folder / store).read_bytes())
    steps, between = np.zeros((2, 10, len(SIZES)))
    with ExitStack() as stack:
        experiences = [stack.enter_context(Experience(scenario, folder / str(size))) for size in SIZES]
        for turn, index in np.ndindex(steps.shape):
            began, experience = perf_counter(), experiences[index]
            selection = selector.select(10**6, experience.statistics)  # the best mode, in each store alike
            safe_set = experience.safe_set(selection.mode)
            assert safe_set is not None
            before = perf_counter() - began
            run = run_once(scenario, controllers, selection, safe_set)
            began = perf_counter()
            experience.add(run)
            steps[turn, index], between[turn, index] = (
                milliseconds([run]).mean(),
                1e3 * (before + perf_counter() - began),
            )
    step, rest = np.median(steps, axis=0), np.median(between, axis=0)
    return [step[0], step[1] / step[0], step[2] / step[0], rest[0], rest[2]]


def _memory(folder: Path) -> dict[str, list[float]]:
    command: list[Any] = [
        Path(sys.executable).with_name("mm-lmpc"),
        "sim",
        "paper",
        "--store",
        folder,
        "--iterations",
        "2000",
    ]
    peaks: dict[str, list[float]] = {}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as sim:
        try:
            for count, _ in zip(range(1, SIZES[-1] + 1), sim.stderr or (), strict=False):
                for name, process in (
                    (child_processes(sim.pid) | {"mm-lmpc sim": sim.pid}).items() if count in SIZES else ()
                ):
                    peaks.setdefault(name, []).append(peak_megabytes(process))
        finally:
            sim.terminate()
    return peaks


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [[label, *_times(*case, Path(folder) / str(index))] for index, (label, case) in enumerate(CASES.items())]
        headings = ["step at 20, ms", "at 200 / at 20", "at 1,000 / at 20", "between runs at 20, ms", "at 1,000, ms"]
        show(["task", *headings], rows)
        peaks = _memory(Path(folder) / "sim")
    show(
        ["process", *(f"peak MB at {size:,}" for size in SIZES)],
        ([name, *map(round, row)] for name, row in peaks.items()),
    )
