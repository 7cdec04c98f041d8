"""Constraint tightening: the margin that an identified robot keeps, and its speed where there is less room."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mm_lmpc_ros.arrays import Array, running
from mm_lmpc_ros.dynamics.response.response import DELAY
from mm_lmpc_ros.estimation.envelope import ANY_FLOOR, Envelope
from mm_lmpc_ros.estimation.evidence import reaction_time
from mm_lmpc_ros.perception.seen_world import SeenWorld
from mm_lmpc_ros.safety.corridor_width import CorridorWidth
from mm_lmpc_ros.safety.margins import Margins
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.world import World

_LEAST_MARGIN = 0.02  # m
_NOISE_SPREADS, _POSE_SPREADS = 3.0, 2.0  # standard deviations of the noise, and of a localiser's own covariance
_MOST_SPREAD = 0.2  # m; a localiser gives more until the robot has moved, and moving is what reduces it
_ERROR_FACTOR = 2.0  # times the largest lateral prediction error at a position
_LEAST_ERROR_PER_SPEED = 0.006  # s of travel; one lucky run does not make a fast robot exact
_LEAST_ERROR_PER_SPEED_BY_LASER = 0.03  # s, in a passage; one that a laser shows may not be as it was in the last run
_MOST_FASTER = 1.6  # times the speed at which a lateral error was measured, up to which it grows with speed squared
_CAUTIOUS_MARGIN = 0.15  # m, at full caution
_WIDEST, _WIDEST_SEEN = (
    0.6,
    0.35,
)  # m; passages that have more room than this, on the map or by sight, are not looked at
_NEAR_MISS = 0.3  # share of the margin
_OVERSHOOT = 0.3  # s at the speed from which it stops, by which a robot may run past a change of gear
_APPROACH, _ABOUT_A_CUSP = 0.8, 0.3  # s before it in which that speed counts, and s to each side that get the room
_CREEPING = 0.05  # m/s, below which a robot is in no gear

Place = dict[str, Array]  # the traction map's fields along a path, as `Envelope.along` gives them


class ConstraintTightening:
    """margin = 0.02 m + √(pose uncertainty² + (2 · lateral prediction error)²) + caution + slide + overshoot.

    A slide is allowed for where a plan corners harder than is proven there: ½ (a - proven) · reaction time². An
    overshoot is allowed for where a base changes gear. It pitches and scrubs there, which the lateral prediction error
    does not show, since that is measured only to the side.
    """

    def __init__(self, believed: Scenario, envelope: Envelope, noise: float, guide_paths: Sequence[Array]) -> None:
        """`noise` is the standard deviation of the measured position of the robot's outline, m."""
        self._scenario, self._envelope, self._noise = believed, envelope, noise
        self._guides = list(dict.fromkeys(path.tobytes() for path in guide_paths))
        self._reaction = reaction_time(envelope.identified.estimates[DELAY])
        self._uncertainty = _NOISE_SPREADS * noise  # of the pose, m
        self._margins = self._mapped = self._margins_in(believed.world)

    @property
    def world(self) -> World:
        return self._margins.world

    def _margins_in(self, world: World) -> Margins:
        return Margins(
            self._scenario, world, CorridorWidth.together([_corridor_beside(world, guide) for guide in self._guides])
        )

    def update(self, world: World, position_spread: float) -> None:
        """Take the mapped world, and the localiser's standard deviation of the position, m."""
        if world is not self._mapped.world:
            self._margins = self._mapped = self._margins_in(world)
        self._uncertainty = max(_NOISE_SPREADS * self._noise, _POSE_SPREADS * min(position_spread, _MOST_SPREAD))

    def see(self, world: SeenWorld, path: Array) -> None:
        """Take the world as a laser shows it, with the narrow places that it has along the `path` of a guess."""
        corridor = CorridorWidth.along_guess(
            world, path, self._scenario.route(self._scenario.start[None])[1:], _WIDEST_SEEN
        )
        self._margins = Margins(self._scenario, world, CorridorWidth.together([self._mapped.corridor, corridor]))

    def _wanted(self, states: Array, place: Place) -> Array:
        speeds = np.abs(self._scenario.system.velocity(states))
        growth = np.clip(speeds / np.maximum(place["speed"], self._envelope.crawl), 1.0, _MOST_FASTER) ** 2
        lateral_errors = np.maximum(growth * place["lateral_error"], _LEAST_ERROR_PER_SPEED * speeds)
        measured = _LEAST_MARGIN + np.hypot(self._uncertainty, _ERROR_FACTOR * lateral_errors)
        return np.array(
            np.maximum(measured, self._scenario.tuning.given.margin or 0) + _CAUTIOUS_MARGIN * place["caution"]
        )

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
        spare = np.sqrt(np.maximum(room**2 - self._uncertainty**2, 0.0))
        error_per_speed = np.maximum(
            place["lateral_error"] / np.maximum(place["speed"], self._envelope.crawl), _LEAST_ERROR_PER_SPEED
        )
        if self._margins is not self._mapped:
            error_per_speed = np.maximum(error_per_speed, _LEAST_ERROR_PER_SPEED_BY_LASER)
        return np.maximum(spare / (_ERROR_FACTOR * error_per_speed), self._envelope.least_speed)

    def margins(self, states: Array, checks: Array, place: Place, most_cornering: float) -> Array:
        """The margin, m, for each segment between the `checks` of a plan's states. `most_cornering` is in m/s²."""
        named, dt = self._scenario.system.named(states), self._scenario.system.dt
        cornering = np.minimum(np.abs(named["v"] * np.gradient(named["yaw"], dt)), most_cornering)
        unproven = np.maximum(np.minimum(cornering, place["grip"]) - np.maximum(place["proven"], ANY_FLOOR), 0.0)
        slides = running(np.maximum, unproven * self._reaction**2 / 2, round(2 * self._reaction / dt), 0)
        wanted = self._wanted(states, place) + slides
        if self._envelope.response.steers_by_traction:
            wanted += overshoots(named["v"], dt)
        return self._margins.at(self._scenario.path(states), checks, np.maximum.reduceat(wanted[1:], checks[:-1]))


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
