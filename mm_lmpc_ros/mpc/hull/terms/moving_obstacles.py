"""The soft constraint on the clearance from tracked obstacles."""

from collections.abc import Sequence

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex, as_rows
from mm_lmpc_ros.mpc.hull.affine import Affine
from mm_lmpc_ros.mpc.hull.prediction import Prediction
from mm_lmpc_ros.mpc.hull.terms.base import Term, Variables
from mm_lmpc_ros.perception.tracked_obstacle import TrackedObstacle
from mm_lmpc_ros.world.world import World

_BERTH = 0.3  # m of clearance to a tracked obstacle's side
_EARLY_OR_LATE = 0.6  # s of the obstacle's travel that are also kept clear, ahead of it and behind it
_INTRUSION = 60.0  # s, for each second without any of the berth
_TRUSTED = 1.5  # s, after which a prediction counts for 1 / e
_DECIDED = 0.7  # share of the zone's half width; a guess that passes so far to one side keeps to that side
_FIRM = 0.7  # share of its brakes, with which a robot must be able to stop short of an obstacle to pass behind it
_IN_PLAY = 1.0  # m outside the zone, from where a check is left out; one pass does not close that much
_SHARING = 3  # checks that share a slack


class MovingObstacles(Term):
    """n(k) · (position(k) - track(k)) ≥ reach - s,  at the cost  ∫ _INTRUSION · exp(-t / _TRUSTED) · (s / _BERTH)² dt.

    A tracked obstacle follows its predicted path inside a keep-out zone: an ellipse that is long in its direction.
    Distances are taken in a frame that is squeezed to make that a circle, of the radius `reach`. Each n(k) points away
    from its centre, but where the guess runs through it, they all point to the side on which the robot is to pass.
    """

    def __init__(self, prediction: Prediction, tracks: Sequence[TrackedObstacle], world: World) -> None:
        """The `tracks` are as at the time of the plan's first state."""
        grid = prediction.grid
        path = prediction.states[grid.checks][:, prediction.system.position]
        places, times = as_complex(path.value), grid.dt * grid.checks
        robot = prediction.system.model.robot
        assert robot is not None
        stopping = abs((places[1] - places[0]) / (times[1] - times[0])) ** 2 / (2 * _FIRM * robot.max_deceleration)
        found = [_Zone(track, world).planes(places, times, stopping) for track in tracks]
        normals, spare = (np.array(part)[:, 1:] for part in zip(*found, strict=True))
        if world.footprint:  # the zones have room for its width, and it may face them with more
            facing = np.exp(1j * prediction.states.value[grid.checks[1:], prediction.system.angles[0]])
            spare -= world.body.extent(-normals / facing) - world.body.half_width * np.abs(normals)
        track, check = np.nonzero(spare < _IN_PLAY)
        slopes = np.einsum("ri,rij->rj", as_rows(normals[track, check]), path.slopes[check + 1])

        shared, slack_of = np.unique(check // _SHARING, return_inverse=True)
        seconds = np.bincount(np.arange(len(times) - 1) // _SHARING, grid.check_seconds * np.exp(-times[1:] / _TRUSTED))
        self.own = Variables(len(shared), weight=_INTRUSION * seconds[shared])
        self.at_least_zero = Affine(spare[track, check] / _BERTH, slopes / _BERTH, np.eye(len(shared))[slack_of])


class _Zone:
    """The elliptical keep-out zone about one tracked obstacle."""

    def __init__(self, track: TrackedObstacle, world: World) -> None:
        self._track, self._world, self._reach = track, world, world.body.half_width + track.radius + _BERTH
        self._direction = np.exp(1j * np.angle(track.velocity))
        self._length = 1 + _EARLY_OR_LATE * abs(track.velocity) / self._reach  # in widths

    def planes(self, places: Array, times: Array, stopping: float) -> tuple[Array, Array]:
        """The gradient of each check's distance by its position, and by how much that distance exceeds `reach`, m.

        `stopping` is the robot's stopping distance, m.
        """
        centres = self._track.expected(times)
        turned = (places - centres) / self._direction
        offsets = turned.real / self._length + 1j * turned.imag
        normals, is_inside = np.exp(1j * np.angle(offsets)), np.abs(offsets) < self._reach
        if is_inside.any() and not is_inside[0]:
            entry, closest = int(is_inside.argmax()), int(np.abs(offsets).argmin())
            course = np.exp(1j * np.angle(offsets[closest] - offsets[entry - 1]))
            onwards = np.sign(((centres[entry] - centres[entry - 1]) / self._direction).real)  # -1 once it has turned
            can_wait = abs(centres[closest] - places[0]) - (self._reach - _BERTH) > stopping
            if side := self._side(offsets[closest] / course, course, centres[closest], onwards, can_wait):
                ahead = np.clip((offsets[is_inside] / course).real / self._reach, -1.0, 1.0)
                normals[is_inside] = course * (ahead + 1j * side * np.sqrt(1 - ahead**2))
            else:  # it has to stay back
                normals[entry:] = normals[entry - 1]
        spare = (normals.conj() * offsets).real - self._reach
        return self._direction * (normals.real / self._length + 1j * normals.imag), spare

    def _side(self, closest: complex, course: complex, centre: complex, onwards: float, can_wait: bool) -> int:
        """The side to pass on: 1 for left of the course through the zone, -1 for right, or 0 if neither has room.

        In doubt it is the side behind the obstacle, since in front a robot would be driven along. But a robot that no
        longer `can_wait` keeps to its side, since a swerve would take it into the obstacle.
        """
        is_crossing = abs(course.imag) > 0.5
        is_in_doubt = is_crossing and can_wait and abs(closest.imag) < _DECIDED * self._reach
        leaning = onwards * course.imag if is_in_doubt else closest.imag
        for side in (1, -1) if leaning >= 0 else (-1, 1):
            aside = 1j * side * course * (self._reach - _BERTH / 2)
            place = centre + self._direction * (aside.real * self._length + 1j * aside.imag)
            if self._world.is_empty or self._world.gaps(as_rows(np.array([place])))[0] > 0:
                return side
        return 0
