"""A seed from a bag: where the robot's base went, in the scenario's frame."""

import logging
from pathlib import Path

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.errors import InputError, suggest
from mm_lmpc_ros.files.columns import is_request
from mm_lmpc_ros.planning.bag_file import Bag, Poses, is_static, open_bag
from mm_lmpc_ros.planning.demonstration import Recording, ends_reached, learn_from
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.task.schema import SeedFile
from mm_lmpc_ros.world.frames import FrameTree, frame_name, pose_matrices

log = logging.getLogger(__name__)
_BASES = ("base_link", "base_footprint")  # REP 105 and REP 120
_OTHER_CLOCK = 5.0  # seconds; stamps of poses and of TF that lie this far apart are not from one clock


def read_bag_seed(scenario: Scenario, path: Path, entry: SeedFile) -> Trajectory:
    """A verified seed along the path that the robot's base took in a bag. Raises InputError."""
    with open_bag(path) as bag:
        topic = _choose_topic(bag, entry.topic)
        if topic in bag.tf_topics:
            times, positions = _from_tf(scenario, bag, *bag.transforms(topic), entry)
        else:
            poses = bag.poses(topic)
            times, positions = _from_poses(scenario, bag, topic, poses, entry)
            as_given = poses.rows[:, :2]
            # A task without a map may have been written in the odometry's frame while a localiser was running.
            may_be_local = not (entry.frame or scenario.world.grid)
            if may_be_local and ends_reached(scenario, positions) == 0 and ends_reached(scenario, as_given) == 2:
                cause = "%s: in 'map' the poses miss the start and the goal, so the scenario is taken to be in '%s'"
                log.warning(cause + ". Give that as `frame` if it is so", path, poses.frames[0])
                times, positions = poses.received - bag.began, as_given
    return learn_from(scenario, Recording(str(path), positions, lambda row: f"{topic} at {times[row]:.2f} s"))


def _choose_topic(bag: Bag, given: str | None) -> str:
    topics = {topic.lstrip("/"): topic for topic in (*bag.pose_topics, *bag.tf_topics)}
    if not topics:
        raise InputError(f"{bag.path}: no topic holds Odometry, PoseStamped, PoseWithCovarianceStamped or TF messages")
    if given is not None:
        if given.lstrip("/") not in topics:
            raise InputError(f"{bag.path}: no poses on {given}; {suggest(given, topics.values())}")
        return topics[given.lstrip("/")]
    travelled = [topic for topic in bag.pose_topics if not is_request(topic)]
    travelled = travelled or [topic for topic in bag.tf_topics if not is_static(topic)]
    if len(travelled) > 1:
        raise InputError(
            f"{bag.path}: poses on {', '.join(travelled)}; choose one with seeds: [{{file: ..., topic: ...}}]"
        )
    return (travelled or bag.pose_topics or bag.tf_topics)[0]


def _from_poses(scenario: Scenario, bag: Bag, topic: str, poses: Poses, entry: SeedFile) -> tuple[Array, Array]:
    wanted = frame_name(entry.frame or "map")
    tree, lead = bag.transforms(topic, static_only=set(poses.frames) <= {wanted, ""})
    base = _base_frame(bag, tree, entry)
    is_mounted = bool(base) and tree.latest(poses.body, base or "") == np.inf
    # A localiser corrects the odometry that is in TF, which with a filter is not that of this topic.
    if _moves(tree, wanted, poses.frames[0]) and _moves(tree, poses.frames[0], poses.body):
        return _from_tf(scenario, bag, tree, lead, entry if is_mounted else entry.changed(base_frame=poses.body))

    stamps = poses.stamps
    if abs(np.median(stamps - poses.received) - lead) > _OTHER_CLOCK:
        stamps = poses.received + lead

    matrices = pose_matrices(poses.rows)
    for frame in sorted(set(poses.frames) - {""}):
        rows = poses.frames == frame
        matrices[rows] = (
            tree.lookup(_scenario_frame(scenario, bag, tree, frame, entry), frame, stamps[rows]) @ matrices[rows]
        )
    # Odometry from a camera or a laser is the pose of that sensor.
    if base and is_mounted and poses.body not in _BASES * (not entry.base_frame):
        matrices = matrices @ tree.lookup(poses.body, base, np.zeros(1))
    return poses.received - bag.began, matrices[:, :2, 3]


def _moves(tree: FrameTree, target: str, source: str) -> bool:
    return len(tree.stamps(target, source)) > 1


def _from_tf(scenario: Scenario, bag: Bag, tree: FrameTree, lead: float, entry: SeedFile) -> tuple[Array, Array]:
    if not (base := _base_frame(bag, tree, entry)):
        cause = f"which frame is the robot's? Choose one of {', '.join(tree.frames)[:300]}"
        raise InputError(f"{bag.path}: {cause} with seeds: [{{file: ..., base_frame: ...}}]")
    frame = _scenario_frame(scenario, bag, tree, tree.root(base), entry)
    if len(stamps := tree.stamps(frame, base)) < 2:
        raise InputError(f"{bag.path}: its TF has no motion of '{base}' in '{frame}'")
    return stamps - lead - bag.began, tree.lookup(frame, base, stamps)[:, :2, 3]


def _base_frame(bag: Bag, tree: FrameTree, entry: SeedFile) -> str | None:
    """The robot's own frame, if the bag leaves no doubt of it."""
    if entry.base_frame:
        if frame_name(entry.base_frame) not in tree:
            hint = f"; {suggest(entry.base_frame, tree.frames)}" if tree.frames else ""
            raise InputError(f"{bag.path}: its TF has no frame '{entry.base_frame}'{hint}")
        return frame_name(entry.base_frame)
    for name in _BASES:
        if found := [name] if name in tree else [frame for frame in tree.frames if frame.endswith(f"/{name}")]:
            return found[0] if len(found) == 1 else None
    return None


def _scenario_frame(scenario: Scenario, bag: Bag, tree: FrameTree, given: str, entry: SeedFile) -> str:
    """The frame to bring poses into that are in the frame `given`: `map`, or that one if TF does not lead there."""
    wanted = frame_name(entry.frame or "map")
    if tree.latest(wanted, given) is not None:
        return wanted
    cause = f"{bag.path}: the poses are in the frame '{given}', and its TF does not lead from there to '{wanted}'"
    if entry.frame:
        raise InputError(cause + f"; it has {', '.join(tree.frames)[:300]}" * bool(tree.frames))
    if (root := tree.root(given)) != given:
        log.warning("%s, so they are taken as they are. If the scenario is in '%s', give that as `frame`", cause, root)
    elif scenario.world.grid or wanted in tree or (bag.tf_topics and not tree.frames):
        log.warning("%s, so they are taken as they are. Look at the route with `mm-lmpc check`", cause)
    return given
