"""The point cloud of static obstacles that a laser has seen and the map does not show."""

import base64
import zlib
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.world.points import Points, thinned

CELL = 0.04  # m; returns that are this near each other become one point
RANGE_ERROR = 0.02  # m by which a gap may be less than the points near the robot show
_NEAR_ERROR, _HEADING_ERROR = 0.05, 0.015  # m, and rad, by which two scans may put one thing in different places
_AS_GOOD = 1.2  # factor on a point's viewing distance, within which a new return replaces it
_STEADINESS = 0.5  # weight of the old point in its mean with a new return
_GONE = 3.0  # scans that must pass through a point to clear it
_THIN = 0.05  # m; where beams are farther apart, they may pass both sides of a thing, and count for less
_SURE_WITHIN, _SLACK, _MOST_SLACK = 1.5, 0.01, 0.08  # m, m for each m beyond that, and m


def placing_error(distances: Array) -> Array:
    """The position error, m, of a return at each of these distances, m."""
    return _NEAR_ERROR + _HEADING_ERROR * distances


def _none(kind: type = float) -> Array:
    return np.zeros(0, dtype=kind)


@dataclass(frozen=True, eq=False)
class Cloud:
    """Unmapped static obstacles as points, not as a grid: a passage may have less to spare than a cell is wide.

    What is in view is always as the latest scan has it, unless it has been seen from nearer. So near the robot, an
    error of its pose moves the obstacles along with it, and does no harm.
    """

    points: Array = field(default_factory=lambda: _none(complex))
    seen_from: Array = field(default_factory=_none)  # m, the viewing distance
    seen_for: Array = field(default_factory=_none)  # s, in all
    misses: Array = field(default_factory=_none)  # weighted scans that passed through, since the last hit
    last_run: Array = field(default_factory=_none)  # the latest run that hit the point

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, chosen: Array) -> "Cloud":
        return Cloud(*(getattr(self, column.name)[chosen] for column in fields(self)))

    def __add__(self, other: "Cloud") -> "Cloud":
        return Cloud(*(np.concatenate([getattr(self, one.name), getattr(other, one.name)]) for one in fields(self)))

    def to_text(self) -> str:
        columns = [self.points.real, self.points.imag, self.seen_from, self.seen_for, self.misses, self.last_run]
        return base64.b64encode(zlib.compress(np.array(columns, dtype="<f8").tobytes())).decode()

    @classmethod
    def from_text(cls, text: str) -> "Cloud":
        x, y, *others = np.frombuffer(zlib.decompress(base64.b64decode(text)), dtype="<f8").reshape(6, -1)
        return cls(x + 1j * y, *others)

    @cached_property
    def index(self) -> Points:
        return Points(self.points)

    @cached_property
    def slack(self) -> Array:
        """The distance, m, added to each point that was seen from afar, where scatter would close narrow passages."""
        return np.clip(_SLACK * (self.seen_from - _SURE_WITHIN), 0.0, _MOST_SLACK)

    def distance(self, points: Array, reach: float = np.inf) -> Array:
        """The distance, m, to the nearest point, plus its slack; inf beyond `reach`, m."""
        distances, nearest = self.index.nearest(points, reach)
        return np.array(distances + self.slack.take(nearest, mode="clip")) if len(self) else distances

    def after(self, scan: Scan, returns: Array, seconds: float, run: int, trusted_within: float) -> "Cloud":
        """The cloud after marking a scan's static `returns` and clearing what the scan sees through.

        Within `trusted_within`, m, returns replace any older points. `seconds` have passed since the scan before.
        """
        distances = np.abs(self.points - scan.origin)
        in_reach, new = distances < scan.reach + _NEAR_ERROR, thinned(returns, CELL)
        old, distances, new_distances = self[in_reach], distances[in_reach], np.abs(new - scan.origin)

        to_new, beyond = Points(new).distance(old.points, 1.0), scan.measured_towards(old.points) - distances
        is_hit = to_new < placing_error(np.maximum(distances, old.seen_from))
        is_as_good = distances <= np.maximum(_AS_GOOD * old.seen_from, trusted_within)
        is_replaced = is_hit & is_as_good & ((beyond > -CELL) | (to_new < CELL))
        weight = _THIN / np.maximum(distances * scan.increment, _THIN)
        # Beams that only graze a side or a corner, as far as the heading is known, have not passed through it.
        beside = scan.origin + (old.points - scan.origin) * np.exp(1j * _HEADING_ERROR * np.array([[-1], [1]]))
        is_missed = (beyond > CELL) & (scan.measured_towards(beside) - distances > CELL).all(axis=0)
        misses = np.where(is_hit, 0.0, old.misses + weight * is_missed)
        kept = replace(
            old, seen_for=old.seen_for + seconds * is_hit, misses=misses, last_run=np.where(is_hit, run, old.last_run)
        )

        to_old, nearest = old.index.nearest(new, 1.0)
        is_known = to_old < placing_error(new_distances)
        seen_for = is_known * (seconds + np.append(old.seen_for, 0.0)[nearest])
        # Of the same spot, the mean has less noise, which a robot in a narrow passage would chase.
        new = np.where(to_old < CELL, new + _STEADINESS * (np.append(old.points, 0.0)[nearest] - new), new)
        added = Cloud(new, new_distances, seen_for, np.zeros(len(new)), np.full(len(new), float(run)))
        is_known_better = is_known & ~np.append(is_as_good, True)[nearest]
        return self[~in_reach] + kept[~is_replaced & (misses < _GONE)] + added[~is_known_better]
