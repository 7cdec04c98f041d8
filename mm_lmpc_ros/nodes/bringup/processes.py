"""Runs a graph of nodes as child processes, where there is no `ros2 launch`."""

import ctypes
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import yaml
from pydantic import ValidationError

from mm_lmpc_ros.errors import InputError, RunError
from mm_lmpc_ros.files.spec import explain
from mm_lmpc_ros.nodes.bringup.plan import Process
from mm_lmpc_ros.nodes.ros.parameters import PARAMETERS

_PR_SET_PDEATHSIG = 1
_GRACE = 5.0  # seconds between SIGINT and SIGKILL


def parameter_text(value: Any) -> str:
    """A parameter's value as YAML. Text is always quoted, since ROS guesses the type of whatever is not."""
    if isinstance(value, list):
        return f"[{', '.join(map(parameter_text, value))}]"
    return yaml.safe_dump(value, default_style='"' if isinstance(value, str) else None, width=10**6).splitlines()[0]


def node_command(process: Process, namespace: str, folder: Path) -> list[str]:
    """A node's command line. Its parameters are written to a file in `folder`, where any text stays text."""
    path = folder / f"{process.executable}.yaml"
    lines = [f"    {name}: {parameter_text(value)}" for name, value in process.parameters.items()]
    path.write_text("\n".join(["/**:", "  ros__parameters:", *lines, ""]))
    command = [sys.executable, "-m", "mm_lmpc_ros.nodes", process.executable, "--ros-args", "-r", f"__ns:=/{namespace}"]
    return [*command, "--disable-external-lib-logs", *(["--params-file", str(path)] if lines else [])]


class Processes:
    """A context manager for the nodes' processes. They discover on localhost only, and always end with this one."""

    def __init__(self, graph: Sequence[Process], namespace: str, log_level: str) -> None:
        self._graph, self._namespace, self._log_level = graph, namespace.strip("/"), log_level
        if not re.fullmatch(r"([A-Za-z_]\w*(/[A-Za-z_]\w*)*)?", self._namespace, re.ASCII):
            raise InputError(
                f"namespace: '{namespace}' must be names of letters, digits and underscores, joined by slashes"
            )
        for process in graph:
            try:
                spec = PARAMETERS[process.executable]
                spec.model_validate(
                    {key: value for key, value in process.parameters.items() if key in spec.model_fields}
                )
            except ValidationError as error:
                place, cause = explain(error, process.parameters)
                raise InputError(f"{place[0]}: {cause}") from None
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._folder = tempfile.TemporaryDirectory(prefix="mm-lmpc-")
        self._signal = 0
        self._handlers: dict[int, Any] = {}

    def __enter__(self) -> Self:
        self._handlers = {number: signal.signal(number, self._on_signal) for number in (signal.SIGINT, signal.SIGTERM)}
        environment = os.environ | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
        prctl = ctypes.CDLL(None).prctl
        for process in self._graph:
            self._children[process.executable] = subprocess.Popen(
                [*node_command(process, self._namespace, Path(self._folder.name)), "--log-level", self._log_level],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=2,
                preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),
            )
        return self

    def _on_signal(self, number: int, _: object) -> None:
        self._signal = number

    def wait(self, last: str, timeout: float) -> bool:
        """Sleep for `timeout`, s, and return whether the node `last` has finished or a signal has come.

        Raises InputError if a node has otherwise ended with status 2, and RunError for any other end.
        """
        time.sleep(timeout)
        ended = {name: code for name, child in self._children.items() if (code := child.poll()) is not None}
        if self._signal or ended.get(last) == 0:
            return True
        for name, code in ended.items():
            how = f"was killed by {signal.Signals(-code).name}" if code < 0 else f"exited with status {code}"
            error = InputError if code == 2 else RunError
            raise error(f"the node {name} {how}. Finished runs are kept, and the same command resumes")
        return False

    def __exit__(self, *_: object) -> None:
        for child in self._children.values():
            child.send_signal(signal.SIGINT)
        deadline = time.monotonic() + _GRACE
        for child in self._children.values():
            with suppress(subprocess.TimeoutExpired):
                child.wait(max(deadline - time.monotonic(), 0))
            child.kill()
            child.wait()
        self._folder.cleanup()
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        if self._signal:
            signal.raise_signal(self._signal)
