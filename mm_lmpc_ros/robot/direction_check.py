"""Whether the odometry moves the way that the robot is told to."""

import numpy as np

from mm_lmpc_ros.dynamics.models.robot import Twist
from mm_lmpc_ros.dynamics.motion import Motion, travel
from mm_lmpc_ros.robot.settings import LocalizationSettings

# Each array here has the distance ahead and that to the left in m, and the turn to the left in rad.
_CLEAR = np.array([0.05, 0.05, 0.3])  # less than this may be noise
_MOST_GAIN = 2.0  # of the motors
_ROLLS_ON = 1.0  # seconds for which a robot that has not quite stopped may keep its twist
_WATCHED = 1.5  # m; farther on, a steering offset could add up to a turn of its own
_WORDS = (
    ("speed", "twist.linear.x", "drive", ("backwards", "forwards")),
    ("sideways speed", "twist.linear.y", "slide", ("right", "left")),
    ("yaw rate", "twist.angular.z", "turn", ("right", "left")),
)


class DirectionCheck:
    """A check for sign errors in the odometry or the motors, over one drive from rest.

    However late and slow a robot is, it cannot go farther one way than it was ever sent. A wrong sign would otherwise
    pass for a robot that will not move, or make it spin.
    """

    def __init__(self, settings: LocalizationSettings, odometry: Motion) -> None:
        self._last, self._distance = odometry, 0.0
        self._slack = _CLEAR + _ROLLS_ON * np.abs([odometry.speed, odometry.sideways, odometry.yaw_rate])
        self._jump = np.array([settings.jump_distance, settings.jump_distance, settings.jump_angle])
        self._told, self._by_twist, self._by_pose = np.zeros((3, 3))
        self._farthest = {1: np.zeros(3), -1: np.zeros(3)}  # that it has been told to go, each way

    def fault(self, told: Twist, odometry: Motion) -> str:
        """A description of the sign error, or an empty string. `told` is the twist commanded since the last call."""
        last, self._last = self._last, odometry
        seconds = min(odometry.stamp - last.stamp, 1.0)
        if self._distance > _WATCHED or not seconds > 0:
            return ""
        self._distance += seconds * abs(odometry.velocity)
        self._told += seconds * np.array(told)
        self._by_twist += seconds * np.array([odometry.speed, odometry.sideways, odometry.yaw_rate])
        self._by_pose += travel(last.pose, odometry.pose)
        for sign in (1, -1):
            self._farthest[sign] = np.maximum(self._farthest[sign], sign * self._told)
        for sign in (1, -1):
            allowed = _MOST_GAIN * self._farthest[-sign] + self._slack
            twist_against, pose_against = -sign * self._by_twist > allowed, -sign * self._by_pose > allowed + self._jump
            for axis in np.flatnonzero((sign * self._told > _CLEAR) & (twist_against | pose_against)):
                return _message(int(axis), sign, twist_against[axis], sign * self._by_pose[axis] < 0)
        return ""


def _message(axis: int, sign: int, twist_against: bool, pose_against: bool) -> str:
    name, field, verb, ways = _WORDS[axis]
    if twist_against and not pose_against:
        return f"the odometry's {name} has the wrong sign: {field} runs against both its pose and the commands"
    if not twist_against:
        return f"the odometry's pose has the wrong sign: it runs against both its {name} and the commands"
    told, shown = ways[::-sign]
    return f"the odometry's {name} has the wrong sign, or the motors have: told to {verb} {told}, it reports {shown}"
