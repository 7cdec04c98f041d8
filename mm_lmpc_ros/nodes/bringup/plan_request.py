"""Has a launch file's plan made by the nodes' Python. This needs the standard library alone.

apt's `ros2` imports a launch file under the system's Python, whatever environment is active, and that has neither
CasADi nor pydantic 2. The nodes run under the `python3` on the PATH, so this module is run there as a program.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

from mm_lmpc_ros.errors import MmLmpcError, explaining_missing_libraries
from mm_lmpc_ros.nodes.bringup.plan import Plan, Process

Kind = Literal["simulation", "robot"]


def request_plan(kind: Kind, chosen: Mapping[str, str]) -> Plan:
    """The launch plan, made in a subprocess. `chosen` has the arguments that were given. Raises MmLmpcError."""
    if not (python := shutil.which("python3")):
        raise MmLmpcError("the nodes run under the python3 on the PATH, and there is none")
    with tempfile.TemporaryDirectory(prefix="mm-lmpc-") as folder:
        file = Path(folder) / "answer.json"  # standard output is left to a user's model, which may print
        # With -P, as for the nodes, the current folder cannot shadow the installed package.
        status = subprocess.run([python, "-P", "-m", __name__, kind, json.dumps(chosen), file]).returncode
        if status:
            raise MmLmpcError(
                f"{python}, which runs the nodes, ended with status {status} as it read the arguments. It must be "
                "Python 3.11 or later, with this workspace sourced (docs/install.md)"
            )
        answer = json.loads(file.read_text())
    if "error" in answer:
        raise MmLmpcError(answer["error"])
    return Plan(**answer | {"processes": [Process(**process) for process in answer["processes"]]})


def _answer(kind: str, chosen: Mapping[str, str]) -> dict[str, Any]:
    try:
        with explaining_missing_libraries():
            from mm_lmpc_ros.nodes.bringup.launch_plan import robot_plan, simulation_plan

            return asdict((robot_plan if kind == "robot" else simulation_plan)(chosen))
    except MmLmpcError as error:
        return {"error": str(error)}


if __name__ == "__main__":
    Path(sys.argv[3]).write_text(json.dumps(_answer(sys.argv[1], json.loads(sys.argv[2]))))
