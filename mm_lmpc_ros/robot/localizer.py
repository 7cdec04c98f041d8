"""The robot's pose in the scenario's frame, from odometry and corrections, and whether it can be trusted."""

from collections import deque
from dataclasses import dataclass, replace
from math import cos, hypot, inf, isfinite, remainder, sin, tau

from mm_lmpc_ros.robot.settings import LocalizationSettings

Pose = tuple[float, float, float]
JUMP = "pose jump"
_LATENCY = 0.5  # seconds that a localiser may take over a pose
_HISTORY = 1500  # odometry messages; 3 s at 500 Hz, for corrections that arrive late


@dataclass(frozen=True)
class Motion:
    stamp: float
    pose: Pose
    speed: float
    yaw_rate: float


@dataclass(frozen=True)
class Now:
    steady: float  # never stops or jumps
    ros: float  # may be a simulator's


def compose(first: Pose, second: Pose) -> Pose:
    x, y, yaw = first
    return (
        x + cos(yaw) * second[0] - sin(yaw) * second[1],
        y + sin(yaw) * second[0] + cos(yaw) * second[1],
        yaw + second[2],
    )


def inverse(pose: Pose) -> Pose:
    return compose((0.0, 0.0, -pose[2]), (-pose[0], -pose[1], 0.0))


def _advanced(motion: Motion, stamp: float) -> Pose:
    seconds = min(max(stamp - motion.stamp, 0.0), 0.2)
    return compose(motion.pose, (motion.speed * seconds, 0.0, motion.yaw_rate * seconds))


class Localizer:
    def __init__(self, settings: LocalizationSettings, needs_map_frame: bool) -> None:
        self._settings, self._needs_map_frame = settings, needs_map_frame
        self._frames = [settings.odom_frame, settings.base_frame]
        self._history: deque[Motion] = deque(maxlen=_HISTORY)
        self._received: Now | None = None
        self._correction: Pose | None = (0.0, 0.0, 0.0) if settings.pose_source == "none" else None
        self._corrected_at = -1.0
        self._uncorrected = 0.0  # seconds of driving
        self._faults: dict[str, str] = {}
        self._shock = ""

    def forget_stamps(self) -> None:
        """For when the clock has jumped. The last pose is kept, so that a jump in it still shows."""
        last = [replace(motion, stamp=-inf, speed=0.0, yaw_rate=0.0) for motion in list(self._history)[-1:]]
        self._history = deque(last, maxlen=_HISTORY)
        self._received, self._corrected_at = None, -1.0

    @property
    def odom_frame(self) -> str:
        return self._frames[0]

    def on_odometry(self, motion: Motion, frame: str, child_frame: str, now: Now) -> None:
        last = self._history[-1] if self._history else None
        fault = self._frame_fault(frame, child_frame)
        if not all(map(isfinite, (*motion.pose, motion.speed, motion.yaw_rate))):
            fault = "the odometry is not finite"
        self._report("odometry", fault)
        if not fault and abs(offset := now.ros - motion.stamp) > self._settings.max_clock_offset:
            fault = (
                f"mismatched clocks: odometry is stamped {offset:+.3g} s before now; check use_sim_time and time sync"
            )
            self._faults["odometry"] = fault  # no shock, since one message may just have been held up
        if fault or (last and motion.stamp <= last.stamp):  # a repeated stamp is no news
            return
        if last:
            # Over a gap in the messages, the robot may have done anything from stopping to driving on.
            gap = min(motion.stamp - last.stamp, 1.0)
            slack = gap * max(abs(last.speed), abs(motion.speed)), gap * max(abs(last.yaw_rate), abs(motion.yaw_rate))
            self._check_jump("odometry", _advanced(last, motion.stamp), motion.pose, slack)
            if abs(motion.speed) > 0.01 or abs(motion.yaw_rate) > 0.05:
                self._uncorrected += gap
        self._history.append(motion)
        self._received = now

    def _frame_fault(self, frame: str, child_frame: str) -> str:
        settings, frames = self._settings, [frame.lstrip("/"), child_frame.lstrip("/")]
        if frames[0] and frames[0] == frames[1]:
            return f"the odometry's twist is in '{frame}', and must be in the robot's own frame"
        for index, name in enumerate(("odom_frame", "base_frame")):
            self._frames[index] = self._frames[index] or frames[index]
            if frames[index] != self._frames[index]:
                return f"the odometry has the frame '{frames[index]}' where {name} is '{self._frames[index]}'"
        if self._needs_map_frame and settings.pose_source == "none" and frames[0] != settings.map_frame:
            return f"the map is in the frame '{settings.map_frame}' and the odometry in '{frame}'; set pose_source"
        return ""

    def on_pose(self, stamp: float, pose: Pose, frame: str) -> bool:
        """The robot's pose at `stamp`. Returns False if it has to wait for the first odometry."""
        if self._received is None:
            return False
        # The first may be a latched one, of any age.
        offset = self._history[-1].stamp - stamp
        if 0 <= self._corrected_at < stamp and abs(offset) > self._settings.max_clock_offset + _LATENCY * (offset > 0):
            self._faults["pose"] = f"mismatched clocks: the pose is stamped {offset:+.3g} s before the odometry"
            return True
        then = next((motion for motion in reversed(self._history) if motion.stamp <= stamp), self._history[0])
        self.on_transform(stamp, compose(pose, inverse(_advanced(then, stamp))) if isfinite(sum(pose)) else pose, frame)
        return True

    def on_transform(self, stamp: float, correction: Pose, frame: str) -> None:
        """The pose of the odometry's frame."""
        fault = "" if isfinite(sum(correction)) else "the pose is not finite"
        if frame.lstrip("/") != self._settings.map_frame:
            fault = f"the pose is in the frame '{frame}' where map_frame is '{self._settings.map_frame}'"
        self._report("pose", fault)
        if fault or stamp <= self._corrected_at:
            return
        if self._correction and self._history:
            here = self._history[-1].pose
            self._check_jump("pose", compose(self._correction, here), compose(correction, here))
        self._correction, self._corrected_at, self._uncorrected = correction, stamp, 0.0

    def _report(self, source: str, fault: str) -> None:
        self._faults[source] = fault
        self._shock = self._shock or fault

    def _check_jump(self, source: str, expected: Pose, found: Pose, slack: tuple[float, float] = (0.0, 0.0)) -> None:
        distance, angle = (
            hypot(found[0] - expected[0], found[1] - expected[1]),
            abs(remainder(found[2] - expected[2], tau)),
        )
        if distance - slack[0] > self._settings.jump_distance or angle - slack[1] > self._settings.jump_angle:
            self._shock = f"{JUMP}: the {source} moved by {distance:.2f} m and {angle:.2f} rad at once"

    def take_shock(self) -> str:
        """A jump or a bad message since the last call, even if good messages have followed."""
        shock, self._shock = self._shock, ""
        return shock

    def fault(self, now: Now, simulated: bool = False) -> str:
        """Why the pose cannot be used now, or nothing. With `simulated` time, age is counted in that."""
        settings = self._settings
        if fault := next(filter(None, self._faults.values()), ""):
            return fault
        if self._received is None:
            return f"no odometry on '{settings.odom_topic}'"
        if (now.ros - self._received.ros if simulated else now.steady - self._received.steady) > settings.state_timeout:
            return f"stale state: no fresh odometry on '{settings.odom_topic}'"
        source = "TF" if settings.pose_source == "tf" else f"'{settings.pose_topic}'"
        if self._correction is None:
            return f"no pose in the frame '{settings.map_frame}' from {source}"
        if settings.pose_source != "none" and self._uncorrected > settings.pose_timeout:
            return f"stale state: no fresh pose from {source}"
        return ""

    def motion(self, now: Now) -> Motion:
        """In the scenario's frame, carried forward to now. There must be no `fault`."""
        assert self._correction is not None and self._received is not None
        last = self._history[-1]
        # By the time since it arrived and not since its stamp, or an offset between the clocks would shift the pose.
        pose = _advanced(last, last.stamp + now.ros - self._received.ros)
        return Motion(now.ros, compose(self._correction, pose), last.speed, last.yaw_rate)
