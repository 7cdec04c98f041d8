"""What a Localizer learns from TF."""

from collections.abc import Sequence
from math import atan2, inf

import numpy as np

from mm_lmpc_ros.robot.localizer import Localizer
from mm_lmpc_ros.robot.motion import Pose
from mm_lmpc_ros.robot.settings import LocalizationSettings
from mm_lmpc_ros.world.frames import FrameTree, frame_name


class TfPoses:
    def __init__(self, settings: LocalizationSettings, localizer: Localizer, trees: Sequence[FrameTree]) -> None:
        """The first of `trees` that joins two frames is believed."""
        self._settings, self._localizer, self._trees = settings, localizer, trees
        self._used: float | None = None  # the stamp of the latest correction

    def update(self, now: float) -> None:
        settings, localizer = self._settings, self._localizer
        if settings.pose_source == "tf":
            frames = settings.map_frame, localizer.odom_frame or "odom"
            tree, stamp = self._latest(*frames)
            stamp = now if stamp == inf else stamp  # a static transform is always fresh
            if stamp is not None and stamp != self._used:
                localizer.on_transform(stamp, _pose(tree, *frames, stamp), settings.map_frame)
                self._used = stamp
        elif localizer.mount is None:
            frames = localizer.base_frame, frame_name(settings.pose_frame)
            tree, stamp = self._latest(*frames)
            if stamp == inf:
                localizer.mount = _pose(tree, *frames, now)

    def _latest(self, target: str, source: str) -> tuple[FrameTree, float | None]:
        """The tree that is believed, and its `FrameTree.latest`."""
        for tree in self._trees:
            if (stamp := tree.latest(target, source)) is not None:
                return tree, stamp
        return self._trees[0], None


def _pose(tree: FrameTree, target: str, source: str, stamp: float) -> Pose:
    """Seen from above."""
    (matrix,) = tree.lookup(target, source, np.array([stamp]))
    return float(matrix[0, 3]), float(matrix[1, 3]), atan2(matrix[1, 0], matrix[0, 0])
