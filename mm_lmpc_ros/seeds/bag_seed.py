"""A seed from a rosbag2 recording."""

from pathlib import Path
from typing import Any

import numpy as np

from mm_lmpc_ros.errors import InputError, suggest
from mm_lmpc_ros.seeds.demonstration import Recording, learn_from
from mm_lmpc_ros.task import limits
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.task.trajectory import Trajectory

_POSES = ("nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseWithCovarianceStamped", "geometry_msgs/msg/PoseStamped")


def is_bag(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in (".mcap", ".db3")


def read_bag_seed(scenario: Scenario, path: Path, topic: str | None) -> Trajectory:
    """Raises InputError."""
    from rosbags.rosbag2 import Reader
    from rosbags.typesys import Stores, get_typestore

    types = get_typestore(Stores.ROS2_JAZZY)
    samples = []
    try:
        with Reader(path) as reader:
            topic = _choose(
                path, [item for item in reader.connections if item.msgtype in _POSES and item.msgcount], topic
            )
            connections = [item for item in reader.connections if item.topic == topic]
            if sum(item.msgcount for item in connections) > limits.RECORDING_SAMPLES:
                raise InputError(f"{path}: more than the limit of {limits.RECORDING_SAMPLES:,} messages on {topic}")
            for connection, stamp, data in reader.messages(connections):
                message: Any = types.deserialize_cdr(data, connection.msgtype)
                position = getattr(message.pose, "pose", message.pose).position
                samples.append(((stamp - reader.start_time) / 1e9, position.x, position.y))
    except InputError:
        raise
    except Exception as error:  # a damaged bag fails in whichever of several libraries meets the damage
        raise InputError(f"{path}: cannot be read as a rosbag2 recording: {error}") from None
    rows = np.array(samples).reshape(-1, 3)
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < 2:
        raise InputError(f"{path}: fewer than two finite poses on {topic}")
    return learn_from(scenario, Recording(str(path), rows[:, 1:], lambda row: f"{topic} at {rows[row, 0]:.2f} s"))


def _choose(path: Path, connections: list[Any], topic: str | None) -> str:
    topics = sorted({connection.topic for connection in connections})
    if not topics:
        raise InputError(f"{path}: no topic holds Odometry, PoseStamped or PoseWithCovarianceStamped messages")
    if topic is None:
        if len(topics) > 1:
            raise InputError(
                f"{path}: poses on {', '.join(topics)}; choose one with seeds: [{{file: ..., topic: ...}}]"
            )
        return str(topics[0])
    topic = "/" + topic.lstrip("/")
    if topic not in topics:
        raise InputError(f"{path}: no poses on {topic}; {suggest(topic, topics)}")
    return topic
