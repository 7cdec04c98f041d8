"""Stage costs h(x, u)."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Annotated, Any, Literal

import casadi as ca
import numpy as np
from pydantic import Field

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.compiled import compile_function
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.files.spec import ByType, NonNegative, Number, Spec, TypeInAnyCase
from mm_lmpc_ros.files.user_code import UserClass
from mm_lmpc_ros.task.goal import Goal


class Cost(ABC):
    """A stage cost, and the base of a user's own. The cost of a run is the sum of `stage` over its steps."""

    @abstractmethod
    def stage(self, x: Any, u: Any) -> Any:
        """The cost of one step, from CasADi symbols. Smooth, and positive away from the goal."""


class Time(Cost):
    """The minimum-time cost: each step costs its period, s."""

    def __init__(self, dt: float) -> None:
        self._dt = dt

    def stage(self, x: Any, u: Any) -> Any:
        return self._dt


class Quadratic(Cost):
    """The cost (x - target)ᵀ Q (x - target) + uᵀ R u."""

    def __init__(self, q: Array, r: Array, target: Array) -> None:
        self._q, self._r, self._target = q, r, target

    def stage(self, x: Any, u: Any) -> Any:
        return ca.bilin(self._q, x - self._target, x - self._target) + ca.bilin(self._r, u, u)


class TimeSpec(Spec):
    """The scenario keys of the minimum-time cost."""

    type: Literal["time"]

    def build(self, system: System, goal: Goal, file: Path) -> Cost:
        return Time(system.dt)


class QuadraticSpec(Spec):
    """The scenario keys of a quadratic cost."""

    type: Literal["quadratic"]
    Q: list[NonNegative] | list[list[Number]] = Field(
        description="Weights on the offset from the goal: diagonal or matrix."
    )
    R: list[NonNegative] | list[list[Number]] = Field(description="Weights on the inputs.")

    def build(self, system: System, goal: Goal, file: Path) -> Cost:
        return Quadratic(_weights("Q", self.Q, system.states), _weights("R", self.R, system.inputs), goal.state)


class CustomCostSpec(UserClass):
    """The scenario keys that name a user's `Cost`."""

    type: Literal["custom"]

    def build(self, system: System, goal: Goal, file: Path) -> Cost:
        return self.instantiate(file, Cost)  # type: ignore[type-abstract]


AnyCostSpec = Annotated[TimeSpec | QuadraticSpec | CustomCostSpec, ByType, TypeInAnyCase]


def _weights(key: str, rows: list[Any], names: tuple[str, ...]) -> Array:
    size = len(names)
    if len(rows) != size or any(isinstance(row, list) and len(row) != size for row in rows):
        raise ValueError(f"{key} must be {size} weights or a {size} by {size} matrix, for {', '.join(names)}")
    matrix = np.array(rows) if isinstance(rows[0], list) else np.diag(rows)
    if np.linalg.eigvalsh(matrix + matrix.T).min() < -1e-12:
        raise ValueError(f"{key} must be positive semidefinite")
    return matrix


class RunCost:
    """A stage cost, compiled for numerical use. Raises ValueError unless it is a scalar."""

    def __init__(self, cost: Cost, system: System) -> None:
        x, u = ca.SX.sym("x", system.nx), ca.SX.sym("u", system.nu)
        stage = ca.SX(cost.stage(x, u))
        if stage.numel() != 1:
            raise ValueError(f"stage() returns {stage.numel()} values instead of one")
        self.h = ca.Function("h", [x, u], [stage])
        self._h = compile_function([x, u], [stage])
        self.is_time = isinstance(cost, Time)
        self.is_quadratic = isinstance(cost, Quadratic)
        self._dt = system.dt

    def reads_input(self, index: int) -> bool:
        """Whether the stage cost depends on the input with this index."""
        return index in self.h.jac_sparsity(0, 1).get_col()

    def to_go(self, trajectory: Trajectory) -> Array:
        """The cost-to-go of each state; the first is the cost of the whole."""
        if self.is_time:
            return np.round(self._dt * np.arange(len(trajectory), -1, -1), 12)
        stages = [self._h(x, u)[0][0] for x, u in zip(trajectory.states, trajectory.inputs, strict=False)]
        return np.cumsum([0.0, *reversed(stages)])[::-1]

    def total(self, trajectory: Trajectory) -> float:
        return round(self._dt * len(trajectory), 12) if self.is_time else float(self.to_go(trajectory)[0])
