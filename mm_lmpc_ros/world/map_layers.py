"""A map, and the keepout masks that are laid over it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.world.occupancy import OccupancyMap

log = logging.getLogger(__name__)
UNKNOWN = -1
_MOST_FREE = 25  # percent, the highest occupancy of a free cell
_TOUCH = 1e-4  # of a cell; a mask that reaches no farther into a cell only shares an edge with it


@dataclass(frozen=True, eq=False)
class MapLayer:
    """An occupancy grid, as in `nav_msgs/OccupancyGrid`: a map or a keepout mask."""

    name: str  # of its file or topic
    values: Array  # UNKNOWN, or the chance in percent that a cell is taken; row 0 is the bottom one
    resolution: float  # m per cell
    origin: tuple[float, float, float]  # x and y, m, and yaw, rad, of the lower left corner

    @cached_property
    def taken(self) -> OccupancyMap:
        return OccupancyMap(self.values > _MOST_FREE, self.resolution, self.origin)

    @cached_property
    def unknown(self) -> OccupancyMap:
        return replace(self.taken, blocked=self.values < 0)


def combine(layers: Sequence[MapLayer]) -> OccupancyMap:
    """The blocked cells of a map, the first layer, and its masks. The map's unknown cells and outside block too.

    As in Nav2's keepout filter, a mask blocks only where it is marked as occupied.
    """
    base, *masks = layers
    blocked = base.taken.blocked | base.unknown.blocked
    for mask in masks:
        blocked |= _covered(base.taken, mask.taken).blocked
    for mask in masks:
        if (~blocked & _covered(base.taken, mask.unknown, wholly=True).blocked).any():
            log.warning(
                "%s: its unknown cells block nothing, as it is a mask; the first of the list is the map", mask.name
            )
    return replace(base.taken, blocked=blocked)


def name_blocked_place(layers: Sequence[MapLayer], point: Array) -> str:
    """In words, what blocks a point that is blocked in `combine(layers)`."""
    base, *masks = layers
    at = point[None]
    if replace(base.taken, blocked=np.zeros_like(base.taken.blocked)).contains(at)[0]:
        return f"the space off the map {base.name}"
    if base.unknown.contains(at)[0]:
        return f"unknown space of the map {base.name}"
    for mask in masks if not base.taken.contains(at)[0] else ():
        if _covered(base.taken, mask.taken).contains(at)[0]:
            return f"a keepout zone of {mask.name}"
    return f"an occupied cell of the map {base.name}"


def _covered(grid: OccupancyMap, mask: OccupancyMap, wholly: bool = False) -> OccupancyMap:
    """The cells of `grid` that blocked cells of `mask` reach into, or cover `wholly`.

    The two may differ in size, resolution and origin. A turned cell counts as the upright box around it.
    """
    rows, columns = np.nonzero(mask.blocked)
    corners = grid.to_cells(mask.to_world(np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]])))
    firsts = grid.to_cells(mask.to_world(np.column_stack([columns, rows]).astype(float)))
    low, high = firsts + (corners - corners[0]).min(axis=0), firsts + (corners - corners[0]).max(axis=0)
    low, high = (
        (np.ceil(low - _TOUCH), np.floor(high + _TOUCH)) if wholly else (np.floor(low + _TOUCH), np.ceil(high - _TOUCH))
    )
    size = grid.blocked.shape[::-1]
    (left, bottom), (right, top) = (np.clip(ends, 0, size).astype(int).T for ends in (low, np.maximum(high, low)))
    # Each box adds 1 at two opposite corners and -1 at the others; summing along both axes then fills it in.
    counts = np.zeros(np.add(grid.blocked.shape, 1), dtype=np.int32)
    for row, column, sign in ((bottom, left, 1), (top, right, 1), (bottom, right, -1), (top, left, -1)):
        np.add.at(counts, (row, column), sign)
    return replace(grid, blocked=counts.cumsum(axis=0, dtype=np.int32).cumsum(axis=1, dtype=np.int32)[:-1, :-1] > 0)
