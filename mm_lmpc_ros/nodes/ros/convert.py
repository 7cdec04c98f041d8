"""Conversions between the library's objects and ROS messages.

All numbers are cast here: rclpy silently corrupts an int in a float field, and aborts on a NumPy int.
"""

from array import array
from dataclasses import fields
from math import atan2, cos, hypot, nan, sin
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped

from mm_lmpc_ros import msg
from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.explanation import Explanation
from mm_lmpc_ros.dynamics.motion import Motion, Pose
from mm_lmpc_ros.dynamics.trajectory import Rollout, Trajectory
from mm_lmpc_ros.dynamics.verified_stop import VerifiedStop
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.estimation.observation import Observation
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.experience.modes.stats import ModeStats
from mm_lmpc_ros.mpc.controller import Decision
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.navigation.endings import Purpose
from mm_lmpc_ros.navigation.episode import Episode
from mm_lmpc_ros.perception.obstacle_memory import ObstacleMemory
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.robot.sweep import Sweep
from mm_lmpc_ros.world.frames import frame_name, stamp_seconds
from mm_lmpc_ros.world.map_layers import MapLayer

_UNKNOWN_VARIANCE = 1e3  # m²; drivers fill in such values, or -1, for what they do not estimate


def _floats(values: Any) -> Any:
    return array("d", np.asarray(values, dtype=float).tobytes())


def to_index(index: int | None) -> int:
    return -1 if index is None else int(index)


def from_index(index: int) -> int | None:
    return None if index < 0 else index


def to_matrix(rows: Array | None) -> Any:
    return msg.Matrix() if rows is None else msg.Matrix(columns=int(rows.shape[1]), data=_floats(rows))


def from_matrix(message: Any) -> Array:
    """The array in a Matrix message. It is empty if the data are not a whole number of rows."""
    if not message.columns or len(message.data) % message.columns:
        return np.zeros((0, 0))
    return np.array(message.data).reshape(-1, message.columns)


def to_trajectory(trajectory: Trajectory) -> Any:
    return msg.Trajectory(states=to_matrix(trajectory.states), inputs=to_matrix(trajectory.inputs))


def from_trajectory(message: Any) -> Trajectory:
    return Trajectory(from_matrix(message.states), from_matrix(message.inputs))


def from_safe_set(answer: Any) -> SafeSet:
    runs = tuple(map(from_trajectory, answer.runs))
    identified, memory = IdentifiedModel.from_json(answer.knowledge), ObstacleMemory.from_json(answer.memory)
    return SafeSet(runs, from_trajectory(answer.guide), answer.stalls, identified, memory)


def to_stats(stats: ModeStats) -> Any:
    casts: dict[Any, Any] = {int: int, float: float, bool: bool, int | None: to_index}
    return msg.ModeStats(**{field.name: casts[field.type](getattr(stats, field.name)) for field in fields(stats)})


def from_stats(message: Any) -> ModeStats:
    values = {field.name: getattr(message, field.name) for field in fields(ModeStats)}
    values["leg"] = from_index(message.leg)
    return ModeStats(**values)


def _scores(scores: dict[int, float]) -> dict[str, Any]:
    return {"modes": [int(mode) for mode in scores], "scores": _floats(list(scores.values()))}


def to_selection(selection: Selection, statistics: Any, revision: int) -> Any:
    return msg.ModeSelection(
        store_id=statistics.store_id,
        task_id=statistics.task_id,
        real_robot=statistics.real_robot,
        iteration=int(selection.iteration),
        revision=revision,
        mode=int(selection.mode),
        step_limit=int(selection.step_limit),
        finished=bool(selection.finished),
        leg=to_index(selection.leg),
        next_mode=to_index(selection.next_mode),
        on_request=selection.on_request,
        **_scores(selection.scores),
    )


def from_selection(message: Any) -> Selection:
    scores = dict(zip(message.modes, message.scores, strict=False))
    return Selection(
        message.iteration,
        message.mode,
        message.step_limit,
        scores,
        message.finished,
        from_index(message.leg),
        from_index(message.next_mode),
        message.on_request,
    )


def to_state(episode: Episode, can_wait: bool = False) -> Any:
    observation = episode.observation
    return msg.VehicleState(
        run_id=episode.outing,
        iteration=int(episode.selection.iteration),
        mode=int(episode.selection.mode),
        step=int(observation.step),
        homing=episode.purpose is Purpose.HOMING,
        state=_floats(observation.state),
        recent_inputs=to_matrix(observation.recent_inputs),
        position_spread=float(observation.position_spread),
        position_covariance=to_matrix(observation.position_covariance),
        committed=int(observation.committed),
        purpose=int(episode.purpose),
        leg=to_index(episode.selection.leg),
        next_mode=to_index(episode.selection.next_mode),
        can_wait=can_wait,
        scan=to_scan(observation.scan),
    )


def from_state(message: Any) -> Observation:
    sent, spread = from_matrix(message.recent_inputs), message.position_spread
    must_stop, covariance = message.purpose == Purpose.STOP, from_matrix(message.position_covariance)
    return Observation(
        message.step,
        np.array(message.state),
        sent,
        None,
        spread if spread > 0 else 0.0,
        must_stop,
        from_scan(message.scan),
        covariance if covariance.shape == (2, 2) and np.isfinite(covariance).all() else np.zeros((0, 0)),
        max(message.committed, 1),
    )


def to_scan(scan: Scan | None) -> Any:
    if scan is None:
        return msg.Scan()
    numbers = {name: float(getattr(scan, name)) for name in ("first", "increment", "reach", "stamp", "age")}
    return msg.Scan(x=float(scan.origin.real), y=float(scan.origin.imag), ranges=_floats(scan.ranges), **numbers)


def from_scan(message: Any) -> Scan | None:
    if not len(message.ranges):
        return None
    origin, ranges = complex(message.x, message.y), np.array(message.ranges)
    return Scan(origin, message.first, message.increment, ranges, message.reach, message.stamp, message.age)


def from_laser_scan(message: Any) -> Sweep:
    return Sweep(
        stamp=stamp_seconds(message.header.stamp),
        frame=frame_name(message.header.frame_id),
        angle_min=message.angle_min,
        angle_increment=message.angle_increment,
        time_increment=message.time_increment,
        range_min=message.range_min,
        range_max=message.range_max,
        ranges=np.array(message.ranges, dtype=float),
    )


def to_command(request: Any, decision: Decision, trial: bool) -> Any:
    stop = decision.stop
    return msg.Command(
        run_id=request.run_id,
        mode=request.mode,
        step=request.step,
        plan=to_trajectory(decision.plan),
        trial=trial,
        seconds=float(decision.seconds),
        activity=str(decision.explanation.activity),
        limit=str(decision.explanation.limit),
        stop=to_trajectory(Trajectory(stop.states, stop.commands)) if stop else msg.Trajectory(),
        command_delay=float(stop.delay if stop else 0.0),
    )


def from_command(message: Any) -> Decision:
    plan, held = from_trajectory(message.plan), from_trajectory(message.stop)
    stop = VerifiedStop(held.inputs, held.states, message.command_delay) if len(held) else None
    return Decision(plan, Explanation(message.activity, message.limit), message.seconds, stop)


def from_time_left(command: Any) -> float | None:
    """A command's estimate of the remaining time, s, or None if it has none."""
    return command.time_left if 0 <= command.time_left < np.inf else None


def to_refusal(request: Any, reason: str) -> Any:
    return msg.Command(run_id=request.run_id, mode=request.mode, step=request.step, refusal=reason)


def to_rollout(rollout: Rollout) -> Any:
    return msg.Rollout(
        uid=rollout.uid,
        iteration=int(rollout.iteration),
        selected_mode=to_index(rollout.selected_mode),
        source=rollout.source,
        failure=rollout.failure,
        cost=float(rollout.cost),
        trajectory=to_trajectory(rollout.trajectory),
        true_states=to_matrix(rollout.true_states),
        step_seconds=_floats(rollout.step_seconds),
        leg=to_index(rollout.leg),
        scans=rollout.scans,
        activities=[str(activity) for activity, _ in rollout.explanations],
        limits=[str(limit) for _, limit in rollout.explanations],
        **_scores(rollout.scores),
    )


def from_rollout(message: Any, mode: int | None = None) -> Rollout:
    return Rollout(
        from_trajectory(message.trajectory),
        message.cost,
        message.source,
        iteration=message.iteration,
        selected_mode=from_index(message.selected_mode),
        mode=mode,
        failure=message.failure,
        true_states=from_matrix(message.true_states) if message.true_states.columns else None,
        step_seconds=tuple(message.step_seconds),
        scores=dict(zip(message.modes, message.scores, strict=False)),
        uid=message.uid,
        leg=from_index(message.leg),
        scans=message.scans,
        explanations=tuple(map(Explanation, message.activities, message.limits)),
    )


def to_transform(stamp: Any, parent: str, child: str, pose: Pose) -> Any:
    message = TransformStamped(child_frame_id=child)
    message.header.stamp, message.header.frame_id = stamp, parent
    place, turn = message.transform.translation, message.transform.rotation
    place.x, place.y, turn.z, turn.w = float(pose[0]), float(pose[1]), sin(pose[2] / 2), cos(pose[2] / 2)
    return message


def from_pose(position: Any, orientation: Any) -> Pose:
    """A pose as x and y, m, and yaw, rad. The yaw is NaN for a quaternion of zeros, which was never filled in."""
    x, y, z, w = orientation.x, orientation.y, orientation.z, orientation.w
    return (
        position.x,
        position.y,
        atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z) if x or y or z or w else nan,
    )


def from_covariance(covariance: Any) -> float:
    """The position's standard deviation, m, in its least certain direction; 0 for a placeholder covariance."""
    xx, xy, yy = covariance[0], covariance[1], covariance[7]
    largest = (xx + yy) / 2 + hypot((xx - yy) / 2, xy)
    return float(largest**0.5) if min(xx, yy) >= 0 and largest < _UNKNOWN_VARIANCE else 0.0


def from_odometry(message: Any) -> Motion:
    pose, twist = message.pose.pose, message.twist.twist
    place = from_pose(pose.position, pose.orientation)
    return Motion(stamp_seconds(message.header.stamp), place, twist.linear.x, twist.angular.z, twist.linear.y)


def from_grid(message: Any, topic: str) -> MapLayer:
    info = message.info
    x, y, yaw = from_pose(info.origin.position, info.origin.orientation)
    values = np.asarray(message.data, dtype=np.int8).reshape(info.height, info.width)
    return MapLayer(topic, values, float(f"{info.resolution:.7g}"), (x, y, 0.0 if np.isnan(yaw) else yaw))
