"""Seeds from bags, in the scenario's frame."""

from functools import partial

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from support import circle, shipped, side

from benchmarks.common import load
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.planning.sources import all_seeds

# The robot passes 0.6 m below a pillar at (3, 0), and faces the way that it goes.
TIMES = np.linspace(100, 130, 91)
X, Y = 6 * (TIMES - 100) / 30, -0.6 * np.sin(np.pi * (TIMES - 100) / 30)
BASE = np.column_stack([X, Y, np.arctan(np.gradient(Y, X))])
# Odometry drifts so far that it passes above, and yet ends near the goal.
DRIFT = np.column_stack([0 * X, 2 * Y, 0.02 * (TIMES - 100) / 30])
LASER = np.array([0.27, 0.31, 2.5])


def compose(first, second):
    first, second = np.broadcast_arrays(first, second)
    place = first[..., 0] + 1j * first[..., 1] + np.exp(1j * first[..., 2]) * (second[..., 0] + 1j * second[..., 1])
    return np.stack([place.real, place.imag, first[..., 2] + second[..., 2]], axis=-1)


ODOMETRY = compose(compose(-DRIFT * (0, 0, 1), -DRIFT * (1, 1, 0)), BASE)


class Recorder:
    def __init__(self, writer, old):
        self._writer, self._old, self._connections, self.entries = writer, old, {}, []
        self._store = get_typestore(Stores.ROS1_NOETIC if old else Stores.ROS2_JAZZY)
        self._tf = "tf/msg/tfMessage" if old == "tf" else "tf2_msgs/msg/TFMessage"
        if self._tf not in self._store.types:
            self._store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", self._tf))

    def _make(self, kind, *values):
        return self._store.types[kind.replace("/", "/msg/") if kind.count("/") == 1 else kind](*values)

    def _header(self, time, frame):
        stamp = self._make("builtin_interfaces/Time", int(time), int(time % 1 * 1e9))
        return self._make("std_msgs/Header", *[0] * bool(self._old), stamp, "/" * bool(self._old) + frame)

    def _place(self, kind, point, pose, sign):
        turn = self._make("geometry_msgs/Quaternion", 0, 0, sign * np.sin(pose[2] / 2), sign * np.cos(pose[2] / 2))
        return self._make(f"geometry_msgs/{kind}", self._make(f"geometry_msgs/{point}", *pose[:2], 0), turn)

    def poses(self, topic, frame, rows, child=None, clock=1.0):
        for time, row in zip(TIMES, rows, strict=True):
            header, pose = self._header(clock * time, frame), self._place("Pose", "Point", row, 1)
            message = self._make("geometry_msgs/PoseStamped", header, pose)
            if child:
                twist = self._make("geometry_msgs/Twist", *[self._make("geometry_msgs/Vector3", 0, 0, 0)] * 2)
                parts = [("Pose", pose), ("Twist", twist)]
                parts = [self._make(f"geometry_msgs/{name}WithCovariance", part, np.zeros(36)) for name, part in parts]
                message = self._make("nav_msgs/Odometry", header, child, *parts)
            self.entries.append((time, topic, message))

    def tf(self, parent, child, rows, every=1, namespace=""):
        """One row is a static transform. The quaternion's sign changes from one message to the next."""
        timed = [(TIMES[0], rows)] if rows.ndim == 1 else list(zip(TIMES, rows, strict=True))[::every]
        for count, (time, row) in enumerate(timed):
            place = self._place("Transform", "Vector3", row, (-1) ** count)
            transform = self._make("geometry_msgs/TransformStamped", self._header(time, parent), child, place)
            topic = namespace + ("/tf_static" if rows.ndim == 1 else "/tf")
            self.entries.append((time, topic, self._make(self._tf, [transform])))

    def write(self):
        serialize = self._store.serialize_ros1 if self._old else self._store.serialize_cdr
        for time, topic, message in sorted(self.entries, key=lambda entry: entry[0]):
            if topic not in self._connections:
                self._connections[topic] = self._writer.add_connection(
                    topic, message.__msgtype__, typestore=self._store
                )
            self._writer.write(self._connections[topic], int(time * 1e9), serialize(message, message.__msgtype__))


def record(folder, fill, kind="sqlite3"):
    old = {"ros1": True, "ros1 with tf": "tf"}.get(kind)
    path = folder / ("drive.bag" if old else "drive")
    opener = (
        rosbag1.Writer
        if old
        else partial(rosbag2.Writer, version=8, storage_plugin=rosbag2.StoragePlugin[kind.upper()])
    )
    with opener(path) as writer:
        fill(recorder := Recorder(writer, old))
        recorder.write()
    return path


def passes_at(path, **entry):
    content = shipped("rover_disc", obstacles=[circle(3, 0, 0.2)], seeds=[{"file": str(path)} | entry])
    (seed,) = all_seeds(load(content))
    return round(side(seed, 3), 1)


def odometry_alone(bag):
    bag.poses("/odom", "odom", ODOMETRY, "base_link")


def amcl(bag):
    odometry_alone(bag)
    bag.tf("map", "odom", DRIFT, every=6)


def tf_alone(bag):
    bag.tf("map", "odom", DRIFT, every=6)
    bag.tf("odom", "base_footprint", ODOMETRY)
    bag.tf("base_footprint", "laser", LASER)
    bag.poses("/goal_pose", "map", BASE * 0)


def particle_filter(bag):
    """As on an F1TENTH car, the laser has two parents."""
    bag.tf("map", "laser", compose(BASE, LASER))
    bag.tf("base_link", "laser", LASER)
    bag.tf("odom", "base_link", ODOMETRY)


def sensor_odometry(bag):
    bag.poses("/camera/odom", "map", compose(BASE, LASER), "camera")
    bag.tf("base_link", "camera", LASER)


def filtered(bag):
    """TF has a filter's odometry, and the localiser corrects that one. The wheels' own is another."""
    bag.poses("/odom", "odom", BASE, "base_link")
    bag.tf("odom", "base_link", ODOMETRY)
    bag.tf("map", "odom", DRIFT, every=6)


def unstamped(bag):
    bag.poses("/pose", "odom", ODOMETRY, clock=0.0)
    bag.tf("map", "odom", DRIFT)


@pytest.mark.parametrize(
    ("fill", "kind"),
    [
        *((amcl, kind) for kind in ("sqlite3", "mcap", "ros1", "ros1 with tf")),
        *((fill, "sqlite3") for fill in (tf_alone, particle_filter, sensor_odometry, filtered, unstamped)),
        (tf_alone, "ros1"),
    ],
)
def test_a_bag_gives_the_way_of_the_robots_base_in_the_map(tmp_path, caplog, fill, kind):
    assert passes_at(record(tmp_path, fill, kind)) == -0.6 and not caplog.text


def test_poses_are_taken_as_they_are_without_tf_or_when_the_scenario_is_in_their_frame(tmp_path):
    (tmp_path / "other").mkdir()
    assert (
        passes_at(record(tmp_path, odometry_alone)) == passes_at(record(tmp_path / "other", amcl), frame="odom") == 0.6
    )


def test_each_robot_in_a_bag_has_the_tf_of_its_own_namespace(tmp_path):
    def fill(bag):
        for namespace, correction in (("/r1", DRIFT), ("/r10", 0 * DRIFT), ("", -DRIFT)):
            bag.poses(f"{namespace}/wheels/pose", "odom", ODOMETRY)
            bag.tf("map", "odom", correction, namespace=namespace)
            bag.tf("odom", "base_link", ODOMETRY, namespace=namespace)

    path = record(tmp_path, fill)
    for topic in ("wheels/pose", "tf"):
        assert [passes_at(path, topic=f"{namespace}/{topic}") for namespace in ("/r1", "/r10")] == [-0.6, 0.6]


def test_a_task_without_a_map_that_fits_only_the_poses_own_frame_is_taken_to_be_in_it(tmp_path, caplog):
    def fill(bag):
        bag.poses("/odom", "odom", BASE, "base_link")
        bag.tf("map", "odom", np.array([-2.3, 1.7, 0.0]))

    path = record(tmp_path, fill)
    assert passes_at(path) == -0.6 and "taken to be in 'odom'" in caplog.text
    with pytest.raises(InputError, match="no nearer to the start"):
        passes_at(path, frame="map")


def test_frames_of_other_names_are_pointed_out_and_can_be_given(tmp_path, caplog):
    def fill(bag):
        odometry_alone(bag)
        bag.tf("world", "odom", DRIFT)
        bag.tf("odom", "chassis", ODOMETRY)

    path = record(tmp_path, fill)
    assert passes_at(path) == 0.6 and "If the scenario is in 'world', give that as `frame`" in caplog.text
    assert passes_at(path, frame="world") == passes_at(path, frame="world", topic="tf", base_frame="chassis") == -0.6
    for entry, message in (
        ({"frame": "wrold"}, "does not lead from there to 'wrold'; it has chassis, odom, world"),
        ({"topic": "/tf"}, "which frame is the robot's"),
        ({"topic": "/tf", "base_frame": "chasis"}, "did you mean 'chassis'"),
        ({"topic": "/odm"}, "did you mean '/odom'"),
        ({"columns": {"x": 1}}, "`columns` is for CSV files"),
    ):
        with pytest.raises(InputError, match=message):
            passes_at(path, **entry)


@pytest.mark.parametrize(("kind", "file"), [("mcap", "drive.mcap"), ("sqlite3", "drive.db3")])
def test_a_bag_is_given_by_its_folder_or_its_file_and_one_of_its_topics(tmp_path, kind, file):
    def fill(bag):
        bag.poses("/under", "map", BASE)
        bag.poses("/over", "map", BASE * (1, -1, -1))

    path = record(tmp_path, fill, kind)
    assert (passes_at(path, topic="over"), passes_at(path / file, topic="/under")) == (0.6, -0.6)
    for given, message in (
        (path, "poses on /over, /under; choose one"),
        (path / "metadata.yaml", f"give the bag's folder, {path}$"),
        (tmp_path, "this folder has no metadata.yaml"),
    ):
        with pytest.raises(InputError, match=message):
            passes_at(given)
    (path / file).write_bytes((path / file).read_bytes()[:5000])
    with pytest.raises(InputError, match="cannot be read as a rosbag2 recording"):
        passes_at(path, topic="over")
