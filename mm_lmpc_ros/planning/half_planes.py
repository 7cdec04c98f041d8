"""Half-planes that keep each step of a fitted seed clear of what is near its guess."""

from typing import Any

import casadi as ca
import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex
from mm_lmpc_ros.world.body import Footprint
from mm_lmpc_ros.world.nearness import footprint_contacts
from mm_lmpc_ros.world.world import World

# The half-planes of a step, and the numbers of each. A disc's are n and b, for  n · position ≥ b  at both ends. A
# footprint's add a point of its outline, and the share of the step at which that must keep to it.
_OF_A_DISC, _OF_A_FOOTPRINT = (2, 3), (6, 6)


def parameters_per_step(world: World) -> int:
    """How many numbers describe the half-planes of one step."""
    return int(np.prod(_OF_A_FOOTPRINT if world.footprint else _OF_A_DISC))


def half_planes_about(world: World, path: Array, margin: float, stride: float) -> Array:
    """The half-planes near a guess's `path`, with a row for each segment. No segment is longer than `stride`, m."""
    if world.footprint:
        return _of_a_footprint(world, world.footprint, path, margin, margin + 4 * stride).reshape(len(path) - 1, -1)
    inside, reach = world.inside((path[:-1] + path[1:]) / 2), world.radius + margin + 6 * stride
    planes = world.steering_edges.half_planes(path[:-1], path[1:], inside, _OF_A_DISC[0], reach)
    planes[..., 2] += world.radius + margin
    return planes.reshape(len(path) - 1, -1)


def _of_a_footprint(world: World, footprint: Footprint, poses: Array, margin: float, reach: float) -> Array:
    found = footprint_contacts(world, footprint, poses, reach)
    found = found[np.lexsort([found.gaps, found.segments])]
    ranks = np.arange(len(found.gaps)) - np.searchsorted(found.segments, found.segments)
    found, ranks = found[ranks < _OF_A_FOOTPRINT[0]], ranks[ranks < _OF_A_FOOTPRINT[0]]
    first, last = (
        as_complex(ends) + np.exp(1j * ends[:, 2]) * found.points
        for ends in (poses[found.segments], poses[found.segments + 1])
    )
    offsets = (found.normals.conj() * (first + found.shares * (last - first))).real - found.gaps + margin
    half_planes = np.zeros((len(poses) - 1, *_OF_A_FOOTPRINT))
    half_planes[..., 2] = -1.0  # one that is not needed holds by far
    normals, points = found.normals, found.points
    half_planes[found.segments, ranks] = np.column_stack(
        [normals.real, normals.imag, offsets, points.real, points.imag, found.shares]
    )
    return half_planes


def depths(world: World, half_planes: ca.SX, first: ca.SX, last: ca.SX) -> list[Any]:
    """How far a step between two positions, or poses, is beyond each of its half-planes, m."""
    if not world.footprint:
        return [
            plane[2] - ca.dot(plane[:2], end)
            for plane in ca.vertsplit(half_planes, _OF_A_DISC[1])
            for end in (first, last)
        ]
    found = []
    for half_plane in ca.vertsplit(half_planes, _OF_A_FOOTPRINT[1]):
        ahead, aside, share = ca.vertsplit(half_plane[3:])
        one, other = (
            pose[:2]
            + ahead * ca.vertcat(ca.cos(pose[2]), ca.sin(pose[2]))
            + aside * ca.vertcat(-ca.sin(pose[2]), ca.cos(pose[2]))
            for pose in (first, last)
        )
        found.append(half_plane[2] - ca.dot(half_plane[:2], one + share * (other - one)))
    return found
