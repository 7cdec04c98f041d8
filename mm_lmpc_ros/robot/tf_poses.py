"""What a Localizer learns from TF."""

from collections import deque
from collections.abc import Sequence
from math import atan2, inf
from operator import ne
from statistics import median

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.motion import Pose
from mm_lmpc_ros.robot.localizer import Localizer
from mm_lmpc_ros.robot.settings import LocalizationSettings
from mm_lmpc_ros.world.frames import FrameTree, frame_name

_LEADS = 9


class TfPoses:
    """A reader of TF that gives a Localizer its corrections, or the mount of its pose sensor."""

    def __init__(self, settings: LocalizationSettings, localizer: Localizer, trees: Sequence[FrameTree]) -> None:
        """The first of `trees` that joins two frames is believed."""
        self._settings, self._localizer, self._trees = settings, localizer, trees
        self._moved_at: float | None = None  # the stamp of the base's latest motion in TF
        self._renewed: list[float] = []  # the links' stamps, when all of them had last changed
        self._leads: deque[float] = deque(maxlen=_LEADS)  # s by which the base's stamps were ahead of our clock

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
        odom = localizer.odom_frame or "odom"
        if (stamps := tree.newest_stamps(map_frame, localizer.base_frame)) is not None:
            self._follow_the_base(tree, stamps or [now], now)
        elif (until := tree.latest(map_frame, odom)) is not None:
            stamp = now if until == inf else until  # a static transform is always fresh
            localizer.on_transform(stamp, _from_above(tree.lookup(map_frame, odom, np.array([stamp]))[0]), map_frame)
        return stamps is not None or until is not None

    def _follow_the_base(self, tree: FrameTree, stamps: list[float], now: float) -> None:
        """Match TF's latest pose of the base with the odometry of the same moment."""
        localizer, has_a_correction = self._localizer, len(stamps) > 1
        if (moved_at := min(stamps[1:] or stamps)) == self._moved_at:
            return
        self._moved_at = moved_at
        self._leads.append(moved_at - now)
        # No pose comes early, and only a localiser's comes late. Any other lead is the offset of another clock.
        lead, allowed = median(self._leads), self._settings.max_clock_offset
        offset = lead if lead > allowed or (lead < -allowed and has_a_correction) else 0.0
        is_renewed = len(stamps) != len(self._renewed) or all(map(ne, stamps, self._renewed))
        self._renewed = stamps if is_renewed else self._renewed
        stamp = min(moved_at - offset, localizer.odometry.stamp)
        pose = tree.corrected_pose(self._settings.map_frame, localizer.base_frame, stamp + offset)
        localizer.on_base_transform(stamp, _from_above(pose), is_renewed)


def _from_above(matrix: Array) -> Pose:
    return float(matrix[0, 3]), float(matrix[1, 3]), atan2(matrix[1, 0], matrix[0, 0])
