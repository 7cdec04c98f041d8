"""Coordinate frames and the transforms between them, as `/tf` and `/tf_static` carry them."""

from collections import deque
from dataclasses import dataclass
from math import inf, isfinite
from typing import Any

import numpy as np

from mm_lmpc_ros.arrays import Array, interpolate

_RESTART = 2.0  # seconds; a live stamp that is this far behind the one before it means that the clock was reset


def stamp_seconds(stamp: Any) -> float:
    return float(stamp.sec + 1e-9 * stamp.nanosec)


def frame_name(text: str) -> str:
    """A frame's name without leading slashes: ROS 1 wrote `/map` for `map`."""
    return text.lstrip("/")


def pose_row(position: Any, orientation: Any) -> tuple[float, ...]:
    return position.x, position.y, position.z, orientation.x, orientation.y, orientation.z, orientation.w


def pose_matrices(rows: Array) -> Array:
    """A 4 x 4 matrix for each row of x, y, z and a quaternion. An unset quaternion, all zeros, is no rotation."""
    from scipy.spatial.transform import Rotation

    quaternions = np.where(np.linalg.norm(rows[:, 3:], axis=1, keepdims=True) > 0, rows[:, 3:], (0.0, 0.0, 0.0, 1.0))
    matrices = np.tile(np.eye(4), (len(rows), 1, 1))
    matrices[:, :3, :3], matrices[:, :3, 3] = Rotation.from_quat(quaternions).as_matrix(), rows[:, :3]
    return matrices


@dataclass(eq=False)
class _Link:
    """The pose of a child frame in its parent, over time."""

    parent: str
    static: bool
    samples: deque[tuple[float, ...]]  # a stamp, and a `pose_row`

    def at(self, stamps: Array) -> Array:
        rows = np.array(self.samples)
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        # q and -q are the same turn. With neighbours of one sign, a straight line between them is the short way round.
        flips = (rows[1:, 4:] * rows[:-1, 4:]).sum(axis=1) < 0
        rows[1:, 4:] *= (-1.0) ** np.cumsum(flips)[:, None]
        return pose_matrices(interpolate(stamps, rows[:, 0], rows[:, 1:]))


class FrameTree:
    """A TF buffer. Unlike in tf2, a frame may have two parents: F1TENTH hangs `laser` under `map` and `base_link`."""

    def __init__(self, memory: int | None = None) -> None:
        """A live tree keeps the latest `memory` samples of each link."""
        self._memory = memory
        self._links: dict[str, dict[str, _Link]] = {}  # each stands under both of its frames

    def __contains__(self, frame: str) -> bool:
        return frame in self._links

    @property
    def frames(self) -> list[str]:
        return sorted(self._links)

    def add(self, message: Any, static: bool) -> None:
        """Take in a `TransformStamped`. As in tf2, one that is not finite is passed over."""
        parent, child = frame_name(message.header.frame_id), frame_name(message.child_frame_id)
        stamp, pose = (
            stamp_seconds(message.header.stamp),
            pose_row(message.transform.translation, message.transform.rotation),
        )
        if parent == child or not isfinite(sum(pose)):
            return
        link = self._links.get(parent, {}).get(child)
        if (
            link is None
            or (link.parent, link.static) != (parent, static)
            or (self._memory and stamp < link.samples[-1][0] - _RESTART)
        ):
            link = _Link(parent, static, deque(maxlen=1 if static else self._memory))
            self._links.setdefault(parent, {})[child] = self._links.setdefault(child, {})[parent] = link
        link.samples.append((stamp, *pose))

    def _chain(self, target: str, source: str) -> list[tuple[_Link, bool]] | None:
        """The fewest links from `target` to `source`, each with whether it is passed from parent to child."""
        chains: dict[str, list[tuple[_Link, bool]]] = {target: []}
        queue = deque([target])
        while queue and source not in chains:
            frame = queue.popleft()
            for other, link in self._links.get(frame, {}).items():
                if other not in chains:
                    chains[other] = [*chains[frame], (link, link.parent == frame)]
                    queue.append(other)
        return chains.get(source)

    def latest(self, target: str, source: str) -> float | None:
        """The time, s, up to which all links between two frames are known: inf if static, None if not connected."""
        stamps = self.newest_stamps(target, source)
        return None if stamps is None else min(stamps, default=inf)

    def stamps(self, target: str, source: str) -> Array:
        """The times, s, at which any link between two frames was updated, in order."""
        links = [link for link, _ in self._chain(target, source) or () if not link.static]
        return np.unique([sample[0] for link in links for sample in link.samples])

    def lookup(self, target: str, source: str, stamps: Array) -> Array:
        """The pose of `source` in `target` at each stamp, as 4 x 4 matrices. The frames must be connected.

        Before a link's first sample and after its last, that sample holds.
        """
        chain = self._chain(target, source)
        assert chain is not None
        poses = np.tile(np.eye(4), (len(stamps), 1, 1))
        for link, downwards in chain:
            poses = poses @ (link.at(stamps) if downwards else np.linalg.inv(link.at(stamps)))
        return poses

    def newest_stamps(self, target: str, source: str) -> list[float] | None:
        """The newest stamp, s, of each moving link from `target` to `source`; None if they are not connected."""
        chain = self._chain(target, source)
        return None if chain is None else [link.samples[-1][0] for link, _ in chain if not link.static]

    def corrected_pose(self, target: str, source: str, stamp: float) -> Array:
        """The pose of a robot, `source`, in a map, `target`, as a 4 x 4 matrix.

        Where several links move, the first is a localiser's correction of a drift (REP 105). Its newest sample holds,
        whatever its stamp: AMCL dates it a second ahead, and others send it only now and then.
        """
        chain = self._chain(target, source)
        assert chain is not None
        moving, pose = [link for link, _ in chain if not link.static], np.eye(4)
        for link, downwards in chain:
            is_the_correction = len(moving) > 1 and link is moving[0]
            (matrix,) = link.at(np.array([link.samples[-1][0] if is_the_correction else stamp]))
            pose = pose @ (matrix if downwards else np.linalg.inv(matrix))
        return pose

    def root(self, frame: str) -> str:
        """The frame's farthest ancestor."""
        line = [frame]
        while parents := [
            other for other, link in self._links.get(line[-1], {}).items() if link.parent == other and other not in line
        ]:
            line.append(parents[0])
        return line[-1]
