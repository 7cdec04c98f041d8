"""Every scenario as its file stands, one at a time so that the step times are undisturbed."""

import numpy as np

from benchmarks.common import OUTSIDE, SCENARIOS, learn, least_clearance, load, milliseconds, show

# The optimum, or for a robot the shortest clear path at full speed plus the time to speed up and stop.
REFERENCES = {
    SCENARIOS / "paper.yaml": 15,
    SCENARIOS / "clqr.yaml": 49.9163600440,
    SCENARIOS / "three_ellipses.yaml": 20,
    SCENARIOS / "rover_disc.yaml": 12.65,
    SCENARIOS / "racecar_chicane.yaml": 6.46,
    OUTSIDE / "turtlebot_sandbox.yaml": 18.85,
    OUTSIDE / "depot.yaml": 18.43,
}


def main() -> None:
    rows = []
    for path, reference in REFERENCES.items():
        if not path.exists():
            print(f"left out: {path.name}, which is not in {path.parent}")
            continue
        scenario = load(path)
        runs = learn(scenario)
        best, times = min(run.cost for run in runs if run.success), milliseconds(runs)
        clearance = "-" if scenario.world.is_empty else f"{least_clearance(scenario, runs):.2g}"
        failed, p99 = f"{sum(not run.success for run in runs)} of {len(runs)}", np.percentile(times, 99)
        results = [f"{reference:.12g}", f"{best:.12g}", f"{best / reference - 1:+.1%}", failed, clearance]
        rows.append([path.stem, *results, times.mean(), p99, p99 / (1e3 * scenario.system.dt)])
    headings = ["scenario", "reference", "best cost", "gap", "failed runs", "least clearance, m"]
    show([*headings, "mean step, ms", "p99, ms", "p99 / period"], rows)
