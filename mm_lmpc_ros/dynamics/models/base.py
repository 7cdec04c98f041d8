"""What a model declares."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np
from pydantic import Field

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.files.spec import NonNegative, Positive, Spec

FREE = (-inf, inf)


class Model(ABC):
    """The system x' = f(x, u) with its limits.

    A user's model sets `states` and `inputs`, optionally `position` and `angles`, and writes `step` and
    optionally `constraints`. The other members let a built-in model share what it knows; they are not public.
    """

    states: Mapping[str, tuple[float, float]]  # name: (lowest, highest), in the order of x
    inputs: Mapping[str, tuple[float, float]]
    position: tuple[str, str] | None = None  # the states that obstacles apply to
    angles: tuple[str, ...] = ()  # states that are the same a full turn later
    dt: float  # seconds; set from the scenario

    is_linear = False

    @abstractmethod
    def step(self, x: Any, u: Any) -> Any:
        """The next state, from CasADi symbols: a vector or a list."""

    def constraints(self, x: Any, u: Any) -> list[Any]:
        """Further limits: expressions, of a size near 1, that must not be positive."""
        return []

    def reachable(self, state: Array, steps: int, targets: Array, slack: Array, distance: Array) -> Array:
        """False for each target that provably no `steps` inputs reach to within `slack` of each state.

        The way to each target is at least `distance` long.
        """
        return np.ones(len(targets), dtype=bool)

    def least_time(self, length: float, start: Array, end_speed: float) -> float:
        """A lower bound on the seconds to cover `length` and arrive no faster than `end_speed`."""
        return -inf

    def cruise(self, length: float) -> tuple[float, float] | None:
        """A cautious speed and acceleration for a route of this length, if the model can tell."""
        return None

    def along(self, path: Array, states: Array, inputs: Array) -> None:
        """Improve, in place, a guess at the states and inputs that visit one point of `path` a step."""
        return

    def actuate(self, state: Array, command: Array, gain: float) -> Array:
        """What the plant's actuators make of a command."""
        low, high = zip(*self.inputs.values(), strict=True)
        return np.clip(gain * command, low, high)

    def hold(self, state: Array) -> Array:
        """The input that leaves the actuators as they are."""
        return np.zeros(len(self.inputs))

    def brake(self, state: Array, planned: Array) -> Array:
        """The input that stops soonest, on the course of the `planned` input where the model can keep to it."""
        return np.zeros_like(planned)


class ModelSpec(Spec):
    dt: Positive = Field(description="Control period, s.")
    radius: NonNegative = Field(0.0, description="Radius of a disc that covers the robot, m.")


def headings(path: Array) -> tuple[Array, Array]:
    """Unwrapped direction and length of each segment. One without length takes after its neighbours."""
    steps = np.diff(path, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    moving = np.flatnonzero(lengths > 1e-9)
    if not len(moving):
        return np.zeros(len(steps)), lengths
    directions = np.unwrap(np.arctan2(steps[moving, 1], steps[moving, 0]))
    return np.interp(np.arange(len(steps)), moving, directions), lengths
