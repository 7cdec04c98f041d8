"""What every controller takes and gives."""

from dataclasses import dataclass
from typing import Protocol

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.world.world import World


@dataclass(frozen=True, eq=False)
class Observation:
    step: int
    state: Array  # as measured
    recent_inputs: Array  # the latest that were sent to the vehicle, oldest first
    world: World | None = None  # as it is known now, if that differs from the scenario's; for the hull only
    position_spread: float = 0.0  # m; the standard deviation that the localiser gives, if it gives one
    must_stop: bool = False  # from now on, come to rest on the way; for the hull only
    scan: Scan | None = None  # the latest, laid out from measured poses; for a learned robot only


class Controller(Protocol):
    """Drives one run."""

    def plan(self, observation: Observation) -> Trajectory:
        """The way ahead. It has at least one input, and the first is to be sent now."""
        ...
