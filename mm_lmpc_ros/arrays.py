"""The array type, and a few operations on angles and polylines."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def wrap(angle: Any) -> Any:
    """The same angle in [-pi, pi)."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


def as_complex(points: Array) -> Array:
    """The first two columns as x + iy. NumPy is several times faster on these, and a product with i turns left."""
    return points[:, 0] + 1j * points[:, 1]


def as_rows(points: Array) -> Array:
    """The inverse of `as_complex`."""
    return np.array(points, dtype=complex, order="C")[..., None].view(float)


def unit_or_first(vector: Array) -> Array:
    """With the length 1. One without length points along the first axis."""
    length = np.linalg.norm(vector)
    return vector / length if length else np.eye(len(vector))[0]


def arc_length(path: Array) -> Array:
    """Distance along a polyline, at each of its points."""
    return np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))])


def interpolate(at: Array, knots: Array, rows: Array) -> Array:
    """`np.interp` for every column of `rows`."""
    return np.column_stack([np.interp(at, knots, column) for column in rows.T])


def resampled(path: Array, spacing: float) -> Array:
    """A polyline with the same ends, and points that are evenly spaced, by at most `spacing`."""
    distance = arc_length(path)
    return interpolate(np.linspace(0, distance[-1], int(distance[-1] / spacing) + 2), distance, path)


def headings(path: Array) -> tuple[Array, Array]:
    """Unwrapped direction and length of each segment. One without length takes after its neighbours."""
    steps = np.diff(path, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    moving = np.flatnonzero(lengths > 1e-9 + rounding(path))
    if not len(moving):
        return np.zeros(len(steps)), lengths
    directions = np.unwrap(np.arctan2(steps[moving, 1], steps[moving, 0]))
    return np.interp(np.arange(len(steps)), moving, directions), lengths


def rounding(values: Array) -> float:
    """What a few operations on numbers of this size may be off by: 1e-14 m in a room, but 4e-9 m in UTM."""
    return 4 * float(np.spacing(np.abs(values).max(initial=0.0)))


def place_text(point: Array) -> str:
    """(x, y) for a message: four digits, or as many as it takes to show centimetres."""
    digits = [max(4, len(f"{abs(value):.0f}") + 2) for value in point]
    return "(" + ", ".join(f"{value:.{count}g}" for value, count in zip(point, digits, strict=True)) + ")"


def running_mean(values: Array, span: int) -> Array:
    """The mean over `span` values to each side."""
    return np.convolve(np.pad(values, span, "edge"), np.ones(2 * span + 1) / (2 * span + 1), "valid")


def running(extreme: np.ufunc, values: Array, before: int, after: int) -> Array:
    """The minimum or maximum over a stretch about each value."""
    found: Array = extreme.reduce(
        values.take(np.arange(-before, after + 1)[:, None] + np.arange(len(values)), axis=0, mode="clip")
    )
    return found
