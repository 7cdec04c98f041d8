"""The world as it truly is in a run: what a simulated laser sees, and what the robot may hit besides its map."""

from functools import cached_property
from math import tau

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.simulation.rays import cast
from mm_lmpc_ros.task.simulation import LoadedScenario
from mm_lmpc_ros.task.surroundings import UnmappedCircle
from mm_lmpc_ros.world.body import divided
from mm_lmpc_ros.world.edges import ring_edges
from mm_lmpc_ros.world.obstacles.base import Obstacle
from mm_lmpc_ros.world.world import World

AT_REST = 0.02  # m/s; whoever walks into a robot that is slower has not been hit by it
_MOMENTS = 16  # of a step, at which a footprint is held against the walkers
_OUTLINE = 5e-4  # m; how closely the laser's outlines follow a curved shape


class Surroundings:
    """The unmapped obstacles, the walkers and the simulated laser. All `seconds` count from the start of the run."""

    def __init__(self, scenario: LoadedScenario) -> None:
        self._scenario, self._settings = scenario, scenario.simulation
        self._present: list[int] | None = None
        self.enter(0)

    def enter(self, iteration: int) -> None:
        """Put in the unmapped obstacles and walkers that are present in this iteration."""
        unmapped, self._iteration = self._settings.unmapped or [], iteration
        present = [index for index, thing in enumerate(unmapped) if thing.is_there(iteration)]
        if present != self._present:
            things, self._present = [unmapped[index] for index in present], present
            self._walkers = [thing for thing in things if isinstance(thing, UnmappedCircle) and thing.walks_to]
            standing = [thing for thing in things if not getattr(thing, "walks_to", None)]
            self._standing = World(standing, None, self._scenario.world.body)
            self._standing_edges = _edges_of(*standing)
            self._walker_edges = [_edges_of(walker) - walker.center for walker in self._walkers]

    def walkers_at(self, seconds: float) -> Array:
        """The centre of each walker, m."""
        places = np.zeros((len(self._walkers), 2))
        for place, walker in zip(places, self._walkers, strict=True):
            way = np.subtract(walker.walks_to or walker.center, walker.center)
            walked = (walker.speed or 0.0) * (seconds + walker.head_start * self._iteration)
            place[:] = walker.center + way * (1 - abs(walked / max(np.hypot(*way), 1e-9) % 2 - 1))
        return places

    def gap(self, states: Array, seconds: float) -> float:
        """The least gap, m, to anything unmapped in a step between two true `states`, which ends at `seconds`."""
        system, path, gaps = self._scenario.system, self._scenario.path(states), [np.inf]
        if not self._standing.is_empty:
            gaps.append(self._standing.clearance(self._scenario.poses(states))[0])
        if self._walkers and (np.abs(system.velocity(states)).max() > AT_REST or "v" not in system.states):
            before, after = path[0] - self.walkers_at(seconds - system.dt), path[1] - self.walkers_at(seconds)
            gaps += list(self._passing(before, after, states) - [walker.radius for walker in self._walkers])
        return float(min(gaps))

    def _passing(self, before: Array, after: Array, states: Array) -> Array:
        """The least distance of each walker's centre from the robot, which is `before` and `after` from it."""
        way, body = after - before, self._standing.body
        if body.swing:
            poses, shares = divided(self._scenario.poses(states), np.array([_MOMENTS]))
            offsets = as_complex(before) + shares[:, None] * as_complex(way)
            return np.array(body.distance(-offsets * np.exp(-1j * poses[:, 2:])).min(axis=0))
        nearest = np.clip(-(before * way).sum(axis=1) / np.maximum((way**2).sum(axis=1), 1e-24), 0, 1)
        return body.distance(as_complex(before + nearest[:, None] * way))

    @cached_property
    def _mapped_edges(self) -> Array:
        """The edges of the map and its obstacles, without keepout masks, which no laser sees."""
        world = self._scenario.world.without_keepouts()
        return np.concatenate([_edges_of(*world.obstacles), *([world.grid.edges()] if world.grid else [])])

    def scan(self, measured: Array, true: Array, seconds: float) -> Scan | None:
        """A scan that is taken from the true pose, and laid out from the measured one. None without a laser."""
        if not (laser := self._settings.laser):
            return None
        width, places = min(laser.field_of_view, tau), self.walkers_at(seconds)
        increment = min(width / (laser.beams - 1), tau / laser.beams)
        walking = [edges + place for edges, place in zip(self._walker_edges, places, strict=True)]
        edges = np.concatenate([self._mapped_edges, self._standing_edges, *walking])
        origin, first = complex(*true[:2]), true[2] - width / 2
        ranges = cast(origin, first, increment, laser.beams, edges)
        random = np.random.default_rng([self._settings.random_seed, self._iteration, round(seconds * 1e6)])
        ranges = np.maximum(ranges + laser.noise * random.standard_normal(laser.beams), 0.0)
        ranges[ranges > laser.range] = np.inf
        if (np.linalg.norm(places - true[:2], axis=1) < [walker.radius for walker in self._walkers]).any():
            ranges[:] = np.nan  # someone has walked right over it
        return Scan(origin, first, increment, ranges, laser.range, seconds).moved(true, measured)


def _edges_of(*obstacles: Obstacle) -> Array:
    return ring_edges([obstacle.outline(_OUTLINE) for obstacle in obstacles])
