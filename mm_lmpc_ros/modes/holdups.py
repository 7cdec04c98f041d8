"""The time that a route is likely to lose, from the runs of every route that passes the same places."""

from collections import defaultdict, deque
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex, as_rows, resampled
from mm_lmpc_ros.modes.trace import STRETCH, Trace
from mm_lmpc_ros.world.points import Points
from mm_lmpc_ros.world.world import World

_SAME_PLACE, _SAME_AISLE = 0.7, 2.5  # m. The second, with nothing in between, counts where no run has been nearer.
_KEPT = 0.8  # share of a run's weight that lasts through each later run
_LATEST = 10  # runs of each mode that are kept


@dataclass(frozen=True)
class Holdup:
    seconds: float = 0.0  # to be expected
    samples: float = 0.0  # how many runs have passed where they are lost
    last_seen: int = 0  # the latest iteration that has


@dataclass(frozen=True, eq=False)
class Way:
    """A route, in stretches."""

    places: Points

    @classmethod
    def along(cls, path: Array) -> "Way":
        return cls(Points(as_complex(resampled(path, STRETCH))))


class Holdups:
    def __init__(self, world: World) -> None:
        self._world = world
        self._traces: dict[int | None, deque[Trace]] = defaultdict(lambda: deque(maxlen=_LATEST))
        self._meeting = lru_cache(maxsize=20_000)(self._meet)
        self.top_speed = 0.0

    def add(self, trace: Trace, selected_mode: int | None) -> None:
        self._traces[selected_mode].append(trace)
        self.top_speed = trace.top_speed

    def on(self, way: Way) -> Holdup:
        """In each stretch, the mean of what was lost there, in which later runs count for more."""
        traces = [trace for latest in self._traces.values() for trace in latest]
        if not any(trace.lost.any() and self._meeting(way, trace)[1].any() for trace in traces):
            return Holdup()
        distances, lost = (
            np.array(part) for part in zip(*(self._meeting(way, trace) for trace in traces), strict=True)
        )
        counts = distances < np.where(distances.min(axis=0) < _SAME_PLACE, _SAME_PLACE, _SAME_AISLE)
        iterations = np.array([[trace.iteration] for trace in traces]) * counts
        latest = iterations.max(axis=0)
        weights = counts * _KEPT ** (latest - iterations)
        means = (weights * lost).sum(axis=0) / np.maximum(weights.sum(axis=0), 1.0)
        if not (seconds := float(means.sum())):
            return Holdup()
        return Holdup(seconds, float(means @ counts.sum(axis=0)) / seconds, round(means @ latest / seconds))

    def _meet(self, way: Way, trace: Trace) -> tuple[Array, Array]:
        """For each stretch of the way, how near the run came, and the seconds that it lost beside it."""
        places, slow = way.places.points, np.flatnonzero(trace.lost)
        distances, _ = self._in_sight(places, Points(trace.places))
        apart, stretch = self._in_sight(trace.places[slow], way.places)
        is_beside = np.isfinite(apart)
        return distances, np.bincount(stretch[is_beside], trace.lost[slow][is_beside], len(places))

    def _in_sight(self, points: Array, others: Points) -> tuple[Array, Array]:
        """As `Points.nearest`, within the same aisle."""
        distances, nearest = others.nearest(points, _SAME_AISLE)
        if (
            len(near := np.flatnonzero(np.isfinite(distances) & (distances > self._world.radius)))
            and not self._world.is_empty
        ):
            pairs = as_rows(np.column_stack([points[near], others.points[nearest[near]]]).ravel())
            distances[near[self._world.clearance(pairs)[::2] + self._world.radius <= 0]] = np.inf
        return distances, nearest
