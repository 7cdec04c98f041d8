"""Odometry that reports a twist which the robot cannot have."""

from dataclasses import dataclass, replace

from mm_lmpc_ros.dynamics.motion import Motion, travel


@dataclass(frozen=True)
class TwistGate:
    """An outlier gate on the odometry's twist. The defaults are beyond any wheeled robot.

    A TurtleBot3 reports a whole turn in one message, some 125 rad/s, whenever its IMU's heading crosses pi. Its pose is
    right all the while.
    """

    speed: float = 50.0  # m/s
    yaw_rate: float = 30.0  # rad/s

    @classmethod
    def for_limits(cls, speed: float, yaw_rate: float) -> "TwistGate":
        """A gate well beyond a scenario's limits, m/s and rad/s, which are only what the user allows."""
        return cls(2 * speed + 0.5, 2 * yaw_rate + 1.5)

    def passed(self, motion: Motion, last: Motion | None) -> Motion:
        """`motion` itself, or a copy in which each impossible velocity is replaced by what the poses show.

        The replacement is clipped to the gate too, or it would explain away a jump of the pose.
        """
        if max(abs(motion.speed), abs(motion.sideways)) <= self.speed and abs(motion.yaw_rate) <= self.yaw_rate:
            return motion
        ahead, aside, turn = travel(last.pose, motion.pose) if last else (0.0, 0.0, 0.0)
        seconds = motion.stamp - last.stamp if last else 1.0
        return replace(
            motion,
            speed=_believed(motion.speed, ahead / seconds, self.speed),
            sideways=_believed(motion.sideways, aside / seconds, self.speed),
            yaw_rate=_believed(motion.yaw_rate, turn / seconds, self.yaw_rate),
        )


def _believed(reported: float, shown: float, most: float) -> float:
    return reported if abs(reported) <= most else min(max(shown, -most), most)
