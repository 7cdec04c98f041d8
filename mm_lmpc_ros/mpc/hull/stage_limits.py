"""The interface through which the MPC gets its limits and margins."""

from typing import Protocol

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.trajectory import Trajectory


class StageLimits(Protocol):
    """Limits that differ from one step of a plan to the next, and so depend on where its guess leads."""

    def parameters(self, guess: Trajectory) -> Array:
        """The planning model's parameters, with a row for each step. A robot's limits are among them."""

    def margins(self, states: Array, checks: Array) -> Array:
        """The gap to keep from obstacles, m, on each segment between the `checks` of a plan's states."""
