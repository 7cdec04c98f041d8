"""A linear time-invariant model."""

from math import inf
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import casadi as ca
import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.models.base import Dynamics, ModelSpec
from mm_lmpc_ros.dynamics.names import Named, column
from mm_lmpc_ros.files import limits
from mm_lmpc_ros.files.spec import Number, refuse


def _open_end(value: Any) -> Any:
    return None if str(value).lower().lstrip("+-.") == "inf" else value


def _ordered(bounds: tuple[float | None, float | None]) -> tuple[float | None, float | None]:
    if bounds[0] is not None and bounds[1] is not None and bounds[0] >= bounds[1]:
        raise ValueError("the lower limit must be below the upper")
    return bounds


End = Annotated[Number | None, BeforeValidator(_open_end)]
Ranges = Annotated[
    dict[str, Annotated[tuple[End, End], AfterValidator(_ordered)]], Field(min_length=1, max_length=limits.STATES)
]


class LinearSpec(ModelSpec):
    """The scenario keys of a linear model."""

    type: Literal["linear"]
    A: list[list[Number]] = Field(description="State matrix of the discrete-time system.")
    B: list[list[Number]] = Field(description="Input matrix.")
    states: Ranges = Field(
        description="`name: [lowest, highest]`, in order; `null` leaves an end open. `x` and `y` are the position."
    )
    inputs: Ranges = Field(description="`name: [lowest, highest]`, in order; `null` leaves an end open.")

    @model_validator(mode="after")
    def _shapes(self) -> Self:
        rows = len(self.states)
        for key, matrix, columns in (("A", self.A, rows), ("B", self.B, len(self.inputs))):
            if len(matrix) != rows or any(len(row) != columns for row in matrix):
                raise refuse(key, f"must have {rows} rows of {columns} numbers, to match states and inputs")
        return self

    def build(self, lag: float, scenario_file: Path) -> "Linear":
        return Linear(self)


class Linear(Dynamics):
    """The discrete-time system x' = A x + B u, with bounds on states and inputs."""

    is_linear = True

    def __init__(self, spec: LinearSpec) -> None:
        self.dt = spec.dt
        self._a, self._b = np.array(spec.A), np.array(spec.B)
        self.states, self.inputs = (
            {name: (-inf if low is None else low, inf if high is None else high) for name, (low, high) in named.items()}
            for named in (spec.states, spec.inputs)
        )
        self.position = ("x", "y") if {"x", "y"} <= set(self.states) else None

    def step(self, x: Named, u: Named, p: Named) -> Named:
        after = ca.mtimes(self._a, column(x.values())) + ca.mtimes(self._b, column(u.values()))
        return dict(zip(self.states, ca.vertsplit(after), strict=True))

    def reachable(self, state: Array, steps: int, targets: Array, slack: Array, distance: Array) -> Array:
        low, high = np.array(list(self.inputs.values())).T
        if not np.isfinite([low, high]).all():
            return super().reachable(state, steps, targets, slack, distance)
        # The reachable set is a zonotope; test the targets against its extent along the axes and towards each.
        centre, generators = state, np.zeros((len(state), 0))
        for _ in range(steps):
            centre = self._a @ centre + self._b @ (low + high) / 2
            generators = np.hstack([self._a @ generators, self._b * (high - low) / 2])
        offsets = targets - centre
        inside = (np.abs(offsets) <= np.abs(generators).sum(axis=1) + slack).all(axis=1)
        if not np.isfinite(slack).all():
            return inside
        directions = offsets @ np.linalg.pinv(generators @ generators.T)
        extents = np.abs(directions @ generators).sum(axis=1) + np.abs(directions) @ slack
        return inside & ((directions * offsets).sum(axis=1) <= extents)
