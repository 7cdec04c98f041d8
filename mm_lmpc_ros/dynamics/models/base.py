"""What a model tells the rest of the package."""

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

    Only `states`, `inputs`, `dt` and `step` must be given. All else has a default for a model that does not know.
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
        """Expressions, of a size near 1, that must not be positive. The ranges of states and inputs hold besides."""
        return []

    def saturate(self, x: Named, u: Named, p: Named) -> Named:
        """What actuators that keep to `limits` make of an input within its range."""
        return u

    def effort(self, x: Named, u: Named, p: Named) -> list[Any]:
        """The share that a step uses of each means of avoiding harm, such as the brakes: 1 at its limit."""
        return []

    def traction(self, x: Named, u: Named, p: Named) -> list[Any]:
        """Shares of a grip that the floor is only believed to give, and that may differ from step to step."""
        return []

    # For the paper's controller, and for lower bounds.

    def reachable(self, state: Array, steps: int, targets: Array, slack: Array, distance: Array) -> Array:
        """False for each target that provably no `steps` inputs reach to within `slack` of each state.

        The way to each target is at least `distance` long.
        """
        return np.ones(len(targets), dtype=bool)

    def least_time(self, length: float, start_speed: float, end_speed: float) -> float:
        """A lower bound on the seconds to cover `length` and arrive no faster than `end_speed`."""
        return -inf

    # For seeds.

    def cruise(self, length: float) -> tuple[float, float] | None:
        """A cautious speed and acceleration for a route of this length, if the model can tell."""
        return None

    def along(self, path: Array, seconds: float, x: Named, u: Named) -> None:
        """Improve, in place, the columns of a guess that visits the points of `path`, `seconds` apart."""
        return

    # For the robots' controller and the driver.

    state_scales: Mapping[str, float] = _NONE  # a difference that takes about 0.1 s to mend; else read off a run
    brisk_rates: Mapping[str, float] = _NONE  # a fast change of each input, a second; else read off its range
    input_scales: Mapping[str, float] = _NONE  # a large change of each input; else half its range
    proximal_weight = 0.02  # s, for each second that an input is half its range from the guess: enough for one minimum

    @property
    def robot(self) -> "RobotModel | None":
        """The model itself, if a real robot can be driven by it."""
        return None

    @property
    def look_ahead(self) -> float:
        """The seconds that a plan should cover."""
        return max(1.5, 15 * self.dt)

    def input_ranges(self, p: Named) -> Ranges:
        """What may be sent. `p` holds arrays, with a value for each step of a plan."""
        return self.inputs

    def stopping_time(self, x: Named, p: Named) -> float:
        """Seconds. The default is a guess."""
        return self.look_ahead / 2

    def brake(self, x: Named, planned: Named, p: Named) -> Named:
        """The input that stops soonest, on the course of `planned` where it can. The default only coasts."""
        return dict.fromkeys(self.inputs, 0.0)


class ModelSpec(Spec):
    dt: Positive = Field(description="Control period, s.")
    radius: NonNegative = Field(0.0, description="Radius of a disc that covers the robot, m.")

    @abstractmethod
    def build(self, lag: float, scenario_file: Path) -> Dynamics:
        """`lag` is the time constant of the motors, s."""
