"""Poses and motion in the plane."""

from dataclasses import dataclass
from math import cos, remainder, sin, tau

Pose = tuple[float, float, float]  # x, y and yaw


@dataclass(frozen=True)
class Motion:
    stamp: float
    pose: Pose
    speed: float
    yaw_rate: float
    sideways: float = 0.0  # speed to the left

    @property
    def velocity(self) -> complex:
        """Ahead, plus i times to the left."""
        return complex(self.speed, self.sideways)

    def pose_at(self, stamp: float) -> Pose:
        """Carried forward, by 0.2 s at most."""
        seconds = min(max(stamp - self.stamp, 0.0), 0.2)
        return compose(self.pose, (self.speed * seconds, self.sideways * seconds, self.yaw_rate * seconds))


def compose(first: Pose, second: Pose) -> Pose:
    x, y, yaw = first
    return (
        x + cos(yaw) * second[0] - sin(yaw) * second[1],
        y + sin(yaw) * second[0] + cos(yaw) * second[1],
        yaw + second[2],
    )


def inverse(pose: Pose) -> Pose:
    return compose((0.0, 0.0, -pose[2]), (-pose[0], -pose[1], 0.0))


def travel(before: Pose, after: Pose) -> Pose:
    """How far the robot went ahead and to the left, and how far it turned to the left, the short way round."""
    ahead, aside, turn = compose(inverse(before), after)
    return ahead, aside, remainder(turn, tau)
