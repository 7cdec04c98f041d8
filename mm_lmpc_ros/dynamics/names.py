"""States, inputs and parameters by name."""

from collections.abc import Iterable, Mapping
from typing import Any

import casadi as ca

from mm_lmpc_ros.arrays import Array

POSE = 3  # a robot's first states are x, y and yaw
YAW, SPEED = 2, 3  # indices among a robot's states

Named = Mapping[str, Any]  # of numbers, of arrays, or of CasADi expressions
Ranges = Mapping[str, tuple[Any, Any]]  # name: (lowest, highest)


def by_name(names: Iterable[str], values: Array) -> dict[str, Any]:
    """The entries of a vector, or the columns of a matrix. Columns are views, so they can be written to."""
    return dict(zip(names, values.T, strict=True))


def symbols(names: Iterable[str]) -> dict[str, ca.SX]:
    return {name: ca.SX.sym(name) for name in names}


def column(expressions: Iterable[Any]) -> ca.SX:
    """Expressions stacked into one vector, which may be empty."""
    return ca.vertcat(ca.SX(0, 1), *expressions)
