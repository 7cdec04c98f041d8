"""Fast clearance queries for very many poses, to within a centimetre."""

import numpy as np
import shapely

from mm_lmpc_ros.arrays import Array, as_complex, as_rows, resampled
from mm_lmpc_ros.world.body import Footprint, placed
from mm_lmpc_ros.world.world import World

ERROR = 0.01  # m; also the size of a cell whose distance is kept
_KEPT = 1024  # cells each way in the cache, beyond which they overwrite each other
_ALONG, _MOST_PROBES = 0.03, 200  # m between the probes on the outline, and how many at most
_WITHIN = 3  # probes inside, for each half width
_LARGE = 1.5  # m from the origin to a corner; so large a footprint would need too many probes
_THIN = 0.04  # m; a disc of a smaller radius could slip between the points of a border


class ClearanceLookup:
    """A robot's clearance, from the cached distances of probes: points on its outline, and discs inside it."""

    def __init__(self, world: World, far: float, is_exact: bool) -> None:
        """A gap above `far`, m, may be given as any value above that. A lookup that `is_exact` is many times slower."""
        self._world, self._far, self._is_exact = (
            world,
            far,
            is_exact or world.body.half_width < _THIN or world.body.swing > _LARGE,
        )
        if world.footprint:
            self._probes, self._radii = _probes(world.footprint)
            self._cells, self._distances = np.full(_KEPT**2, np.nan, dtype=complex), np.zeros(_KEPT**2)

    def gaps(self, poses: Array, ways: Array, least: float) -> Array:
        """The gap at each pose, m. `ways` gives each pose's path; one plainly nearer than `least` is not refined."""
        world, body = self._world, self._world.body
        distances = world.border.distance(as_complex(poses), body.outer_radius + self._far + _THIN)
        gaps, is_blocked = distances - body.outer_radius, np.bincount(ways, distances - body.inner_radius < least) > 0
        if (world.footprint or self._is_exact) and len(near := np.flatnonzero(np.isfinite(gaps) & ~is_blocked[ways])):
            gaps[near] = world.gaps(poses[near]) if self._is_exact else self._by_probes(poses[near])
        return np.array(gaps)

    def _by_probes(self, poses: Array) -> Array:
        cells = np.round(placed(self._probes, poses) / ERROR)
        slots = cells.real.astype(np.int64) % _KEPT * _KEPT + cells.imag.astype(np.int64) % _KEPT
        distances, is_new = self._distances[slots], self._cells[slots] != cells
        new, which = np.unique(cells[is_new], return_inverse=True)
        distances[is_new] = self._world.border.distance(new * ERROR, self._radii.max() + self._far)[which]
        self._cells[slots[is_new]], self._distances[slots[is_new]] = cells[is_new], distances[is_new]
        return np.array((distances - self._radii).min(axis=1))


def _probes(footprint: Footprint) -> tuple[Array, Array]:
    """The complex centres and the radii, m, of a footprint's probes."""
    ring = as_rows(np.append(footprint.corners, footprint.corners[0]))
    outline = as_complex(resampled(ring, max(_ALONG, shapely.LineString(ring).length / _MOST_PROBES)))
    spacing = max(footprint.half_width / _WITHIN, footprint.outer_radius / 15)
    xs, ys = (np.arange(low + spacing / 2, high, spacing) for low, high in zip(ring.min(0), ring.max(0), strict=True))
    depths = -footprint.distance(grid := (xs[:, None] + 1j * ys).ravel())
    centres = np.concatenate([footprint.tips, outline, grid[depths > 0]])
    return centres, np.pad(depths[depths > 0], (len(footprint.tips) + len(outline), 0))
