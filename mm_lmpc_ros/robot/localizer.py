"""The robot's pose in the scenario's frame, from odometry and corrections, and whether it can be trusted."""

from collections import deque
from dataclasses import replace
from math import hypot, inf, isfinite, remainder, tau

from mm_lmpc_ros.dynamics.motion import Motion, Pose, compose, inverse
from mm_lmpc_ros.robot.now import Now
from mm_lmpc_ros.robot.settings import LocalizationSettings
from mm_lmpc_ros.robot.twist_gate import TwistGate
from mm_lmpc_ros.world.frames import frame_name

JUMP = "pose jump"
_HISTORY = 1500  # odometry messages; 3 s at 500 Hz, for corrections that arrive late
_LATENCY = 0.5  # seconds that a localiser may take over a pose
_RARE_LATENCY = 2.5  # and that it may take now and then,
_LATE_IN_A_ROW = 2  # but no more often than this: beyond that, its clock is taken to be off
_CLOCK_FAULT_LASTS = 2.0  # seconds; AMCL sends no better pose to a robot that stands


class Localizer:
    """Odometry with the latest correction from a pose topic or TF, and the checks on frames, age and jumps."""

    def __init__(self, settings: LocalizationSettings, needs_map_frame: bool, gate: TwistGate | None = None) -> None:
        self._settings, self._needs_map_frame, self._gate = settings, needs_map_frame, gate or TwistGate()
        self._frames = [settings.odom_frame, settings.base_frame]
        self._history: deque[Motion] = deque(maxlen=_HISTORY)
        self._received: Now | None = None
        self._timeout = settings.new_state_timeout()
        self._correction: Pose | None = (0.0, 0.0, 0.0) if settings.pose_source == "none" else None
        self._corrected_at = -1.0
        self._uncorrected = 0.0  # seconds of driving
        self._untimely: set[float] = set()  # stamps of the poses since the last one that was in time
        self._clock_fault_ends = -inf
        self._faults: dict[str, str] = {}
        self._shock = ""
        self.heard_at = -inf  # any odometry, by the steady clock
        self.position_spread = 0.0  # m, the standard deviation that came with the latest pose
        self.lacks_base_in_tf = False  # TF leads only to the odometry's frame, so the topic's pose stands in
        self.gated = 0  # count of the messages whose twist the gate has replaced
        # The pose, in the base's frame, of what the pose topic describes. With `pose_frame`, TF has to tell.
        self.mount: Pose | None = None if settings.pose_frame and settings.has_pose_topic else settings.pose_offset
        # The pose is from before the first odometry, so the robot may have moved since. AMCL latches such a one.
        self.is_provisional = False
        self.expects_fresh_pose = False  # a fresh pose has been asked for, and is worth waiting for

    def forget_stamps(self) -> None:
        """Drop the stamps, after the clock has jumped. The last pose is kept, so that a jump in it still shows."""
        last = [
            replace(motion, stamp=-inf, speed=0.0, yaw_rate=0.0, sideways=0.0) for motion in list(self._history)[-1:]
        ]
        self._history = deque(last, maxlen=_HISTORY)
        self._received, self._corrected_at, self._clock_fault_ends = None, -1.0, -inf

    @property
    def odom_frame(self) -> str:
        return self._frames[0]

    @property
    def base_frame(self) -> str:
        return self._frames[1]

    @property
    def has_odometry(self) -> bool:
        return self._received is not None

    @property
    def odometry(self) -> Motion:
        """The latest odometry, in its own frame."""
        return self._history[-1]

    def on_odometry(self, motion: Motion, frame: str, child_frame: str, now: Now) -> None:
        last, self.heard_at = self._history[-1] if self._history else None, now.steady
        fault = self._frame_fault(frame, child_frame)
        if not all(map(isfinite, (*motion.pose, motion.speed, motion.yaw_rate, motion.sideways))):
            fault = "the odometry is not finite"
        self._report("odometry", fault)
        if not fault and abs(offset := now.ros - motion.stamp) > self._settings.max_clock_offset:
            fault = (
                f"mismatched clocks: odometry is stamped {offset:+.3g} s before now; check use_sim_time and time sync"
            )
            self._faults["odometry"] = fault  # no shock, since one message may just have been held up
        if fault or (last and motion.stamp <= last.stamp):  # a repeated stamp is no news
            return
        reported, motion = motion, self._gate.passed(motion, last)
        self.gated += motion is not reported
        if last and last.stamp > -inf:
            self._timeout.note(motion.stamp - last.stamp)
        if last:
            # Over a gap in the messages, the robot may have done anything from stopping to driving on.
            gap = min(motion.stamp - last.stamp, 1.0)
            slack = (
                gap * max(abs(last.velocity), abs(motion.velocity)),
                gap * max(abs(last.yaw_rate), abs(motion.yaw_rate)),
            )
            self._check_jump("odometry", last.pose_at(motion.stamp), motion.pose, slack)
            if abs(motion.velocity) > 0.01 or abs(motion.yaw_rate) > 0.05:
                self._uncorrected += gap
        if motion.stamp > self._clock_fault_ends:
            self._faults["pose clock"] = ""
        self._history.append(motion)
        self._received = now

    def _frame_fault(self, frame: str, child_frame: str) -> str:
        settings, frames = self._settings, [frame_name(frame), frame_name(child_frame)]
        if frames[0] and frames[0] == frames[1]:
            return f"the odometry's twist is in '{frame}', and must be in the robot's own frame"
        for index, name in enumerate(("odom_frame", "base_frame")):
            self._frames[index] = self._frames[index] or frames[index]
            if frames[index] != self._frames[index]:
                return f"the odometry has the frame '{frames[index]}' where {name} is '{self._frames[index]}'"
        if self._needs_map_frame and settings.pose_source == "none" and frames[0] != settings.map_frame:
            return f"the map is in the frame '{settings.map_frame}' and the odometry in '{frame}'; set pose_source"
        return ""

    def on_pose(self, stamp: float, pose: Pose, frame: str, spread: float = 0.0) -> bool:
        """Take a pose from the pose topic. Returns False if it has to wait for the first odometry, or for `mount`."""
        if self._received is None or self.mount is None:
            return False
        if not self._is_sound(pose, frame) or stamp <= self._corrected_at:
            return True
        age = self.odometry.stamp - stamp
        then = next((motion for motion in reversed(self._history) if -inf < motion.stamp <= stamp), None)
        is_matched = then is not None and age >= -self._settings.max_clock_offset
        if self._corrected_at >= 0 and not self._is_timely(stamp, age, is_matched):  # the first may be of any age
            return True
        then = then or next(motion for motion in self._history if motion.stamp > -inf)
        base = compose(pose, inverse(self.mount))
        self._correct(
            min(stamp, self.odometry.stamp + self._settings.max_clock_offset),
            compose(base, inverse(then.pose_at(stamp))),
        )
        self.is_provisional, self.position_spread = not is_matched, spread
        return True

    def _is_timely(self, stamp: float, age: float, is_matched: bool) -> bool:
        offset = self._settings.max_clock_offset
        if -offset <= age <= offset + _LATENCY:
            self._untimely, self._faults["pose clock"] = set(), ""
            return True
        if len(self._untimely) <= _LATE_IN_A_ROW:
            self._untimely.add(stamp)
        if is_matched and age <= offset + _RARE_LATENCY and len(self._untimely) <= _LATE_IN_A_ROW:
            return True
        self._faults["pose clock"] = f"mismatched clocks: the pose is stamped {age:+.3g} s before the odometry"
        self._clock_fault_ends = self.odometry.stamp + _CLOCK_FAULT_LASTS
        return False

    def on_transform(self, stamp: float, correction: Pose, frame: str) -> None:
        """Take the latest pose of the odometry's frame, from a TF that does not lead to the base."""
        self.lacks_base_in_tf = True
        if self._is_sound(correction, frame):
            self._correct(stamp, correction)

    def on_base_transform(self, stamp: float, pose: Pose, is_renewed: bool) -> None:
        """Take the base's pose in the map's frame, from TF. There must be odometry.

        Unless each of its links `is_renewed`, the pose goes on counting as uncorrected.
        """
        is_matched = any(-inf < motion.stamp <= stamp for motion in self._history)
        if self._is_timely(stamp, self.odometry.stamp - stamp, is_matched):
            self.lacks_base_in_tf = False
            correction = compose(pose, inverse(self.odometry_at(stamp).pose))
            self._correct(stamp if is_renewed else self._corrected_at, correction)

    def _is_sound(self, pose: Pose, frame: str) -> bool:
        fault = "" if isfinite(sum(pose)) else "the pose is not finite"
        if frame_name(frame) != self._settings.map_frame:
            fault = f"the pose is in the frame '{frame}' where map_frame is '{self._settings.map_frame}'"
        self._report("pose", fault)
        return not fault

    def _correct(self, stamp: float, correction: Pose) -> None:
        # A provisional pose may well be off. That is no jump unless the robot has driven by it.
        if self._correction and self._history and (self._uncorrected or not self.is_provisional):
            here = self.odometry.pose
            self._check_jump("pose", compose(self._correction, here), compose(correction, here))
        if stamp != self._corrected_at:
            self._uncorrected = 0.0
        self._correction, self._corrected_at = correction, stamp

    @property
    def needs_fresh_pose(self) -> bool:
        """Whether only a new pose would help, which a localiser may not send while the robot stands."""
        is_stale = self._uncorrected > self._settings.pose_timeout
        return self.is_provisional or is_stale or any(self._faults.get(source) for source in ("pose", "pose clock"))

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
        """Return and clear any jump or bad message since the last call, even if good messages have followed."""
        shock, self._shock = self._shock, ""
        return shock

    def fault(self, now: Now, simulated: bool = False) -> str:
        """The reason why the pose cannot be used, or an empty string. If `simulated`, age is counted in ROS time."""
        settings = self._settings
        if fault := next(filter(None, self._faults.values()), ""):
            return fault
        if self._received is None:
            return f"no odometry on '{settings.odom_topic}'"
        if (now.ros - self._received.ros if simulated else now.steady - self._received.steady) > self._timeout.seconds:
            return f"stale state: no fresh odometry on '{settings.odom_topic}'"
        source = "TF" if settings.pose_source == "tf" else f"'{settings.pose_topic}'"
        if self.mount is None:
            return f"no transform from '{self.base_frame}' to pose_frame '{settings.pose_frame}' on /tf_static"
        if self.is_provisional and self.expects_fresh_pose:
            return f"the pose from {source} is an old one, and a fresh one has been asked for"
        if self._correction is None:
            return f"no pose in the frame '{settings.map_frame}' from {source}"
        if settings.pose_source != "none" and self._uncorrected > settings.pose_timeout:
            return f"stale state: no fresh pose from {source}"
        return ""

    def at(self, stamp: float) -> Motion:
        """The motion in the scenario's frame at a recent `stamp` of the odometry's clock. There must be no `fault`."""
        assert self._correction is not None
        motion = self.odometry_at(stamp)
        return replace(motion, pose=compose(self._correction, motion.pose))

    def odometry_at(self, stamp: float) -> Motion:
        """The motion in the odometry's own frame at a recent `stamp`, s. There must be odometry."""
        before, after = self._history[-1], None
        for earlier in reversed(self._history):
            if before.stamp <= stamp or earlier.stamp == -inf:
                break
            before, after = earlier, before
        pose = before.pose_at(stamp)
        if after and before.stamp <= stamp < after.stamp:
            share, (x, y, yaw) = (stamp - before.stamp) / (after.stamp - before.stamp), before.pose
            turn = remainder(after.pose[2] - yaw, tau)
            pose = x + share * (after.pose[0] - x), y + share * (after.pose[1] - y), yaw + share * turn
        return replace(before, stamp=stamp, pose=pose)

    def motion(self, now: Now) -> Motion:
        """The motion in the scenario's frame, extrapolated to now. There must be no `fault`."""
        assert self._correction is not None and self._received is not None
        last = self._history[-1]
        # By the time since it arrived and not since its stamp, or an offset between the clocks would shift the pose.
        pose = last.pose_at(last.stamp + now.ros - self._received.ros)
        return Motion(now.ros, compose(self._correction, pose), last.speed, last.yaw_rate, last.sideways)
