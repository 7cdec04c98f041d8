"""What a Localizer learns from TF."""

from collections.abc import Sequence
from math import atan2, inf

import numpy as np

from mm_lmpc_ros.robot.localizer import Localizer
from mm_lmpc_ros.robot.motion import Pose
from mm_lmpc_ros.robot.settings import LocalizationSettings
from mm_lmpc_ros.task.frames import FrameTree, frame_name


class TfPoses:
    def __init__(self, settings: LocalizationSettings, localizer: Localizer, trees: Sequence[FrameTree]) -> None:
        """The first of `trees` that joins two frames is believed."""
        self._settings, self._localizer, self._trees = settings, localizer, trees
        self._used: float | None = None  # the stamp of the latest correction

    def update(self, now: float) -> None:
        settings, localizer = self._settings, self._localizer
        if settings.pose_source == "tf":
            frames = settings.map_frame, localizer.odom_frame or "odom"
            if (stamp := self._tree(*frames).latest(*frames)) is not None:
                stamp = now if stamp == inf else stamp  # a static transform is always fresh
                if stamp != self._used:
                    localizer.on_transform(stamp, self._pose(*frames, stamp), settings.map_frame)
                    self._used = stamp
        elif localizer.mount is None:
            frames = localizer.base_frame, frame_name(settings.pose_frame)
            if self._tree(*frames).latest(*frames) == inf:
                localizer.mount = self._pose(*frames, now)

    def _tree(self, target: str, source: str) -> FrameTree:
        return next((tree for tree in self._trees if tree.latest(target, source) is not None), self._trees[0])

    def _pose(self, target: str, source: str, stamp: float) -> Pose:
        """Seen from above."""
        (matrix,) = self._tree(target, source).lookup(target, source, np.array([stamp]))
        return float(matrix[0, 3]), float(matrix[1, 3]), atan2(matrix[1, 0], matrix[0, 0])
