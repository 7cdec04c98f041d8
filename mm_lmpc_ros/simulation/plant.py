"""What a run needs of a simulated plant."""

from typing import Protocol

from mm_lmpc_ros.arrays import Array


class Plant(Protocol):
    state: Array  # the true one; it judges the run, and no controller sees it

    def step(self, sent: Array) -> None:
        """One control period passes. `sent` are the latest commands, up to the one that has just gone out."""

    def measure(self) -> Array:
        """The state as the sensors report it."""
