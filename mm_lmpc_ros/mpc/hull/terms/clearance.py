"""The soft constraint on the clearance from static obstacles."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.mpc.hull.affine import Affine
from mm_lmpc_ros.mpc.hull.prediction import Prediction
from mm_lmpc_ros.mpc.hull.quadratic_program import Solution
from mm_lmpc_ros.mpc.hull.terms.base import Term, Variables
from mm_lmpc_ros.world.body import Footprint, sweeps_of
from mm_lmpc_ros.world.nearness import footprint_contacts
from mm_lmpc_ros.world.world import World

_CLEARANCE = 30.0  # s, for each second without any of the margin: a detour is cheaper, but noise causes no swerve
_LEAST_UNIT = 0.02  # m; stands for a smaller margin in that cost
_PLANES = 3  # for each segment: enough for a corridor with a corner in it
_REACH = 0.3  # of the longest segment, by which a pass may move the plan sideways; a farther wall is seen in the next
_DEEP = 0.03  # m; a footprint that is deeper in something may be led out on the wrong side
_SHARING = 2  # segments that share a slack, which keeps the problem small


class Clearance(Term):
    """distance(segment, obstacles) ≥ radius + margin - s,  at the cost  ∫ _CLEARANCE · (s / margin)² dt.

    A segment joins the positions at two checks; near the robot it is one beat long, and the path hardly bends away
    from it. The cost has the largest of the margins. The obstacles near it are cut off by half-planes n · q ≥ b, and
    each is tested at the point q of the segment that is nearest to what it cuts off.

    A footprint has no radius, and q is a point r of its outline:  dq = d position + i e^(i yaw) r · d yaw.
    """

    def __init__(self, prediction: Prediction, world: World, margins: Array) -> None:
        """`margins` has the wanted clearance of each segment, m."""
        grid, system, unit = prediction.grid, prediction.system, max(margins.max(), _LEAST_UNIT)
        states = prediction.states[grid.checks]
        if world.footprint:
            segment, self.gaps = _of_a_footprint(
                states[:, system.position + system.angles], world, world.footprint, unit
            )
        else:
            segment, self.gaps = _of_a_disc(states[:, system.position], world, unit)
        crossing_depth = min(_DEEP if world.footprint else world.radius, world.crossing_depth)
        self.is_crossed = bool((self.gaps.value < -crossing_depth).any())  # by the guess

        slack_of = np.arange(len(margins)) // _SHARING
        seconds = np.bincount(slack_of, grid.check_seconds)
        self.own = Variables(len(seconds), weight=_CLEARANCE * seconds)
        spare = (self.gaps.value - margins[segment]) / unit
        self.at_least_zero = Affine(spare, self.gaps.slopes / unit, np.eye(len(seconds))[slack_of[segment]])
        self.margins = margins[segment]  # for each of `gaps`

    def least(self, solution: Solution) -> float:
        """The smallest gap that the plan keeps, m."""
        return float(self.gaps.at(solution.changes).min(initial=np.inf))


def _of_a_disc(path: Affine, world: World, unit: float) -> tuple[Array, Affine]:
    """The gaps between a disc robot and the obstacles near it, m, as (the segment of each gap, the gaps)."""
    starts, ends = path.value[:-1], path.value[1:]
    reach = world.radius + 3 * unit + _REACH * np.linalg.norm(ends - starts, axis=1).max()
    planes, shares = world.contacts(starts, ends, _PLANES, reach)
    segment, plane = np.nonzero(planes[..., :2].any(axis=2))
    normals, offsets, share = planes[segment, plane, :2], planes[segment, plane, 2], shares[segment, plane, None]
    points = (1 - share) * starts[segment] + share * ends[segment]
    gaps = (normals * points).sum(axis=1) - offsets - world.radius
    return segment, Affine(gaps, _slopes(path, segment, share, normals))


def _of_a_footprint(poses: Affine, world: World, footprint: Footprint, unit: float) -> tuple[Array, Affine]:
    reach = 3 * unit + _REACH * sweeps_of(poses.value, footprint.swing).max()
    found = footprint_contacts(world, footprint, poses.value, reach)
    yaws = np.interp(found.segments + found.shares, np.arange(len(poses.value)), poses.value[:, 2])
    levers = (found.normals.conj() * 1j * np.exp(1j * yaws) * found.points).real
    by_pose = np.column_stack([found.normals.real, found.normals.imag, levers])
    return found.segments, Affine(found.gaps, _slopes(poses, found.segments, found.shares[:, None], by_pose))


def _slopes(path: Affine, segment: Array, share: Array, by_place: Array) -> Array:
    """The derivatives by the inputs of gaps that lie at a `share` of each `segment`, with slopes `by_place` there."""
    slopes: Array = np.einsum("ri,rij->rj", (1 - share) * by_place, path.slopes[segment])
    return np.array(slopes + np.einsum("ri,rij->rj", share * by_place, path.slopes[segment + 1]))
