"""Room between the robot and the obstacles."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.control.hull.affine import Affine
from mm_lmpc_ros.control.hull.prediction import Prediction
from mm_lmpc_ros.control.hull.quadratic_program import Solution
from mm_lmpc_ros.control.hull.terms.base import Term, Variables
from mm_lmpc_ros.world.world import World

_CLEARANCE = 30.0  # s, for each second without any of the margin: a detour is cheaper, but noise causes no swerve
_LEAST_UNIT = 0.02  # m; stands for a smaller margin in that cost
_PLANES = 3  # for each segment: enough for a corridor with a corner in it
_REACH = 0.3  # of the longest segment, by which a pass may move the plan sideways; a farther wall is seen in the next
_SHARING = 2  # segments that share a slack, which keeps the problem small


class Clearance(Term):
    """distance(segment, obstacles) ≥ radius + margin - s,  at the cost  ∫ _CLEARANCE · (s / margin)² dt.

    A segment joins the positions at two checks; near the robot it is one beat long, and the path hardly bends away
    from it. The cost has the largest of the margins. The obstacles near it are cut off by half-planes n · q ≥ b, and
    each is tested at the point q of the segment that is nearest to what it cuts off.
    """

    def __init__(self, prediction: Prediction, world: World, margins: Array) -> None:
        """`margins` has one for each segment, m."""
        grid = prediction.grid
        path = prediction.states[grid.checks][:, prediction.system.position]
        starts, ends = path.value[:-1], path.value[1:]
        unit = max(margins.max(), _LEAST_UNIT)
        reach = world.radius + 3 * unit + _REACH * np.linalg.norm(ends - starts, axis=1).max()
        planes, shares = world.contacts(starts, ends, _PLANES, reach)
        segment, plane = np.nonzero(planes[..., :2].any(axis=2))
        normals, offsets, share = planes[segment, plane, :2], planes[segment, plane, 2], shares[segment, plane, None]

        points = (1 - share) * starts[segment] + share * ends[segment]
        slopes = np.einsum("ri,rij->rj", (1 - share) * normals, path.slopes[segment])
        slopes += np.einsum("ri,rij->rj", share * normals, path.slopes[segment + 1])
        self.gaps = Affine((normals * points).sum(axis=1) - offsets - world.radius, slopes)

        self.is_crossed = bool((self.gaps.value < -min(world.radius, world.crossing_depth)).any())  # by the guess

        slack_of = np.arange(len(starts)) // _SHARING
        seconds = np.bincount(slack_of, grid.check_seconds)
        self.own = Variables(len(seconds), weight=_CLEARANCE * seconds)
        spare = (self.gaps.value - margins[segment]) / unit
        self.at_least_zero = Affine(spare, slopes / unit, np.eye(len(seconds))[slack_of[segment]])
        self.margins = margins[segment]  # for each of `gaps`

    def least(self, solution: Solution) -> float:
        """The smallest gap that the plan keeps, m."""
        return float(self.gaps.at(solution.changes).min(initial=np.inf))
