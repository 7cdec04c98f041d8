"""The processes that are to be started. This needs the standard library alone."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Process:
    executable: str
    parameters: dict[str, Any]


@dataclass(frozen=True)
class Plan:
    processes: list[Process]  # each with all its parameters
    rviz_config: str | None
    notes: list[str]
