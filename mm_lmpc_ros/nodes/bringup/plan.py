"""The processes that are to be started. This needs the standard library alone."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Process:
    """One node's executable, with its ROS parameters."""

    executable: str
    parameters: dict[str, Any]


@dataclass(frozen=True)
class Plan:
    """What a launch file starts: the nodes, RViz if there is a config for it, and notes for the log."""

    processes: list[Process]  # each with all its parameters
    rviz_config: str | None
    notes: list[str]
