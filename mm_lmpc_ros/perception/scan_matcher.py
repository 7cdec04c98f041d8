"""Scan matching: the correction of a localiser's pose by the laser, which measures the gaps to the map directly."""

import logging
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex, as_rows, place_text
from mm_lmpc_ros.dynamics.names import POSE, YAW
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.points import Points
from mm_lmpc_ros.world.world import World

log = logging.getLogger(__name__)

MISFIT = "the scans do not fit the map: the localiser may be lost, or the map out of date"
_MOST_RETURNS, _FARTHEST = 120, 12.0  # that are matched, and m
_SPACING = 0.04  # m between the map's points
_KERNELS = (0.15, 0.06, 0.03)  # m, the scale of the robust loss in each iteration
_NEAR, _ON = 0.5, 0.08  # m from the map's surface, within which a return may be of it, and within which it fits
_INDEPENDENT = 12  # a scan tells as much as so many returns, since a map's errors are alike along a wall
_LEAST_ERROR = 0.01  # m and rad: of a return against the map, and of the localiser
_SEARCHED = 0.05  # m and rad: the least standard deviation of the prior with which the match is looked for
_LEAST_FIT, _LEAST_RETURNS = 0.5, 15  # the share of the returns near the map that must fit it; how many tell that
_MEMORY, _COMPLAINING = 3.0, 2.0  # s over which the localiser's error is measured; s of misfit until it is reported


@dataclass(frozen=True, eq=False)
class Match:
    """A measured state and its scan, in the pose that fits the map."""

    state: Array
    scan: Scan | None = None
    covariance: Array = field(default_factory=lambda: np.zeros((0, 0)))  # of the position's lasting error, m²
    fits: bool = True  # if not, the pose is the localiser's, and what the scan shows is not to be remembered


class ScanMatcher:
    """A point-to-line ICP (Censi, 2008) about the localiser's pose. Its prior is that pose, with that pose's error.

    minimise over the correction c:   Σ loss(normal · (return moved by c - map point)) / σ²  +  cᵀ P⁻¹ c

    Along a corridor the scan tells nothing, so there the localiser's position and its error remain.
    """

    def __init__(self, scenario: Scenario) -> None:
        robot, self._world, self._dt = scenario.robot, scenario.world, scenario.system.dt
        self._is_on = scenario.tuning.given.scan_matching
        self._declared = np.array([robot.position_noise, robot.position_noise, robot.yaw_noise])
        self._correction, self._variances = np.zeros(POSE), np.zeros(POSE)
        self._misfit_for = 0.0  # s

    @property
    def is_lost(self) -> bool:
        """Whether the scans have not fitted the map for a while."""
        return self._misfit_for > _COMPLAINING

    def match(self, state: Array, scan: Scan | None, position_spread: float = 0.0) -> Match:
        """To be called once a step. `position_spread` is the standard deviation that the localiser gives, m, or 0."""
        if scan is None or not self._is_on:
            return Match(state, scan)
        declared = np.maximum(self._declared, [position_spread, position_spread, 0.0])
        prior = np.maximum(np.maximum(declared, _LEAST_ERROR) ** 2, self._variances)
        returns = scan.returns - complex(*state[:YAW])
        returns = returns[np.abs(returns) < _FARTHEST]
        as_given = Match(state, scan, np.diag(np.maximum(declared**2, self._variances)[:YAW]))
        if self._world.is_empty or not len(returns):
            return as_given
        returns = returns[:: len(returns) // _MOST_RETURNS + 1]
        found, information, fits = self._corrected(complex(*state[:YAW]), returns, np.maximum(prior, _SEARCHED**2))
        self._note(fits, state)
        self._correction = found * fits
        if not fits:
            return replace(as_given, fits=False)
        shown = np.repeat([found[:YAW] @ found[:YAW] / 2, found[YAW] ** 2], [2, 1])
        self._variances += (shown - self._variances) * min(self._dt / _MEMORY, 1.0)
        # A localiser is not believed to be more exact than this very scan shows it to be.
        covariance = np.linalg.inv(information + np.diag(1 / np.maximum(prior, shown)))
        corrected = state + np.pad(covariance @ information @ found, (0, len(state) - POSE))
        return Match(corrected, scan.moved(state, corrected), covariance[:YAW, :YAW])

    def _corrected(self, place: complex, returns: Array, prior: Array) -> tuple[Array, Array, bool]:
        """The correction of x, y and yaw, the information matrix of the scan about it, and whether the scan then fits.

        `returns` are relative to `place`, and `prior` has the variances of the localiser's error.
        """
        (surface, normals), correction = _surface_of(self._world), self._correction
        for kernel in _KERNELS:
            arms = returns * np.exp(1j * correction[YAW])
            points = place + complex(*correction[:YAW]) + arms
            distances, nearest = surface.nearest(points, _NEAR)
            nearest = np.minimum(nearest, len(normals) - 1)
            normal = normals[nearest]
            residuals = ((points - surface.points[nearest]) / normal).real
            is_facing = np.isfinite(distances) & ((arms / normal).real < 0)  # a thin wall has a far side too
            weights = is_facing / (1 + (np.minimum(distances, _NEAR) / (kernel + _SPACING / 2)) ** 2) ** 2
            variance = max(weights @ residuals**2 / max(weights.sum(), 1e-9), _LEAST_ERROR**2)
            weights *= _INDEPENDENT / (variance * max(weights.sum(), _INDEPENDENT))
            slopes = np.column_stack([normal.real, normal.imag, (1j * arms / normal).real])
            information, gradient = slopes.T @ (weights[:, None] * slopes), slopes.T @ (weights * residuals)
            correction = correction - np.linalg.solve(information + np.diag(1 / prior), gradient + correction / prior)
        # What the map lacks only shortens a beam, so a return in open space says nothing against the map.
        is_on, is_of_the_map = distances < _ON, np.isfinite(distances)
        is_of_the_map[~is_of_the_map] = _solid_part(self._world).inside(as_rows(points[~is_of_the_map]))
        count = int(is_of_the_map.sum())
        return correction, information, bool(count < _LEAST_RETURNS or is_on.sum() >= _LEAST_FIT * count)

    def _note(self, fits: bool, state: Array) -> None:
        was_lost, self._misfit_for = self.is_lost, 0.0 if fits else self._misfit_for + self._dt
        if self.is_lost and not was_lost:
            log.warning("near %s, %s", place_text(state[:YAW]), MISFIT)


@lru_cache(maxsize=2)
def _solid_part(world: World) -> World:
    return world.without_keepouts()


@lru_cache(maxsize=2)
def _surface_of(world: World) -> tuple[Points, Array]:
    """Points on all that a laser can see of the map, and the outward normal at each."""
    edges = _solid_part(world).steering_edges.edges
    sides = as_complex(edges[:, 1]) - as_complex(edges[:, 0])  # the solid is to their left
    counts = np.ceil(np.abs(sides) / _SPACING).astype(int)
    return Points.along(edges, _SPACING), np.repeat(-1j * np.exp(1j * np.angle(sides)), counts)
