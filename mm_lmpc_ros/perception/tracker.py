"""Tracking of moving obstacles through a series of scans."""

from collections import deque

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.perception.blobs import APART, Blob, View, find_blobs
from mm_lmpc_ros.perception.map_of_dynamics import MapOfDynamics
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.perception.tracked_obstacle import TrackedObstacle
from mm_lmpc_ros.world.points import Points

_LOOK_BACK = 0.45  # s; a scan is compared with one of about that age
_FASTEST, _WALKING, _SLOWEST = 3.0, 0.7, 0.15  # m/s
_ACCELERATION = 2.5  # m/s², the standard deviation of a tracked obstacle's acceleration
_GATE = 0.35  # m, besides three standard deviations, within which a blob belongs to a track
_VEERING = 0.25  # m/s at which a hidden obstacle may leave its line
_PROOFS, _GOT_ON = 2, 2.5  # scans in a row that must show that a track has moved, and standard deviations by which
_UNSEEN_FOR, _HIDDEN_FOR = 0.5, 3.0  # s after which a track ends, if its place is in view, and if not
_MEMORY = 1.0  # s over which a track's stride is measured; a track that gets nowhere in that time is static
_SWAYING = 0.15  # m by which a static track may seem to move meanwhile, at most, however unsure its place
_BRISK = 0.8  # the quantile of a track's latest speeds that is its stride
_FRESH = 1.5  # s before a step joins the map of dynamics, or an obstacle would always be on its own trail
_MISSHAPEN = 3.0  # times the error of its radius, by which the centre of a blob that is partly hidden counts as off
_GROWING, _SHRINKING = 0.2, 0.02  # share of the way to a measured radius, in a scan; what is partly hidden seems small


class _Track:
    """A constant-velocity Kalman filter of one obstacle. x and y have the same covariance."""

    def __init__(self, blob: Blob, stamp: float) -> None:
        self.state, self.covariance = np.array([blob.centre, 0j]), np.diag([blob.variance, (_FASTEST / 2) ** 2])
        self.radius, self.unseen_for, self.is_confirmed = blob.radius, 0.0, False
        self.step: tuple[complex, complex] | None = None  # that the latest scan has shown beyond doubt
        self._trail = deque([blob])  # until it is known to move
        self._proofs, self._lately = (
            int(blob.has_entered),
            deque([(stamp, blob.centre, 0j)]),
        )  # stamp, place and velocity

    def predict(self, seconds: float) -> None:
        transition, push = np.array([[1, seconds], [0, 1]]), _ACCELERATION * np.array([seconds**2 / 2, seconds])
        self.state, self.unseen_for, self.step = transition @ self.state, self.unseen_for + seconds, None
        self.covariance = transition @ self.covariance @ transition.T + np.outer(push, push)

    def correct(self, blob: Blob, view: View) -> None:
        variance = blob.variance + (_MISSHAPEN * (blob.radius - self.radius)) ** 2
        surprise = blob.centre - self.state[0]
        # No error of the shape is that large, so the obstacle has turned.
        if self.is_confirmed and (excess := abs(surprise) - self.radius) > 0:
            turn = 2 * excess * np.array([1, 1 / max(self.unseen_for, _LOOK_BACK)])
            self.covariance = self.covariance + np.outer(turn, turn)
        gain = self.covariance[0] / (self.covariance[0, 0] + variance)
        self.state = self.state + gain * surprise
        self.covariance = self.covariance - np.outer(gain, self.covariance[0])
        self.radius += (blob.radius - self.radius) * (_GROWING if blob.radius > self.radius else _SHRINKING)
        is_plain = self.is_confirmed and blob.has_entered and self.unseen_for <= _UNSEEN_FOR
        self.step = (self._lately[-1][1], self.state[0]) if is_plain else None
        self.unseen_for, stamp = 0.0, view.scan.stamp
        self.is_confirmed = self.is_confirmed or self._is_proven(blob, view)
        self._lately.append((stamp, self.state[0], self.state[1]))
        while stamp - self._lately[1][0] >= _MEMORY:
            self._lately.popleft()

    def _is_proven(self, blob: Blob, view: View) -> bool:
        """Whether free space proves a move. A blob's centre also shifts as more or less of it comes into view."""
        while len(self._trail) > 1 and view.scan.stamp - self._trail[1].scan.stamp >= _LOOK_BACK:
            self._trail.popleft()
        first = self._trail[0]
        self._trail.append(blob)
        has_got_on = abs(blob.centre - first.centre) > _GOT_ON * np.sqrt(blob.variance + first.variance)
        self._proofs = self._proofs + 1 if blob.has_entered or (has_got_on and first.has_left(view)) else 0
        return bool(self._proofs >= _PROOFS and has_got_on and _SLOWEST < abs(self.state[1]) < _FASTEST)

    @property
    def stands(self) -> bool:
        stamps, places, _ = zip(*self._lately, strict=True)
        seconds = stamps[-1] - stamps[0]
        # Out of sight it may have gone, or have been away and come back.
        is_watched = not self.unseen_for and np.diff(stamps).max(initial=0.0) < _UNSEEN_FOR
        return bool(
            seconds >= _MEMORY
            and is_watched
            and np.abs(np.subtract(places, places[-1])).max()
            < max(_SLOWEST * seconds / 2, min(2 * np.sqrt(self.covariance[0, 0]), _SWAYING))
        )

    @property
    def reach(self) -> float:
        """How far from where it is expected it can be, m: twice its way since it was seen, if it has turned back."""
        return float(2 * self.unseen_for * (max(abs(self.state[1]), _WALKING) if self.is_confirmed else _FASTEST / 2))

    def _stride(self) -> tuple[complex, float]:
        """The track's direction and speed, m/s, along the line that best fits its velocities, whatever their signs."""
        velocities = np.array([velocity for *_, velocity in self._lately])
        line = np.exp(0.5j * np.angle((velocities**2).sum()))
        speed = np.sort(np.abs(velocities))[int(_BRISK * (len(velocities) - 1) + 0.5)]
        return line * np.copysign(1, (velocities[-1] / line).real), speed

    def is_lost(self, scan: Scan) -> bool:
        """Whether the track is unseen for too long, or the laser sees through all of its line that it can reach."""
        if self.unseen_for <= _UNSEEN_FOR * self.is_confirmed:
            return False
        if self.unseen_for > _HIDDEN_FOR or not self.is_confirmed:
            return True
        return bool(scan.shows_free(self._line()).all())

    def _line(self) -> Array:
        line, speed = self._stride()
        return np.array(self._lately[-1][1] + line * max(speed, _WALKING) * self.unseen_for * np.linspace(-1, 1, 15))

    def off_its_line(self, places: Array) -> Array:
        return np.array(np.abs(places[:, None] - self._line()).min(axis=1))

    def as_obstacle(self, ground: MapOfDynamics) -> TrackedObstacle:
        (stamp, place, velocity), (line, speed) = self._lately[-1], self._stride()
        is_steady = (velocity / line).real > speed / 2
        ahead = ground.length_ahead(place, line) if is_steady else None
        return TrackedObstacle(
            place, velocity, self.radius, complex(speed * line), ahead, self.unseen_for, stamp - self._lately[0][0]
        )


class ObstacleTracker:
    """A multi-object tracker with gated nearest-neighbour association. It also extends the map of dynamics."""

    def __init__(self, ground: MapOfDynamics) -> None:
        self.ground = ground
        self._steps: deque[tuple[float, tuple[complex, complex]]] = deque()  # with their stamps
        self._earlier: deque[View] = deque()
        self._tracks: list[_Track] = []
        self.now: list[TrackedObstacle] = []  # at the latest scan

    def update(self, scan: Scan, returns: Array) -> Array:
        """Take in a scan's unmapped `returns`, and give a mask of those that belong to tracked obstacles."""
        for track in self._tracks:
            track.predict(scan.stamp - self._earlier[-1].scan.stamp)
        while len(self._earlier) > 1 and scan.stamp - self._earlier[1].scan.stamp >= _LOOK_BACK:
            self._earlier.popleft()
        self._earlier.append(view := View(scan, Points(returns)))
        if len(self._earlier) > 1:
            expected = [(track.state[0], track.radius) for track in self._tracks if track.is_confirmed]
            self._assign(find_blobs(view, self._earlier[0], expected), view)

        self._tracks = [track for track in self._tracks if not (track.stands or track.is_lost(scan))]
        self._steps += [(scan.stamp, track.step) for track in self._tracks if track.step]
        if steps := [self._steps.popleft()[1] for stamp, _ in list(self._steps) if scan.stamp - stamp > _FRESH]:
            self.ground = self.ground.with_steps(steps)
        self.now = [track.as_obstacle(self.ground) for track in self._tracks if track.is_confirmed]
        is_moving = np.zeros(len(returns), dtype=bool)
        for obstacle in self.now:
            is_moving |= (np.abs(returns - obstacle.place) < obstacle.radius + APART / 2) & (not obstacle.unseen_for)
        return is_moving

    def _assign(self, blobs: list[Blob], view: View) -> None:
        """Match blobs to tracks, likeliest first. A blob that is not new can only match a track that is right there."""
        tracks, free = list(self._tracks), set(range(len(blobs)))
        distances = np.abs(np.subtract.outer([one.state[0] for one in tracks], [blob.centre for blob in blobs]))
        spreads = np.sqrt([track.covariance[0, 0] for track in tracks])[:, None]
        ranges = np.minimum(3 * spreads, np.array([[track.reach] for track in tracks]).reshape(-1, 1))
        was_hidden = np.array([track.unseen_for > _UNSEEN_FOR for track in tracks], dtype=bool)[:, None]
        gates = _GATE + ranges * np.where(was_hidden, [one.has_entered for one in blobs], [one.is_new for one in blobs])
        centres = np.array([blob.centre for blob in blobs])
        for row in np.flatnonzero(was_hidden):  # off its line, a blob has to prove for itself that it moves
            gates[row, tracks[row].off_its_line(centres) > _GATE + _VEERING * tracks[row].unseen_for] = 0.0
        rows, columns = np.nonzero(distances < gates)
        for pair in np.argsort((distances + spreads)[rows, columns], kind="stable"):
            if tracks[rows[pair]].unseen_for and columns[pair] in free:
                tracks[rows[pair]].correct(blobs[columns[pair]], view)
                free.remove(columns[pair])
        self._tracks += [_Track(blobs[index], view.scan.stamp) for index in sorted(free) if blobs[index].is_new]
