"""Trajectories, and rollouts: trajectories with their cost, origin and outcome."""

from dataclasses import dataclass, field
from uuid import uuid4

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.explanation import Explanation

COLLISION, PAUSED, CANCELLED = "collision", "paused", "cancelled"  # some of the reasons for which a run fails
REPLACED = "the goal was replaced"  # a failure too; the next run then goes on from its last state, without a gap
NOT_REACHED = "the goal was not reached"  # the beginning of a further reason


@dataclass(frozen=True, eq=False)
class Trajectory:
    """T inputs and the T + 1 states that they pass through, one a row."""

    states: Array
    inputs: Array

    def __len__(self) -> int:
        return len(self.inputs)

    def after(self, step: int) -> "Trajectory":
        return Trajectory(self.states[step:], self.inputs[step:])

    def window(self, first: int, steps: int) -> "Trajectory":
        """`steps` steps from `first` on. Past the end, the last state and input are repeated."""
        indices = first + np.arange(steps + 1)
        return Trajectory(self.states.take(indices, 0, mode="clip"), self.inputs.take(indices[:-1], 0, mode="clip"))


@dataclass(frozen=True, eq=False)
class Rollout:
    """A seed (an initial feasible trajectory) or a driven run, as it is archived."""

    trajectory: Trajectory
    cost: float
    source: str  # seeds: planned, file; runs: simulation, robot, trial
    iteration: int = 0
    selected_mode: int | None = None
    mode: int | None = None
    failure: str = ""
    true_states: Array | None = None
    step_seconds: tuple[float, ...] = ()
    scores: dict[int, float] = field(default_factory=dict)
    name: str = ""  # of the mode that the user put a seed in
    usable: bool = True  # False once a changed world blocks it, or it does not fit a changed task
    uid: str = field(default_factory=lambda: uuid4().hex)
    leg: int | None = None  # of a tour, or the number of a trip of `Navigator`
    explanations: tuple[Explanation, ...] = field(default=(), repr=False)  # for each step; none for a seed
    scans: str = field(default="", repr=False)  # in an internal form, until the store has learned from them

    @property
    def kind(self) -> str:
        return "run" if self.iteration else "seed"

    @property
    def success(self) -> bool:
        return not self.failure

    @property
    def states(self) -> Array:
        return self.trajectory.states

    @property
    def inputs(self) -> Array:
        return self.trajectory.inputs

    @property
    def activities(self) -> tuple[str, ...]:
        """The `Activity` of each step. Empty for a seed, and for a run that a release before 0.4 stored."""
        return tuple(str(one.activity) for one in self.explanations)

    @property
    def limits(self) -> tuple[str, ...]:
        """The `Limit` that bound each step. Empty for a rollout without explanations, such as a seed."""
        return tuple(str(one.limit) for one in self.explanations)

    def is_foreign(self, real: bool) -> bool:
        """Whether a simulation made it and the vehicle is a `real` robot, or the other way round."""
        return self.source in (("simulation",) if real else ("robot", "trial"))


def actual_states(rollout: Rollout) -> Array:
    """The plant's true states where they are known, and otherwise the measured ones."""
    return rollout.states if rollout.true_states is None else rollout.true_states
