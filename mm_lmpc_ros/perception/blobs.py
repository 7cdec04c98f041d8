"""Detection of moving obstacles: clusters (blobs) of returns, found by comparing a scan with an earlier one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array, wrap
from mm_lmpc_ros.perception.cloud import placing_error
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.world.points import Points

APART = 0.3  # m between two returns of one thing, such as a person's legs, at most
_LEAST_RADIUS, _PERSON, _MOST_RADIUS = 0.1, 0.45, 1.2  # m; a longer stretch of new returns is a wall coming into view
_MOST = 0.35  # share of a blob's returns that must be new, or seen through, for the blob to count as such
_NOISE, _BEARING_NOISE = 0.03, 0.008  # m and rad, of a centre
_TURN_ERROR = 0.08  # share of a turn between two scans by which their poses may be off
_GRAZING = 0.5  # share of a point's error, to each side of it, that must be seen through as well
_TWO = 1.3  # factor on the smaller radius of two tracked obstacles, from which a cluster between them is both


@dataclass(frozen=True, eq=False)
class View:
    """A scan with its unmapped returns."""

    scan: Scan
    returns: Points  # the returns that the map does not explain

    def lacks(self, points: Array, seen_in: Scan) -> tuple[Array, Array]:
        """Two masks of another scan's returns: those that this view does not have, and those that it sees through."""
        from_here, turn = np.abs(points - self.scan.origin), abs(wrap(self.scan.first - seen_in.first))
        farther = np.maximum(np.abs(points - seen_in.origin), from_here)
        error = placing_error(farther) + _TURN_ERROR * turn * farther
        is_lacking = self.returns.distance(points, 1.0) > error + from_here * self.scan.increment / 2
        # A beam that passed just beside a surface has not gone through it, however far it got.
        aside = _GRAZING * error * np.exp(1j * (np.angle(points - self.scan.origin) + np.pi / 2))
        measured = self.scan.measured_towards(points + np.array([[-1], [0], [1]]) * aside).min(axis=0)
        return is_lacking, is_lacking & (measured - from_here > error)


@dataclass(frozen=True, eq=False)
class Blob:
    """A cluster of returns in one scan, fitted with a disc: a detection for the tracker."""

    centre: complex  # m
    radius: float  # m
    variance: float  # of the centre, m²
    points: Array
    scan: Scan
    is_new: bool  # the earlier scan lacks it, as it also does whatever comes into view
    has_entered: bool  # that scan saw through its place

    def has_left(self, later: View) -> bool:
        """Whether a later scan sees through the blob's place."""
        return _are_most(later.lacks(self.points, self.scan)[1])


def _are_most(marks: Array) -> bool:
    return bool(marks.sum() >= max(2, _MOST * len(marks)))


def find_blobs(now: View, earlier: View, expected: Sequence[tuple[complex, float]]) -> list[Blob]:
    """Small clusters of returns, and the new parts of large ones. `expected` has each track's centre and radius, m."""
    scan, points, blobs = now.scan, now.returns.points, []
    is_new, has_entered = earlier.lacks(points, scan)
    for whole in _groups(points, np.arange(len(points))):
        for part in _parted(points, whole, expected):
            is_small = np.abs(points[part] - points[part[0]]).max() <= 2 * _PERSON
            for group in [part] if is_small else _groups(points, part[is_new[part]]):
                own = points[group]
                way = (middle := own.mean()) - scan.origin
                radius = max((abs(own[-1] - own[0]) + abs(way) * scan.increment) / 2, _LEAST_RADIUS)
                if len(group) > 1 and radius <= _MOST_RADIUS:
                    # The side of a disc that is seen lies, on average, π/4 of its radius before the centre.
                    centre = middle + np.pi / 4 * radius * np.exp(1j * np.angle(way))
                    variance = _NOISE**2 + (_BEARING_NOISE * abs(way)) ** 2
                    marks = _are_most(is_new[group]), _are_most(has_entered[group])
                    blobs.append(Blob(centre, radius, variance, own, scan, *marks))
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
    """A cluster, split among tracked obstacles that pass each other. Each return goes to the nearest."""
    if len(expected) > 1:
        centres, radii = map(np.array, zip(*expected, strict=True))
        gaps = np.abs(points[group, None] - centres) - radii
        near = np.flatnonzero(gaps.min(axis=0) < APART)
        if len(near) > 1 and np.abs(points[group] - points[group[0]]).max() > 2 * _TWO * radii[near].min():
            owners = gaps[:, near].argmin(axis=1)
            yield from (group[owners == owner] for owner in np.unique(owners))
            return
    yield group
