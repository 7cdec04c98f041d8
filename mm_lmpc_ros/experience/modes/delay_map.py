"""The time that a route is likely to lose, from the runs of every route that passes the same places."""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from itertools import chain
from weakref import WeakKeyDictionary

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex, as_rows, resampled
from mm_lmpc_ros.experience.modes.regimes import visit_weights
from mm_lmpc_ros.experience.modes.trace import STRETCH, Trace
from mm_lmpc_ros.world.points import Points
from mm_lmpc_ros.world.world import World

_SAME_PLACE, _SAME_AISLE = 0.7, 2.5  # m. The second, with nothing in between, counts where no run has been nearer.
_ONE_PLACE = 2.0  # m between two slow stretches
_SLOW = 0.25  # share of the most that was lost in a place, from which a visit was a slow one
_LONG_AWAY = 6  # runs; a place that is found clear after so many may have cleared for good, until it is slow again
_LATEST = 30  # runs of each mode that are kept


@dataclass(frozen=True)
class ExpectedDelay:
    """The time that a route is expected to lose, with its uncertainty."""

    seconds: float = 0.0  # the expected delay, s
    doubt: float = 0.0  # s less, if half a visit more had found each place clear, or if it has cleared
    last_seen: int = 0  # the latest iteration that has passed the worst place
    places: tuple[complex, ...] = ()  # the positions on the route at which the time is lost


@dataclass(frozen=True, eq=False)
class Way:
    """A route cut into stretches, with a cache of where each trace meets it."""

    places: Points
    meetings: WeakKeyDictionary[Trace, tuple[Array, Array] | None] = field(default_factory=WeakKeyDictionary)

    @classmethod
    def along(cls, path: Array) -> "Way":
        return cls(Points(as_complex(resampled(path, STRETCH))))


class DelayMap:
    """The delays of past runs by position: from the latest runs of each mode, or from the `latest` runs in all."""

    def __init__(self, world: World, latest: int | None = None) -> None:
        self.world, self._is_by_mode = world, latest is None
        self._traces: dict[int | None, deque[Trace]] = defaultdict(lambda: deque(maxlen=latest or _LATEST))
        self.top_speed = 0.0  # m/s, of any run so far

    def add(self, trace: Trace, selected_mode: int | None) -> None:
        self._traces[selected_mode if self._is_by_mode else None].append(trace)
        self.top_speed = trace.top_speed

    @property
    def traces(self) -> list[Trace]:
        """All kept traces, oldest first."""
        return sorted(chain(*self._traces.values()), key=lambda trace: trace.iteration)

    def on(self, way: Way) -> ExpectedDelay:
        """The expected delay on a route: the sum over the places on it at which any run has lost time."""
        traces = self.traces
        slow_ones = (self._meeting(way, trace) for trace in traces if trace.is_slow)
        if not any(meeting and meeting[1].any() for meeting in slow_ones):
            return ExpectedDelay()
        met = {trace.iteration: meeting for trace in traces if (meeting := self._meeting(way, trace))}
        distances, lost = map(np.array, zip(*met.values(), strict=True))
        counts = distances < np.where(distances.min(axis=0) < _SAME_PLACE, _SAME_PLACE, _SAME_AISLE)
        iterations, slow = np.array(list(met)), np.flatnonzero((lost * counts).any(axis=0))
        places = np.split(slow, np.flatnonzero(STRETCH * np.diff(slow) > _ONE_PLACE) + 1) if len(slow) else []
        found = [_of_a_place(iterations, counts[:, place], lost[:, place]) for place in places]
        if not (seconds := sum(one.seconds for one in found)):
            return ExpectedDelay()
        doubt, worst = sum(one.doubt for one in found), max(found, key=lambda one: one.seconds)
        return ExpectedDelay(seconds, doubt, worst.last_seen, tuple(way.places.points[slow].tolist()))

    def _meeting(self, way: Way, trace: Trace) -> tuple[Array, Array] | None:
        """For each stretch, how near the run came, m, and the time it lost there, s. None if it never came near."""
        if trace not in way.meetings:
            places, slow = way.places.points, np.flatnonzero(trace.lost)
            distances, _ = self._in_sight(places, trace.index)
            apart, stretch = self._in_sight(trace.places[slow], way.places)
            is_beside = np.isfinite(apart)
            lost = np.bincount(stretch[is_beside], trace.lost[slow][is_beside], len(places))
            way.meetings[trace] = (distances, lost) if np.isfinite(distances).any() else None
        return way.meetings[trace]

    def _in_sight(self, points: Array, others: Points) -> tuple[Array, Array]:
        """As `Points.nearest`, within the same aisle."""
        distances, nearest = others.nearest(points, _SAME_AISLE)
        near = np.flatnonzero(np.isfinite(distances) & (distances > self.world.radius))
        if len(near) and not self.world.is_empty:
            pairs = as_rows(np.column_stack([points[near], others.points[nearest[near]]]).ravel())
            distances[near[self.world.clearance(pairs)[::2] + self.world.radius <= 0]] = np.inf
        return distances, nearest


def _of_a_place(iterations: Array, counts: Array, lost: Array) -> ExpectedDelay:
    """The expected delay at one place. `counts` (whether it was passed) and `lost`, s, are by run and stretch."""
    lost = lost * counts
    usual = lost.sum(axis=0)  # a run has visited the place if it passed where most of the time is lost
    has_visited = (counts @ usual > usual.sum() / 2) | (lost.sum(axis=1) > usual.sum() / len(lost))
    seconds = lost[has_visited].sum(axis=1)
    if not len(seconds):
        return ExpectedDelay()
    iterations, was_slow = iterations[has_visited], seconds > _SLOW * seconds.max()
    weights = visit_weights(iterations, was_slow)
    mean, visits = float(weights @ seconds), 1 / float(weights @ weights)
    since_the_last_slow = iterations[np.flatnonzero(was_slow)[-1] :] if was_slow.any() else iterations
    may_have_cleared = np.diff(since_the_last_slow).max(initial=0) > _LONG_AWAY
    return ExpectedDelay(
        mean, max(mean / (2 * visits + 1), (mean - seconds[-1]) * may_have_cleared), int(iterations[-1])
    )
