"""The poses and transforms in a ROS 2 or ROS 1 bag."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.files import limits
from mm_lmpc_ros.world.frames import FrameTree, frame_name, pose_row, stamp_seconds

_POSES = ("nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseWithCovarianceStamped", "geometry_msgs/msg/PoseStamped")
_TF = "tf2_msgs/msg/TFMessage"
_OLD_TF = "tf/msg/tfMessage"  # ROS 1's earlier name for the same fields


def is_bag(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in (".mcap", ".db3", ".bag")


@dataclass(frozen=True, eq=False)
class Poses:
    """The finite poses of one topic."""

    received: Array  # by the recorder's clock, s
    stamps: Array
    rows: Array  # x, y, z and a quaternion
    frames: Array  # the frame that each pose is given in
    body: str  # the frame that they are the pose of, where the messages name it


class Bag:
    """An open bag, with the names of its pose topics and its TF topics."""

    def __init__(self, path: Path, reader: Any, deserialize: Any) -> None:
        self.path, self._reader, self._deserialize = path, reader, deserialize
        self.began: float = reader.start_time / 1e9
        self.pose_topics, self.tf_topics = (
            sorted({item.topic for item in reader.connections if item.msgtype in kinds and item.msgcount})
            for kinds in (_POSES, (_TF, _OLD_TF))
        )

    def _messages(self, topics: list[str]) -> Iterator[tuple[str, float, Any]]:
        connections = [item for item in self._reader.connections if item.topic in topics]
        if sum(item.msgcount for item in connections) > limits.RECORDING_SAMPLES:
            cause = f"more than the limit of {limits.RECORDING_SAMPLES:,} messages on {', '.join(topics)}"
            raise InputError(f"{self.path}: {cause}")
        for connection, received, data in self._reader.messages(connections) if connections else ():
            kind = _TF if connection.msgtype == _OLD_TF else connection.msgtype
            yield connection.topic, received / 1e9, self._deserialize(data, kind)

    def poses(self, topic: str) -> Poses:
        """The finite poses on `topic`. Raises InputError if there are fewer than two, or too many messages."""
        samples, frames, body = [], [], ""
        for _, received, message in self._messages([topic]):
            pose = getattr(message.pose, "pose", message.pose)
            samples.append((received, stamp_seconds(message.header.stamp), *pose_row(pose.position, pose.orientation)))
            frames.append(frame_name(message.header.frame_id))
            body = frame_name(getattr(message, "child_frame_id", ""))
        rows = np.array(samples).reshape(-1, 9)
        finite = np.isfinite(rows[:, :4]).all(axis=1)
        if finite.sum() < 2:
            raise InputError(f"{self.path}: fewer than two finite poses on {topic}")
        rows = np.nan_to_num(rows[finite], posinf=0.0, neginf=0.0)
        return Poses(rows[:, 0], rows[:, 1], rows[:, 2:], np.array(frames)[finite], body)

    def _tf_beside(self, topic: str, static: bool) -> list[str]:
        """The TF topics of the nearest namespace above `topic` that has any.

        Nav2's robots each have a `tf` of their own, with the same frame names.
        """
        by_namespace: dict[str, list[str]] = {}
        for other in self.tf_topics:
            namespace = other.rpartition("/")[0] + "/"
            if is_static(other) == static and ("/" + topic.lstrip("/")).startswith("/" + namespace.lstrip("/")):
                by_namespace.setdefault(namespace, []).append(other)
        return by_namespace[max(by_namespace, key=len)] if by_namespace else []

    def transforms(self, beside: str, static_only: bool = False) -> tuple[FrameTree, float]:
        """The TF tree of the robot with the topic `beside`, and its stamps' median lead on the recorder's clock, s."""
        tree, leads = FrameTree(), []
        topics = self._tf_beside(beside, static=True) + ([] if static_only else self._tf_beside(beside, static=False))
        for topic, received, message in self._messages(topics):
            for transform in message.transforms:
                tree.add(transform, is_static(topic))
                if not is_static(topic):
                    leads.append(stamp_seconds(transform.header.stamp) - received)
        return tree, float(np.median(leads or [0.0]))


def is_static(topic: str) -> bool:
    return topic.endswith("tf_static")


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    """Open a ROS 1 or ROS 2 bag. Raises InputError, also for damage that shows only while the bag is read."""
    from rosbags import rosbag1, rosbag2
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    is_old = path.suffix.lower() == ".bag" and not path.is_dir()
    if path.is_dir() and not (path / "metadata.yaml").exists():
        raise InputError(
            f"{path}: this folder has no metadata.yaml; give a bag's folder, or one .mcap, .db3 or .bag file"
        )
    try:
        with rosbag1.Reader(path) if is_old else rosbag2.Reader(path) as reader:
            types = get_typestore(Stores.ROS1_NOETIC if is_old else Stores.ROS2_JAZZY)
            if _TF not in types.types:
                types.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", _TF))
            yield Bag(path, reader, types.deserialize_ros1 if is_old else types.deserialize_cdr)
    except InputError:
        raise
    except Exception as error:  # a damaged bag fails in whichever of several libraries meets the damage
        kind = "ROS 1 bag" if is_old else "rosbag2 recording"
        raise InputError(f"{path}: cannot be read as a {kind}: {error}") from None
