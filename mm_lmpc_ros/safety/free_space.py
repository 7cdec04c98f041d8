"""How much room a motion and its tube leave: to what stands, to unseen space, and to what moves."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, as_complex
from mm_lmpc_ros.dynamics.names import YAW
from mm_lmpc_ros.perception.cloud import CELL, RANGE_ERROR
from mm_lmpc_ros.perception.scene import Scene
from mm_lmpc_ros.safety.tube import Tube
from mm_lmpc_ros.world.body import divided, placed, seen_from, sweeps_of
from mm_lmpc_ros.world.points import Points, thinned

ARMS_LENGTH = 0.08  # m that a robot must keep from a tracked obstacle for as long as it rolls itself
SWERVE, SWERVING_FOR = 0.12, 1.5  # m/s by which a tracked obstacle may leave its line, and for how many s
_ROUNDING, _CREEPING = 1e-4, 1e-3  # m by which the predicted motion, and its tube, may fall short of their room
_ROOM_SHARE = 0.8  # of the room in a passage of the route, that the error of the pose is taken to be within
_SPACING = 0.04  # m between the poses that are held against a laser's points
_AHEAD = 0.01  # m beyond the outline that the laser must show to be free
_FAR = 1.0  # m; no gap is looked for beyond this


@dataclass(frozen=True, eq=False)
class Sweep:
    """A motion with its tube. Each array has a row for each pose."""

    poses: Array
    widths: Array  # m by which the outline may be off, besides the error of the pose at the start
    times: Array  # s from when the next command acts
    directions: Array  # in the robot's frame, in which it is told to go there: 1 for forwards, and 0 for none
    is_moving: Array


class FreeSpace:
    """The room in one scene. Each answer is a slack, m: it is negative by as much as room is lacking."""

    def __init__(self, scene: Scene, tube: Tube, room_at: Callable[[Array], Array]) -> None:
        """`room_at` gives the widest margin, m, that the route's passages leave at each of some positions."""
        self._scene, self.body, self._tube, self._room_at = scene, scene.mapped.body, tube, room_at

    def standing(self, sweep: Sweep) -> Array:
        """The slack at each pose to the map, to the laser's points, and to the end of what the laser shows."""
        mapped, tube, slacks = self._scene.mapped, self._tube, self._unseen(sweep)
        if not mapped.is_empty:
            room = _ROOM_SHARE * self._room_at(sweep.poses[:, :YAW])
            pose_errors = np.minimum(np.hypot(tube.pose_noise, tube.biases(mapped, sweep.poses)), room)
            gaps = mapped.clearance(np.vstack([sweep.poses[:1], sweep.poses]))
            slacks = np.minimum(slacks, _slacks(gaps, sweep.widths, pose_errors))
        if len(self._points.points):
            poses, indices = divided(sweep.poses, np.minimum(sweeps_of(sweep.poses, self.body.swing), _FAR) / _SPACING)
            gaps = np.full(len(sweep.poses), np.inf)
            np.minimum.at(gaps, np.ceil(indices).astype(int), self._gaps(poses, min(sweep.widths.max(), _FAR)))
            slacks = np.minimum(slacks, _slacks(gaps, sweep.widths, np.full(len(gaps), RANGE_ERROR)))
        return slacks

    @cached_property
    def _points(self) -> Points:
        """The latest scan's returns, whatever they are taken for, and the points that earlier scans have left."""
        scan, seen = self._scene.scan, self._scene.seen
        remembered = seen.cloud.points[seen.cloud.slack == 0] if seen else np.zeros(0, dtype=complex)
        return Points(np.append(remembered, thinned(scan.returns, CELL) if scan else []))

    def _gaps(self, poses: Array, width: float) -> Array:
        """The gap to the laser's points at each pose, m. It is exact wherever a tube of this `width` lacks room."""
        body, reach = self.body, width + RANGE_ERROR
        gaps = np.full(len(poses), reach + _FAR)
        if not body.swing:
            return np.array(np.minimum(self._points.distance(as_complex(poses)) - body.outer_radius, gaps))
        pose, point = self._points.pairs(as_complex(poses), body.outer_radius + reach)
        np.minimum.at(gaps, pose, body.distance(seen_from(poses[pose], self._points.points[point, None])[:, 0]))
        return gaps

    def _unseen(self, sweep: Sweep) -> Array:
        """The slack at each pose to unseen space: inf until the leading edge enters it, and then minus the way."""
        slacks = np.full(len(sweep.poses), np.inf)
        if self._scene.scan is None or not (told := np.flatnonzero(sweep.directions)).size:
            return slacks
        directions, poses = sweep.directions[told], sweep.poses[told]
        edges = as_complex(poses) + np.exp(1j * poses[:, YAW]) * directions * (self.body.extent(directions) + _AHEAD)
        if not (is_seen := self._scene.scan.shows_free(edges)).all():
            first = told[is_seen.argmin()]
            slacks[first:] = -_AHEAD - arc_length(sweep.poses[first:, :YAW])
        return slacks

    def moving(self, sweep: Sweep, as_expected: bool = False) -> Array:
        """The slack at each pose to the tracked obstacles, while the robot moves. They may keep on, stop or turn back.

        `as_expected`, they only move as they are predicted to.
        """
        slacks = np.full(len(sweep.poses), np.inf)
        if not (self._scene.tracks and (rows := np.flatnonzero(sweep.is_moving)).size):
            return slacks
        (centres, radius), times, gaps = self.body.discs, sweep.times[rows, None], []
        places = placed(centres, sweep.poses[rows])
        for track in self._scene.tracks:
            if as_expected:
                distances = np.abs(places - track.expected(times))
            else:
                swerve = SWERVE * np.minimum(times + track.unseen_for, SWERVING_FOR)
                distances = track.least_distance(places, times) - swerve
            gaps.append(distances.min(axis=1) - track.radius)
        slacks[rows] = np.min(gaps, axis=0) - radius - np.maximum(sweep.widths[rows], ARMS_LENGTH)
        return slacks


def _slacks(gaps: Array, widths: Array, pose_errors: Array) -> Array:
    """gap - √(pose error² + width²)  at each pose. The first gap is the robot's present one.

    A robot that is nearer than its pose error already may stay as near, so that it can leave. Nearer than half of it,
    it may move only away: small slips would add up to a contact.
    """
    least = np.minimum(pose_errors, gaps[0])
    needed = np.hypot(np.maximum(least, 0.0), widths) + np.minimum(least, 0.0)
    slacks = np.minimum(gaps - needed + _CREEPING, gaps - least + _ROUNDING)
    if gaps[0] < pose_errors[0] / 2:
        slacks[-1] = min(slacks[-1], gaps[-1] - gaps[0] - widths.max() + _ROUNDING)
    return np.array(slacks)
