"""The task of urosolia/LMPC's `DubinsObstacleAvoidance_SampledSafeSet`, which the paper's code is based on."""

from math import pi
from pathlib import Path

import numpy as np

from benchmarks.layouts import write_scenario

STEPS, RUNS = 39, 6  # of its seed, and that it makes


def base_task(folder: Path) -> Path:
    """Its seed speeds up for three steps, climbs at 60°, comes down again, and brakes. Where it stops is the goal."""
    steps = np.arange(STEPS)
    headings = np.select([steps == 0, steps < 20], [0.0, pi / 3], -pi / 3)
    accelerations = np.select([steps < 3, steps >= STEPS - 3], [1.0, -1.0])
    speeds = np.append(0.0, accelerations.cumsum())
    places = np.append(0j, (speeds[:-1] * np.exp(1j * headings)).cumsum())
    rows = np.column_stack([places.real, places.imag, speeds, np.append(headings, 0), np.append(accelerations, 0)])
    np.savetxt(folder / "seed.csv", rows, delimiter=",", header="x,y,v,heading,a", comments="")
    task = {
        "model": {"type": "dubins", "dt": 1.0, "max_acceleration": 1.0},
        "start": {"x": 0, "y": 0, "v": 0},
        "goal": {"x": 54, "y": 0, "v": 0},
        "obstacles": [{"type": "ellipse", "center": [27, -1], "semi_axes": [8, 6]}],
        "seeds": ["seed.csv"],
        "learning": {"iterations": RUNS},
    }
    return write_scenario(folder, task)
