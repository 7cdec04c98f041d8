"""A store as a rosbag2 folder of MCAP, in which the rollouts play one after the other."""

from math import cos, sin
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Qos, QosDurability, QosHistory, QosLiveliness, QosReliability, QosTime
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.views.markers import MOST_ROLLOUTS, TEXT, Scene, Shape
from mm_lmpc_ros.views.snapshot import Snapshot, drawn_axes

_PAUSE = 1.0  # seconds between rollouts
_NEVER = QosTime(0, 0)
_LATCHED = Qos(
    QosHistory.KEEP_LAST,
    1,
    QosReliability.RELIABLE,
    QosDurability.TRANSIENT_LOCAL,
    _NEVER,
    _NEVER,
    QosLiveliness.AUTOMATIC,
    _NEVER,
    False,
)


def write_bag(snapshot: Snapshot, folder: Path) -> None:
    scene, dt = Scene(snapshot.description), snapshot.description.dt
    with Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        bag = _Bag(writer, snapshot)
        bag.markers("/markers/world", scene.world() + scene.seen(snapshot.seen))
        if snapshot.modes:
            selected, scores = snapshot.best.mode, snapshot.rollouts[-1].scores
            bag.markers("/markers/modes", scene.modes(snapshot.modes, _history(snapshot), selected, scores))
        for rollout in snapshot.rollouts:
            for step, state in enumerate(rollout.states):
                bag.odometry("/odom" if rollout.iteration else "/seed_odom", state)
                if rollout.true_states is not None:
                    bag.odometry("/true_odom", rollout.true_states[step])
                bag.markers("/markers/vehicle", scene.vehicle(state, None, rollout.mode))
                bag.nanoseconds += round(dt * 1e9)
            bag.nanoseconds += round(_PAUSE * 1e9)


def _history(snapshot: Snapshot) -> list[tuple[Rollout, bool]]:
    history = []
    for stats in snapshot.modes:
        own = [
            rollout
            for rollout in snapshot.rollouts
            if rollout.mode == stats.mode and rollout.success and rollout.usable
        ]
        best = min(reversed(own), key=lambda rollout: rollout.cost)
        shown = dict.fromkeys([best, own[0], *own[-max(MOST_ROLLOUTS // len(snapshot.modes), 1) :]])
        history += [(rollout, rollout is best) for rollout in shown]
    return history


class _Bag:
    """A writer of ROS messages that needs no ROS install. Each is stamped with the present `nanoseconds`."""

    def __init__(self, writer: Writer, snapshot: Snapshot) -> None:
        self._writer, self._store = writer, get_typestore(Stores.ROS2_JAZZY)
        self._names, self._axes = list(snapshot.description.states), drawn_axes(snapshot.description)
        self._robot = snapshot.description.robot
        self._connections: dict[str, Any] = {}
        self.nanoseconds = 10**9

    def _make(self, kind: str, *values: Any) -> Any:
        return self._store.types[kind.replace("/", "/msg/")](*values)

    def _header(self) -> Any:
        return self._make(
            "std_msgs/Header", self._make("builtin_interfaces/Time", *divmod(self.nanoseconds, 10**9)), "map"
        )

    def _pose(self, x: float, y: float, z: float, yaw: float) -> Any:
        turn = self._make("geometry_msgs/Quaternion", 0.0, 0.0, sin(yaw / 2), cos(yaw / 2))
        return self._make("geometry_msgs/Pose", self._make("geometry_msgs/Point", x, y, z), turn)

    def _write(self, topic: str, message: Any) -> None:
        kind = message.__msgtype__
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, kind, typestore=self._store, offered_qos_profiles=[_LATCHED]
            )
        self._writer.write(self._connections[topic], self.nanoseconds, self._store.serialize_cdr(message, kind))

    def odometry(self, topic: str, state: Array) -> None:
        named = dict(zip(self._names, state.tolist(), strict=True))
        x, y = state[self._axes]
        speed, sideways, yaw_rate = (
            self._robot.twist(named) if self._robot else (named.get("v", 0.0), 0.0, named.get("yaw_rate", 0.0))
        )
        vectors = [
            self._make("geometry_msgs/Vector3", *values) for values in ((speed, sideways, 0.0), (0.0, 0.0, yaw_rate))
        ]
        pose = self._make(
            "geometry_msgs/PoseWithCovariance", self._pose(x, y, 0.0, named.get("yaw", 0.0)), np.zeros(36)
        )
        twist = self._make(
            "geometry_msgs/TwistWithCovariance", self._make("geometry_msgs/Twist", *vectors), np.zeros(36)
        )
        self._write(topic, self._make("nav_msgs/Odometry", self._header(), "base_link", pose, twist))

    def markers(self, topic: str, shapes: list[Shape]) -> None:
        self._write(
            topic, self._make("visualization_msgs/MarkerArray", [self._marker(*item) for item in enumerate(shapes)])
        )

    def _marker(self, number: int, shape: Shape) -> Any:
        empty = np.zeros(0, dtype=np.uint8)
        x, y = shape.points[0] if shape.type == TEXT else (0.0, 0.0)
        return self._store.types["visualization_msgs/msg/Marker"](
            header=self._header(),
            ns=shape.namespace,
            id=number,
            type=shape.type,
            action=0,
            pose=self._pose(x, y, shape.height, 0.0),
            scale=self._make("geometry_msgs/Vector3", *shape.scale),
            color=self._make("std_msgs/ColorRGBA", *shape.rgba),
            lifetime=self._make("builtin_interfaces/Duration", 0, 0),
            frame_locked=False,
            points=[
                self._make("geometry_msgs/Point", *point, 0.0) for point in shape.points.tolist() if shape.type != TEXT
            ],
            colors=[self._make("std_msgs/ColorRGBA", *colour) for colour in shape.point_colours],
            texture_resource="",
            texture=self._make("sensor_msgs/CompressedImage", self._header(), "", empty),
            uv_coordinates=[],
            text=shape.text,
            mesh_resource="",
            mesh_file=self._make("visualization_msgs/MeshFile", "", empty),
            mesh_use_embedded_materials=False,
        )
