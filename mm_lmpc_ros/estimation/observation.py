"""The pipeline's input."""

from dataclasses import dataclass, field

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.world.world import World


@dataclass(frozen=True, eq=False)
class Observation:
    """What a vehicle reports at one control step."""

    step: int
    state: Array  # as measured
    recent_inputs: Array  # the latest commands that were sent to the vehicle, oldest first
    world: World | None = None  # as it is known now, if the map differs from the scenario's; for the hull only
    position_spread: float = 0.0  # m; the standard deviation that the localiser gives, if it gives one
    must_stop: bool = False  # from now on, come to rest on the way; for the hull only
    scan: Scan | None = None  # the latest, placed by measured poses; for a robot only
    # m², of the position's lasting error. It replaces the spread and the declared noise once the scan has been matched.
    position_covariance: Array = field(default_factory=lambda: np.zeros((0, 0)))
    committed: int = 1  # how many commands of a plan may go out before the next plan, or a stop, can take over
