"""The array type, and a few operations on angles and polylines."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def wrap(angle: Any) -> Any:
    """The same angle in [-pi, pi)."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


def arc_length(path: Array) -> Array:
    """Distance along a polyline, at each of its points."""
    return np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))])


def interpolate(at: Array, knots: Array, rows: Array) -> Array:
    """`np.interp` for every column of `rows`."""
    return np.column_stack([np.interp(at, knots, column) for column in rows.T])
