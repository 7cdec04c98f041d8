"""The interface of a dynamics model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from math import inf
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.names import Named, Ranges
from mm_lmpc_ros.files.spec import NonNegative, Positive, Spec

if TYPE_CHECKING:
    from mm_lmpc_ros.dynamics.models.robot import RobotModel

FREE = (-inf, inf)
_NONE: Mapping[str, Any] = MappingProxyType({})


class Dynamics(ABC):
    """The system x⁺ = f(x, u, p), with its limits g(x, u, p) ≤ 0.

    Only `states`, `inputs`, `dt` and `step` must be given. All else has a default.
    """

    states: Ranges  # in the order of x
    inputs: Ranges
    dt: float  # s
    position: tuple[str, str] | None = None  # the states that obstacles apply to
    angles: tuple[str, ...] = ()  # states that are the same a full turn later
    bearings: tuple[str, ...] = ()  # inputs that are the same a full turn later
    set_points: Mapping[str, str] = _NONE  # input: the state that follows it, and so keeps within its range
    parameters: Mapping[str, float] = _NONE  # p as the scenario declares it; a controller may be given other values
    is_linear = False

    # The equations. They are called with CasADi symbols.

    @abstractmethod
    def step(self, x: Named, u: Named, p: Named) -> Named:
        """The state one period later."""

    def limits(self, x: Named, u: Named, p: Named) -> list[Any]:
        """The constraints g: expressions of a size near 1 that must not be positive. The ranges hold besides."""
        return []

    def saturate(self, x: Named, u: Named, p: Named) -> Named:
        """What actuators that keep to `limits` make of an input within its range."""
        return u

    def effort(self, x: Named, u: Named, p: Named) -> list[Any]:
        """The share that a step uses of each means of avoiding harm, such as the brakes: 1 at its limit."""
        return []

    def traction(self, x: Named, u: Named, p: Named) -> list[Any]:
        """The shares in use of the floor's grip, which is only estimated and may differ from step to step."""
        return []

    # For the paper's controller, and for lower bounds.

    def reachable(self, state: Array, steps: int, targets: Array, slack: Array, distance: Array) -> Array:
        """A mask that is False for each target that provably no `steps` inputs reach to within each state's `slack`.

        The way to each target is at least `distance` long, m.
        """
        return np.ones(len(targets), dtype=bool)

    def least_time(self, length: float, start_speed: float, end_speed: float) -> float:
        """A lower bound on the time, s, to cover `length`, m, and arrive no faster than `end_speed`, m/s."""
        return -inf

    # For seeds.

    def cruise(self, length: float) -> tuple[float, float] | None:
        """A cautious speed, m/s, and acceleration, m/s², for a route of this length, m, if the model can tell."""
        return None

    def along(self, path: Array, seconds: float, x: Named, u: Named) -> None:
        """Improve, in place, the columns of a guess that visits the points of `path`, `seconds` apart."""
        return

    # For the robots' controller and the driver.

    state_scales: Mapping[str, float] = _NONE  # a difference that takes about 0.1 s to undo; else read off a run
    brisk_rates: Mapping[str, float] = _NONE  # a fast change of each input, a second; else read off its range
    input_scales: Mapping[str, float] = _NONE  # a large change of each input; else half its range
    proximal_weight = 0.02  # s, for each second that an input is half its range from the guess: enough for one minimum

    @property
    def robot(self) -> "RobotModel | None":
        """The model itself, if a real robot can be driven by it."""
        return None

    @property
    def look_ahead(self) -> float:
        """The prediction horizon that a plan should cover, s."""
        return max(1.5, 15 * self.dt)

    def input_ranges(self, p: Named) -> Ranges:
        """The bounds on each input. `p` holds arrays, with a value for each step of a plan."""
        return self.inputs

    def stopping_time(self, x: Named, p: Named) -> float:
        """The time to come to rest from `x`, s. The default is a guess."""
        return self.look_ahead / 2

    def brake(self, x: Named, planned: Named, p: Named) -> Named:
        """The input that stops soonest, on the course of `planned` where it can. The default only coasts."""
        return dict.fromkeys(self.inputs, 0.0)


class ModelSpec(Spec):
    """The keys that every `model` block of a scenario has."""

    dt: Positive = Field(description="Control period, s.")
    radius: NonNegative = Field(0.0, description="Radius of a disc that covers the robot, m.")

    @abstractmethod
    def build(self, lag: float, scenario_file: Path) -> Dynamics:
        """The model that these keys describe. `lag` is the time constant of the motors, s."""
