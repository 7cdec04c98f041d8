"""The run that a robot is following, and whether it is still open."""

from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, as_complex, interpolate, running_mean
from mm_lmpc_ros.dynamics.gears import BACKWARDS, FORWARDS
from mm_lmpc_ros.dynamics.names import SPEED, YAW
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.perception.seen_world import SeenWorld
from mm_lmpc_ros.planning.detour import LEAST_ROOM
from mm_lmpc_ros.planning.elastic_band import SPACING, centred

_SEARCHED = 1.5  # m ahead in which the robot is looked for; farther on, a run may pass near itself
_DODGE = 0.14  # m by which the controller steps aside without being shown a way
_UNDERFOOT = 0.15  # m ahead; what the robot is passing already does not block it
_BACKING = 0.08  # m/s backwards, which is more than noise, from which the route is in reverse gear
_ONE_BLOCKAGE = 4.0  # m; blocked points that are nearer each other form one blockage
_CLEAR_OF, _REJOINING = 0.8, 6.0  # m after a blockage, from where and until where a detour may end


@dataclass(frozen=True)
class Blockage:
    """A blocked stretch of a route. Its ends are in m along the route."""

    first: float
    last: float
    may_pass: bool = False  # it is made of tracked obstacles, so it may clear


class Route:
    """A run's path, parametrised by arc length in m, with the robot's progress along it."""

    def __init__(self, run: Trajectory) -> None:
        self.run = run
        self._path = np.column_stack([running_mean(column, 1) for column in run.states[:, :YAW].T])  # smoothed
        self._path[[0, -1]] = run.states[[0, -1], :YAW]
        self._distance = arc_length(self._path)
        self.length, self.end = float(self._distance[-1]), complex(*self._path[-1])
        self.reached = 0.0  # m, by the robot

    def at(self, distances: Array) -> Array:
        """The points, m, as x + iy, at these distances along the route."""
        return as_complex(interpolate(distances, self._distance, self._path))

    def _stretch(self, first: float, last: float) -> Array:
        last = min(last, self.length)
        return np.linspace(min(first, last), last, max(int((last - first) / SPACING), 0) + 2)

    def beside(self, place: complex, first: float, last: float) -> float:
        """The distance along the route, between `first` and `last`, m, of the point nearest to `place`."""
        distances = self._stretch(first, last)
        return float(distances[np.abs(self.at(distances) - place).argmin()])

    def advance(self, place: complex) -> None:
        self.reached = self.beside(place, self.reached, self.reached + _SEARCHED)

    def after(self, distance: float) -> Trajectory:
        return self.run.after(min(int(np.searchsorted(self._distance, distance)), len(self.run)))

    def gear_at(self, distance: float) -> int:
        return BACKWARDS if np.interp(distance, self._distance, self.run.states[:, SPEED]) < -_BACKING else FORWARDS

    def blockage(self, world: SeenWorld, first: float, last: float) -> Blockage | None:
        """The first blockage between these distances, m. Only laser points block; a route is known to fit the map."""
        distances = self._stretch(first + _UNDERFOOT, last)
        points, half_width = self.at(distances), world.body.half_width
        if not (is_near := world.cloud.distance(points, half_width + _DODGE) < half_width + LEAST_ROOM).any():
            return None
        if world.footprint and self.run.states.shape[1] > YAW:  # a footprint's reach depends on its yaw
            yaws = np.interp(distances, self._distance, np.unwrap(self.run.states[:, YAW]))
            is_near &= world.gaps(np.column_stack([points.real, points.imag, yaws])) < LEAST_ROOM
        blocked = distances[is_near & (centred(world, points, 2 * LEAST_ROOM, _DODGE)[1] < LEAST_ROOM)]
        if not len(blocked):
            return None
        return Blockage(blocked[0], blocked[np.append(np.diff(blocked) > _ONE_BLOCKAGE, True).argmax()])

    def ways_back(self, world: SeenWorld, blockage: Blockage) -> Array:
        """The distances along the route, m, at which a detour round `blockage` may rejoin it."""
        distances = self._stretch(blockage.last + _CLEAR_OF, blockage.last + _REJOINING)
        return np.array(distances[world.border_gaps(self.at(distances)) > 0])
