"""The present moment on a node's two clocks."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Now:
    """One moment, as read on the steady clock and on the ROS clock."""

    steady: float  # s; never stops or jumps
    ros: float  # s; may be a simulator's
