"""The real nodes drive Nav2's TurtleBot3 in Gazebo Harmonic, on the tutorial's shuttle, with a box in its way."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import standin_interfaces
from benchmarks.common import ROOT, show
from benchmarks.gazebo.cases import BOX_FROM_LEG, CASES, HEADINGS
from benchmarks.gazebo.server import WORLD, compiled

# Gazebo's transport announces itself on every interface, so each case gets a network that has only `lo`.
_ISOLATED = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up multicast on && exec "$@"', "sh"]


def main() -> None:
    if not (os.environ.get("MM_LMPC_GAZEBO") and WORLD.exists()):
        print("Left out: it needs MM_LMPC_GAZEBO and the outside data, as docs/benchmarks.md describes.\n")
        return
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        server, answer = compiled(Path(folder)), Path(folder) / "row.json"
        for name in CASES:
            command = [*_ISOLATED, sys.executable, "-m", "benchmarks.gazebo.shuttle", name, str(server), str(answer)]
            subprocess.run(command, cwd=ROOT, env=standin_interfaces.environment(), check=True)
            rows.append([name, *json.loads(answer.read_text())])
    print(f"The box is there from leg {BOX_FROM_LEG}.\n")
    show(["pose", *HEADINGS], rows)
