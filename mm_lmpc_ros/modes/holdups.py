"""The time that a route is likely to lose, from the runs of every route that passes the same places."""

from collections import defaultdict, deque
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex, as_rows, resampled
from mm_lmpc_ros.modes.regimes import visit_weights
from mm_lmpc_ros.modes.trace import STRETCH, Trace
from mm_lmpc_ros.world.points import Points
from mm_lmpc_ros.world.world import World

_SAME_PLACE, _SAME_AISLE = 0.7, 2.5  # m. The second, with nothing in between, counts where no run has been nearer.
_ONE_PLACE = 2.0  # m between two slow stretches
_SLOW = 0.25  # share of the most that was lost in a place, from which a visit was a slow one
_LIKELY = 0.7  # weight of the clear visits since the last slow one, from which the place may have cleared for good
_LATEST = 30  # runs of each mode that are kept


@dataclass(frozen=True)
class Holdup:
    seconds: float = 0.0  # to be expected
    doubt: float = 0.0  # s less, if half a visit more had found each place clear, or if it has cleared
    last_seen: int = 0  # the latest iteration that has passed the worst place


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
        """The sum over the places at which any run has lost time."""
        traces = sorted(chain(*self._traces.values()), key=lambda trace: trace.iteration)
        if not any(trace.lost.any() and self._meeting(way, trace)[1].any() for trace in traces):
            return Holdup()
        distances, lost = map(np.array, zip(*(self._meeting(way, trace) for trace in traces), strict=True))
        counts = distances < np.where(distances.min(axis=0) < _SAME_PLACE, _SAME_PLACE, _SAME_AISLE)
        iterations, slow = np.array([trace.iteration for trace in traces]), np.flatnonzero((lost * counts).any(axis=0))
        places = np.split(slow, np.flatnonzero(STRETCH * np.diff(slow) > _ONE_PLACE) + 1) if len(slow) else []
        found = [_of_a_place(iterations, counts[:, place], lost[:, place]) for place in places]
        if not (seconds := sum(one.seconds for one in found)):
            return Holdup()
        return Holdup(seconds, sum(one.doubt for one in found), max(found, key=lambda one: one.seconds).last_seen)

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


def _of_a_place(iterations: Array, counts: Array, lost: Array) -> Holdup:
    """Both tables have a row for each run, and a column for each stretch. A run `counts` in those that it passed."""
    lost = lost * counts
    usual = lost.sum(axis=0)  # a run has visited the place if it passed where most of the time is lost
    has_visited = (counts @ usual > usual.sum() / 2) | (lost.sum(axis=1) > usual.sum() / len(lost))
    seconds = lost[has_visited].sum(axis=1)
    if not len(seconds):
        return Holdup()
    weights = visit_weights(iterations[has_visited], was_slow := seconds > _SLOW * seconds.max())
    mean, visits = float(weights @ seconds), 1 / float(weights @ weights)
    is_since_the_last_slow = np.cumsum(was_slow[::-1])[::-1] == 0
    has_cleared = weights[is_since_the_last_slow].sum() > _LIKELY
    return Holdup(
        mean, max(mean / (2 * visits + 1), (mean - seconds[-1]) * has_cleared), int(iterations[has_visited][-1])
    )
