"""Constraint tightening: the margin that an identified robot keeps, and its speed where there is less room."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex, running
from mm_lmpc_ros.dynamics.names import YAW
from mm_lmpc_ros.estimation.envelope import Envelope
from mm_lmpc_ros.estimation.run_log import ACROSS
from mm_lmpc_ros.perception.cloud import RANGE_ERROR
from mm_lmpc_ros.perception.seen_world import SeenWorld
from mm_lmpc_ros.safety.corridor_width import CorridorWidth
from mm_lmpc_ros.safety.margins import Margins
from mm_lmpc_ros.safety.tube import LEAST_ERROR_PER_SPEED, NOISE_SPREADS, Place, Tube
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.world import World

_LEAST_MARGIN = 0.02  # m
_ERROR_FACTOR = 4 / 3  # times the bound on the lateral error, so that the safety filter seldom has to act
_SPARE = 0.01  # m that even the nearest steps of a plan keep beyond the tube
_LEAST_ERROR_PER_SPEED_BY_LASER = 0.03  # s, in a passage; one that a laser shows may not be as it was in the last run
_CAUTIOUS_MARGIN = 0.15  # m, at full caution
_WIDEST, _WIDEST_SEEN = (
    0.6,
    0.35,
)  # m; passages that have more room than this, on the map or by sight, are not looked at
_NEAR_MISS = 0.3  # share of the margin
_OVERSHOOT = 0.3  # s at the speed from which it stops, by which a robot may run past a change of gear
_APPROACH, _ABOUT_A_CUSP = 0.8, 0.3  # s before it in which that speed counts, and s to each side that get the room
_CREEPING = 0.05  # m/s, below which a robot is in no gear


class ConstraintTightening:
    """margin = 0.02 m + √(pose uncertainty² + (2 · lateral prediction error)²) + caution + slide + overshoot.

    A slide is allowed for where a plan corners harder than is proven there: ½ (a - proven) · reaction time². An
    overshoot is allowed for where a base changes gear. It pitches and scrubs there, which the lateral prediction error
    does not show, since that is measured only to the side.
    """

    def __init__(self, believed: Scenario, envelope: Envelope, tube: Tube, guide_paths: Sequence[Array]) -> None:
        self._scenario, self._envelope, self._tube, noise = believed, envelope, tube, envelope.identified.noise
        self._noise = NOISE_SPREADS * np.hypot(noise[ACROSS], believed.robot.body.swing * noise[YAW])  # m
        self._guides = list(dict.fromkeys(path.tobytes() for path in guide_paths))
        self._margins = self._mapped = self._margins_in(believed.world)

    @property
    def world(self) -> World:
        return self._margins.world

    def _margins_in(self, world: World) -> Margins:
        return Margins(
            self._scenario, world, CorridorWidth.together([_corridor_beside(world, guide) for guide in self._guides])
        )

    def update(self, world: World) -> None:
        """Take the mapped world."""
        if world is not self._mapped.world:
            self._margins = self._mapped = self._margins_in(world)

    def see(self, world: SeenWorld, path: Array) -> None:
        """Take the world as a laser shows it, with the narrow places that it has along the `path` of a guess."""
        corridor = CorridorWidth.along_guess(
            world, path, self._scenario.route(self._scenario.start[None])[1:], _WIDEST_SEEN
        )
        self._margins = Margins(self._scenario, world, CorridorWidth.together([self._mapped.corridor, corridor]))

    def _biases(self, states: Array) -> Array:
        """The lasting error of the pose, m, as far as it counts: what a laser shows is where it shows it."""
        world, biases = self._margins.world, self._tube.biases(self._mapped.world, states)
        if not (isinstance(world, SeenWorld) and len(world.cloud) and biases.any()):
            return biases
        to_the_map, to_the_cloud = (one.distance(as_complex(states)) for one in (world.mapped.border, world.cloud))
        return np.array(np.maximum(biases - np.maximum(to_the_map - to_the_cloud, 0.0), 0.0))

    def _uncertainties(self, states: Array) -> Array:
        return np.maximum(self._noise, np.hypot(self._tube.pose_noise, self._biases(states)))

    def _wanted(self, states: Array, place: Place) -> Array:
        speeds = np.abs(self._scenario.system.velocity(states))
        lateral_errors = self._tube.lateral_errors(np.maximum(speeds, place["speed"]), place)
        measured = _LEAST_MARGIN + np.hypot(self._uncertainties(states), _ERROR_FACTOR * lateral_errors)
        return np.array(
            np.maximum(measured, self._scenario.tuning.given.margin or 0) + _CAUTIOUS_MARGIN * place["caution"]
        )

    def room_at(self, points: Array) -> Array:
        """The largest margin, m, that the route's corridor has room for at each position."""
        return self._margins.corridor.room_at(points)

    def is_near_miss(self, state: Array, place: Place) -> bool:
        """Whether the robot at `state` has less than `_NEAR_MISS` of its margin left."""
        world, point = self._margins.world, self._scenario.path(state[None])
        margin = np.minimum(self._wanted(state[None], place), self._margins.corridor.room_at(point))
        return not world.is_empty and bool(world.gaps(self._scenario.poses(state[None])) < _NEAR_MISS * margin)

    def speeds(self, path: Array, place: Place) -> Array:
        """Highest speed, m/s, at each point of `path` for which the corridor has room for the lateral error.

        That error grows with the speed, so a passage that has no room for it is driven more slowly than last time.
        """
        room = np.maximum(self._margins.corridor.room_at(path) - _LEAST_MARGIN / 2, 0.0)
        spare = np.sqrt(np.maximum(room**2 - self._uncertainties(path) ** 2, 0.0))
        error_per_speed = np.maximum(
            place["lateral_error"] / np.maximum(place["speed"], self._envelope.crawl), LEAST_ERROR_PER_SPEED
        )
        if self._margins is not self._mapped:
            error_per_speed = np.maximum(error_per_speed, _LEAST_ERROR_PER_SPEED_BY_LASER)
        return np.maximum(
            spare / (_ERROR_FACTOR * self._tube.calibration.factor * error_per_speed), self._envelope.least_speed
        )

    def margins(self, states: Array, checks: Array, place: Place) -> Array:
        """The margin, m, for each segment between the `checks` of a plan's states."""
        named, dt = self._scenario.system.named(states), self._scenario.system.dt
        wanted = self._wanted(states, place) + self._tube.slides(states, place)
        widths = self._tube.widths(states, place)
        tube = np.hypot(np.hypot(self._tube.pose_noise, self._biases(states)), widths)
        if self._envelope.response.steers_by_traction:
            wanted += overshoots(named["v"], dt)
        if isinstance(self._margins.world, SeenWorld):
            tube = np.maximum(tube, np.hypot(RANGE_ERROR, widths))
        wanted, least = (np.maximum.reduceat(values[1:], checks[:-1]) for values in (wanted, tube + _SPARE))
        return self._margins.at(self._scenario.path(states), checks, wanted, least)


def overshoots(speeds: Array, dt: float) -> Array:
    """The allowance, m, for running past a change of gear, at each state of a plan with these forward speeds, m/s."""
    in_gear = np.flatnonzero(np.abs(speeds) > _CREEPING)
    cusps = in_gear[:-1][np.diff(np.sign(speeds[in_gear])) != 0]
    lengths, span = np.zeros(len(speeds)), max(round(_ABOUT_A_CUSP / dt), 1)
    lengths[cusps] = _OVERSHOOT * running(np.maximum, np.abs(speeds), round(_APPROACH / dt), 0)[cusps]
    return running(np.maximum, lengths, span, span)


@lru_cache(maxsize=16)
def _corridor_beside(world: World, guide_path: bytes) -> CorridorWidth:
    """The corridor width beside a guide. It is cached, since between two laps there is no time to compute it."""
    return CorridorWidth.beside_guide(
        world, np.frombuffer(guide_path).reshape(-1, 3 if world.footprint else 2), _WIDEST
    )
