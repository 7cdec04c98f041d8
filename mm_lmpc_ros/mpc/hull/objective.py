"""What the MPC is to achieve at a step."""

from dataclasses import dataclass
from typing import Protocol

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.explanation import Activity
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.hull.problem import Plan, Problem
from mm_lmpc_ros.world.world import World


class Objective(Protocol):
    """The part of the optimal control problem that says where to go."""

    def solve(self, problem: Problem) -> Plan | None:
        """Add the terms that say where to go, and solve. None if the solver finds nothing."""


class RouteObjective(Objective, Protocol):
    """The objective of a whole drive, which keeps track of how far along its route the robot has come."""

    @property
    def activity(self) -> Activity:
        """The activity that the latest solution stands for."""

    def advance(self, state: Array, steps: int, plan: Trajectory, world: World) -> Trajectory | None:
        """Note that `steps` steps have passed, and `plan` is what is left. May return a guess to start afresh from."""

    def way_ahead(self, state: Array) -> Array:
        """The states of a path that is known to be clear, from beside `state` on."""

    def rejoin(self, state: Array) -> None:
        """Go on from beside `state`, after a recovery."""


@dataclass(frozen=True, eq=False)
class Directive:
    """The supervisor's instruction to the MPC at one step."""

    objective: Objective
    guess: Trajectory | None = None  # to start afresh from, in place of the last plan
