"""What is kept in memory of each rollout."""

from dataclasses import dataclass

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.gears import Gears


@dataclass(eq=False)
class Entry:
    """The summary of a rollout from which modes are classified and scored."""

    uid: str
    iteration: int
    source: str
    name: str
    cost: float  # as if from the scenario's start
    steps: int
    selected_mode: int | None
    mode: int | None  # None until it is classified
    feature: Array | None  # None for a failed run
    digest: bytes  # equal for rollouts that pass through the same states
    was_cautious: bool = False  # the robot had not yet earned its limits
    gears: Gears | None = None  # of a robot's successful rollout
    leg: int | None = None
    is_inherited: bool = False  # it was made for an earlier task, and has been fitted to this one
    failed_on_route: bool = False  # it failed on its way, and not by an order or a fault of the robot
    length: float = 0.0  # m
    lost: float = 0.0  # s lost to delays
    is_blocked: bool = False  # by something that the laser has seen
    took_long_detour: bool = False  # it found its way blocked, and came a long way round into its mode

    @property
    def success(self) -> bool:
        return self.feature is not None

    @property
    def is_representative(self) -> bool:
        """Whether LMPC drove it, so that its cost says something about the route and not about caution."""
        return self.iteration > 0 and self.source != "trial" and not (self.was_cautious or self.took_long_detour)
