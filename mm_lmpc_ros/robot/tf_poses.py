"""What a Localizer learns from TF."""

from collections.abc import Sequence
from math import atan2, inf

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.robot.localizer import Localizer
from mm_lmpc_ros.robot.motion import Pose
from mm_lmpc_ros.robot.settings import LocalizationSettings
from mm_lmpc_ros.world.frames import FrameTree, frame_name


class TfPoses:
    def __init__(self, settings: LocalizationSettings, localizer: Localizer, trees: Sequence[FrameTree]) -> None:
        """The first of `trees` that joins two frames is believed."""
        self._settings, self._localizer, self._trees = settings, localizer, trees

    def update(self, now: float) -> None:
        localizer = self._localizer
        if self._settings.pose_source == "tf":
            for tree in self._trees if localizer.has_odometry else ():
                if self._correct_by(tree, now):
                    break
        elif localizer.mount is None:
            frames = localizer.base_frame, frame_name(self._settings.pose_frame)
            believed = next((tree for tree in self._trees if tree.latest(*frames) is not None), None)
            if believed and believed.latest(*frames) == inf:
                localizer.mount = _from_above(believed.lookup(*frames, np.array([now]))[0])

    def _correct_by(self, tree: FrameTree, now: float) -> bool:
        """Whether the tree shows where the robot is.

        The pose is looked up all the way to the base. The link odom -> base may be an EKF's, and then it is not the
        pose on the odometry's topic. Only where TF has no such link is that pose taken for it.
        """
        localizer, map_frame = self._localizer, self._settings.map_frame
        base, odom = localizer.base_frame, localizer.odom_frame or "odom"
        if (until := tree.latest(map_frame, base)) is not None:
            stamp, pose = tree.corrected_pose(map_frame, base, localizer.odometry.stamp)
            localizer.on_base_transform(now if until == inf else until, stamp, _from_above(pose))
        elif (until := tree.latest(map_frame, odom)) is not None:
            stamp = now if until == inf else until  # a static transform is always fresh
            localizer.on_transform(stamp, _from_above(tree.lookup(map_frame, odom, np.array([stamp]))[0]), map_frame)
        return until is not None


def _from_above(matrix: Array) -> Pose:
    return float(matrix[0, 3]), float(matrix[1, 3]), atan2(matrix[1, 0], matrix[0, 0])
