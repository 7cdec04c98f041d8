"""A path as an elastic band among obstacles."""

from collections.abc import Callable, Generator

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex, as_rows, resampled
from mm_lmpc_ros.perception.seen_world import SeenWorld

SPACING = 0.08  # m between its points
_SPANS = (16, 16, 16, 8, 8, 8, 8, 4, 4, 4, 4, 2, 2, 2, 1, 1)  # points to each side that pull, in each round
_HALVINGS = 5


def centred(world: SeenWorld, points: Array, room: float, farthest: float) -> tuple[Array, Array]:
    """Complex points of a path, each moved aside by up to `farthest` until it has `room`, or is in the middle.

    Returns them with their gaps.
    """
    points, gaps = points.copy(), world.border_gaps(points, room)
    sideways = 1j * np.exp(1j * np.angle(np.gradient(points)))
    for shift in farthest / 2 ** np.arange(1, _HALVINGS + 1):
        if not len(tight := np.flatnonzero(gaps < room)):
            break
        reach = np.minimum(shift, gaps[tight] + world.body.half_width)  # so that no point passes through anything
        moved = points[tight] + np.outer([1, -1], reach * sideways[tight])
        found = world.border_gaps(moved, room)
        side, better = found.argmax(axis=0), np.flatnonzero(found.max(axis=0) > gaps[tight])
        points[tight[better]], gaps[tight[better]] = moved[side[better], better], found[side[better], better]
    return points, gaps


def pulled_taut(
    world: SeenWorld, points: Array, room: float, is_barred: Callable[[Array], Array]
) -> Generator[int, None, Array]:
    """The path made shorter and rounder, with the same ends. No point loses clearance below `room`, m.

    No point moves to where it `is_barred`. The generator yields the work that it has done, in points.
    """
    for span in _SPANS:
        points = as_complex(resampled(as_rows(points), SPACING))
        span, gaps = min(span, len(points) - 1), world.border_gaps(points)
        padded = np.concatenate(
            [2 * points[0] - points[span:0:-1], points, 2 * points[-1] - points[-2 : -span - 2 : -1]]
        )
        pull = np.convolve(padded, np.ones(2 * span + 1) / (2 * span + 1), "valid") - points
        # No point moves farther than it has room to spare, so none jumps over anything.
        moved = points + pull * np.minimum(np.maximum(gaps - room, SPACING / 8) / np.maximum(np.abs(pull), 1e-12), 1.0)
        points = np.where((world.border_gaps(moved) >= np.minimum(gaps, room)) & ~is_barred(moved), moved, points)
        yield 2 * len(points)
    return as_complex(resampled(as_rows(points), SPACING))
