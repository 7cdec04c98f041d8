"""The present moment on a node's two clocks."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Now:
    steady: float  # s; never stops or jumps
    ros: float  # s; may be a simulator's
