"""Contact points between a footprint and nearby obstacles, along a path of poses.

Two polygons first touch where a corner of one meets a side of the other. So the robot's corners are held against the
world's edges, and the world's corners, with all that a laser has seen, against the robot's sides.
"""

from dataclasses import dataclass, fields

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex, as_rows
from mm_lmpc_ros.world.body import Footprint, changes_of, divided, placed, seen_from, sweeps_of
from mm_lmpc_ros.world.world import World

_CHORD_TURN = 0.2  # rad, over which a corner is taken to go straight
_SPACING, _MOST_SAMPLES = 0.05, 6  # m between the poses at which the sides are tested, and how many in a segment
_PLANES = 2  # for each corner
_SECTORS = 8  # about the robot. Of each kind of contact, a segment keeps the nearest in each.


@dataclass(frozen=True, eq=False)
class Contacts:
    """Near contacts, one a row. To first order, a gap grows by  normal · (the motion of that point of the robot)."""

    segments: Array
    shares: Array  # of the segment, from its start
    points: Array  # in the robot's frame
    normals: Array  # in the world's frame, towards the robot
    gaps: Array  # m

    def __getitem__(self, chosen: Array) -> "Contacts":
        return Contacts(*(getattr(self, column.name)[chosen] for column in fields(self)))

    def __add__(self, other: "Contacts") -> "Contacts":
        return Contacts(*(np.concatenate([getattr(self, one.name), getattr(other, one.name)]) for one in fields(self)))

    def nearest_of_each(self, groups: Array) -> "Contacts":
        order = np.argsort(self.gaps, kind="stable")
        return self[order[np.unique(groups[order], return_index=True)[1]]]


def footprint_contacts(world: World, footprint: Footprint, poses: Array, reach: float) -> Contacts:
    """The contacts along `poses` that have a gap of less than `reach`, m."""
    sides = _of_sides(world, footprint, poses, reach)
    if world.mapped.is_empty:
        return sides
    corners = _of_corners(world.mapped, footprint, poses, reach)
    # A corner that clips a door post has gone in through its front, and would be sent back. The post itself shows the
    # short way out, which is to the side.
    deepest = np.zeros(len(poses))
    np.minimum.at(deepest, sides.segments, sides.gaps)
    deepest = deepest[corners.segments]
    return sides + corners[(deepest == 0) | (corners.gaps > deepest)]


def _sectors(footprint: Footprint, points: Array) -> Array:
    """Each point's sector, with the footprint scaled to a square so that each half of each side has its own."""
    low, high = (end(as_rows(footprint.corners), axis=0) for end in (np.min, np.max))
    squared = as_complex((as_rows(points) - (low + high) / 2) / (high - low))
    return np.array(np.floor(np.angle(squared) / (2 * np.pi) * _SECTORS + 1e-6) % _SECTORS, dtype=int)


def _of_corners(world: World, footprint: Footprint, poses: Array, reach: float) -> Contacts:
    fine, indices = divided(poses, np.abs(changes_of(poses)[:, 2]) / _CHORD_TURN)
    paths = placed(footprint.tips, fine)
    starts, ends = paths[:-1].ravel(), paths[1:].ravel()
    planes, shares = world.contacts(as_rows(starts), as_rows(ends), _PLANES, reach)
    chord, plane = np.nonzero(planes[..., :2].any(axis=2))
    (part, tip), share = np.divmod(chord, len(footprint.tips)), shares[chord, plane]
    normals, segments = as_complex(planes[chord, plane]), indices[part].astype(int)
    gaps = (normals.conj() * (starts[chord] + share * (ends - starts)[chord])).real - planes[chord, plane, 2]
    within = indices[part] + share * np.diff(indices)[part] - segments
    found = Contacts(segments, within, footprint.tips[tip], normals, gaps)
    groups = (segments * _SECTORS + _sectors(footprint, found.points)) * _PLANES + plane
    return found[gaps < reach].nearest_of_each(groups[gaps < reach])


def _of_sides(world: World, footprint: Footprint, poses: Array, reach: float) -> Contacts:
    fine, indices = divided(poses, np.minimum(sweeps_of(poses, footprint.swing) / _SPACING, _MOST_SAMPLES))
    sample, points, slack = world.points_near(as_complex(fine[1:]), footprint.outer_radius + reach)
    local = seen_from(fine[1:][sample], points[:, None])[:, 0]
    low, high = (end(as_rows(footprint.corners), axis=0) for end in (np.min, np.max))
    is_near = ((as_rows(local) > low - reach) & (as_rows(local) < high + reach)).all(axis=1)
    sample, local, slack = sample[is_near] + 1, local[is_near], slack[is_near]
    touched, distances = footprint.nearest(local)
    normals = np.exp(1j * (np.angle((touched - local) * np.sign(distances)) + fine[sample, 2]))
    segments = np.ceil(indices[sample]).astype(int) - 1
    found = Contacts(segments, indices[sample] - segments, touched, normals, distances + slack)
    found = found[found.gaps < reach]
    return found.nearest_of_each(found.segments * _SECTORS + _sectors(footprint, found.points))
