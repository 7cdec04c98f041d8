"""The interface of every controller: an observation in, a plan out."""

from dataclasses import dataclass
from time import perf_counter
from typing import Protocol

from mm_lmpc_ros.dynamics.explanation import Explanation
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.dynamics.verified_stop import VerifiedStop
from mm_lmpc_ros.estimation.observation import Observation


class Controller(Protocol):
    """The controller of one drive."""

    @property
    def explanation(self) -> Explanation:
        """The activity and the binding limit of the latest plan."""

    @property
    def stop(self) -> VerifiedStop | None:
        """The stop behind the latest plan's first input; None for a system that is no robot, and has no way to stop."""

    def plan(self, observation: Observation) -> Trajectory:
        """The planned trajectory. It has at least one input, and the first is to be sent now."""

    def prepare(self) -> None:
        """Do work that no command has to wait for. To be called after each command has gone out."""


@dataclass(frozen=True, eq=False)
class Decision:
    """A controller's answer to one observation."""

    plan: Trajectory
    explanation: Explanation
    seconds: float = 0.0  # computation time, s
    stop: VerifiedStop | None = None  # what the vehicle sends until the next answer


def decide(controller: Controller, observation: Observation) -> Decision:
    """Run one control step, and time it."""
    began = perf_counter()
    plan = controller.plan(observation)
    return Decision(plan, controller.explanation, perf_counter() - began, controller.stop)
