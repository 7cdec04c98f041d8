"""The model that plans are made with, and how it relates to the scenario's own."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.controller import Observation
from mm_lmpc_ros.mpc.hull.setup import HullSetup
from mm_lmpc_ros.navigation.replanner import Replanner
from mm_lmpc_ros.safety.outlook import DeclaredOutlook, Outlook


class Basis(Protocol):
    """`setup` and `outlook` may each take some milliseconds to make, when they are first asked for."""

    @property
    def setup(self) -> HullSetup: ...

    @property
    def outlook(self) -> Outlook: ...

    def lifted(self, run: Trajectory) -> Trajectory:
        """A run of the scenario's model as one of this."""

    def answer(self, plan: Trajectory, observation: Observation) -> Trajectory:
        """A plan of this model as it goes to the vehicle."""

    def detour(self, replanner: Replanner, stands_by: bool) -> Trajectory | None:
        """Give the navigator its step, if the robot has a laser. One that `stands_by` only keeps track."""


class DeclaredBasis:
    """The scenario's own model."""

    def __init__(self, setup: HullSetup, run: Trajectory, guides: Sequence[Trajectory]) -> None:
        """`run` shows how fast the states change, and `guides` where the way is narrow."""
        self.setup = setup
        self.outlook = DeclaredOutlook(setup, run, setup.scenario.poses(np.vstack([guide.states for guide in guides])))

    def lifted(self, run: Trajectory) -> Trajectory:
        return run

    def answer(self, plan: Trajectory, observation: Observation) -> Trajectory:
        return plan

    def detour(self, replanner: Replanner, stands_by: bool) -> None:
        return None
