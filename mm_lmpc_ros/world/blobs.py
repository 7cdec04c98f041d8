"""The things in one scan that may be moving, found by comparing it with an earlier one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array, wrap
from mm_lmpc_ros.world.cloud import placing_error
from mm_lmpc_ros.world.points import Points
from mm_lmpc_ros.world.scan import Scan

APART = 0.3  # m between two returns of one thing, such as a person's legs, at most
_LEAST_RADIUS, _PERSON, _MOST_RADIUS = 0.1, 0.45, 1.2  # m; a longer stretch of new returns is a wall coming into view
_BRISK = 1.5  # m/s, within which a thing is taken to come from a place that has been left
_NOISE, _BEARING_NOISE = 0.03, 0.008  # m and rad, of a centre
_TURN_ERROR = 0.08  # share of a turn between two scans by which their poses may be off
_TWO = 1.3  # times the radius of either of two movers, from which a group between them is both


@dataclass(frozen=True, eq=False)
class View:
    scan: Scan
    returns: Points  # those that the map does not explain

    def changes(self, other: "View") -> tuple[Array, Array]:
        """Which of the returns the other lacks, and which of those lie where it saw through."""
        points = self.returns.points
        from_there = np.abs(points - other.scan.origin)
        farther, turn = np.maximum(np.abs(points - self.scan.origin), from_there), self.scan.first - other.scan.first
        error = placing_error(farther) + _TURN_ERROR * abs(wrap(turn)) * farther
        is_lacking = other.returns.distance(points, 1.0) > error + from_there * other.scan.increment / 2
        return is_lacking, is_lacking & (other.scan.measured_towards(points) - from_there > error)


@dataclass(frozen=True)
class Blob:
    centre: complex
    radius: float
    variance: float  # of the centre, m²
    has_moved: bool  # it is where the laser saw through, or next to a place that has been left


def find_blobs(now: View, earlier: View, expected: Sequence[tuple[complex, float]]) -> list[Blob]:
    """Small groups of returns, and the new parts of large ones. `expected` has each known mover's centre and radius."""
    scan, points = now.scan, now.returns.points
    is_new, has_entered = now.changes(earlier)
    left = earlier.returns.points[earlier.changes(now)[1]]
    reach, blobs = _BRISK * (scan.stamp - earlier.scan.stamp), []
    for whole in _groups(points, np.arange(len(points))):
        for part in _parted(points, whole, expected):
            is_small = np.abs(points[part] - points[part[0]]).max() <= 2 * _PERSON
            for group in [part] if is_small else _groups(points, part[is_new[part]]):
                way = (middle := points[group].mean()) - scan.origin
                radius = max((abs(points[group[-1]] - points[group[0]]) + abs(way) * scan.increment) / 2, _LEAST_RADIUS)
                if len(group) < 2 or radius > _MOST_RADIUS:
                    continue
                has_left = is_new[group].sum() >= 2 and (np.abs(left - middle) < radius + reach).sum() >= 2
                # The side of a disc that is seen lies, on average, π/4 of its radius before the centre.
                centre = middle + np.pi / 4 * radius * np.exp(1j * np.angle(way))
                variance = _NOISE**2 + (_BEARING_NOISE * abs(way)) ** 2
                blobs.append(Blob(centre, radius, variance, bool(has_entered[group].sum() >= 2 or has_left)))
    return blobs


def _groups(points: Array, chosen: Array) -> list[Array]:
    """The `chosen` indices, cut where neighbours are far apart."""
    if not len(chosen):
        return []
    groups = np.split(chosen, np.flatnonzero(np.abs(np.diff(points[chosen])) > APART) + 1)
    if len(groups) > 1 and abs(points[chosen[0]] - points[chosen[-1]]) <= APART:  # across the seam of a full turn
        groups[0] = np.concatenate([groups.pop(), groups[0]])
    return groups


def _parted(points: Array, group: Array, expected: Sequence[tuple[complex, float]]) -> Iterator[Array]:
    """Two movers that pass each other make one group. Each of its returns goes to the nearer."""
    if len(expected) > 1:
        centres, radii = map(np.array, zip(*expected, strict=True))
        gaps = np.abs(points[group, None] - centres) - radii
        near = np.flatnonzero(gaps.min(axis=0) < APART)
        if len(near) > 1 and np.abs(points[group] - points[group[0]]).max() > 2 * _TWO * radii[near].min():
            owners = gaps[:, near].argmin(axis=1)
            yield from (group[owners == owner] for owner in np.unique(owners))
            return
    yield group
