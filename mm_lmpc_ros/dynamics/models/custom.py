"""A model from the user's own file."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import casadi as ca

from mm_lmpc_ros.dynamics.models.base import Dynamics, ModelSpec
from mm_lmpc_ros.dynamics.names import Named, column
from mm_lmpc_ros.files.user_code import UserClass


class Model(ABC):
    """The base of a user's model: the discrete-time system x' = f(x, u) with its limits.

    A model sets `states` and `inputs`, optionally `position` and `angles`, and writes `step` and optionally
    `constraints`.
    """

    states: Mapping[str, tuple[float, float]]  # name: (lowest, highest), in the order of x
    inputs: Mapping[str, tuple[float, float]]
    position: tuple[str, str] | None = None  # the states that obstacles apply to
    angles: tuple[str, ...] = ()  # states that are the same a full turn later
    dt: float  # seconds; set from the scenario

    @abstractmethod
    def step(self, x: Any, u: Any) -> Any:
        """The next state, from CasADi symbols: a vector or a list."""

    def constraints(self, x: Any, u: Any) -> list[Any]:
        """Further limits: expressions, of a size near 1, that must not be positive."""
        return []


class CustomModelSpec(ModelSpec, UserClass):
    """The scenario keys that name a user's `Model`."""

    type: Literal["custom"]

    def build(self, lag: float, scenario_file: Path) -> "Custom":
        model = self.instantiate(scenario_file, Model)  # type: ignore[type-abstract]
        model.dt = self.dt
        return Custom(model)


class Custom(Dynamics):
    """A user's `Model` as `Dynamics`. Only its public members are read, so that the two never clash over a name."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.states, self.inputs, self.dt = model.states, model.inputs, model.dt
        self.position, self.angles = model.position, model.angles

    def step(self, x: Named, u: Named, p: Named) -> Named:
        after = _entries(self._model.step(column(x.values()), column(u.values())))
        if len(after) != len(self.states):
            raise ValueError(f"step() returns {len(after)} values for {len(self.states)} states")
        return dict(zip(self.states, after, strict=True))

    def limits(self, x: Named, u: Named, p: Named) -> list[Any]:
        return _entries(self._model.constraints(column(x.values()), column(u.values())))


def _entries(expressions: Any) -> list[Any]:
    stacked = ca.vec(ca.SX(ca.vertcat(*expressions) if isinstance(expressions, list | tuple) else expressions))
    return [stacked[index] for index in range(stacked.numel())]
