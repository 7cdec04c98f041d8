"""Poses and motion in the plane."""

from dataclasses import dataclass
from math import cos, remainder, sin, tau

Pose = tuple[float, float, float]  # x and y, m, and yaw, rad


@dataclass(frozen=True)
class Motion:
    """A planar pose with its velocities in the robot's frame, at one time."""

    stamp: float  # s
    pose: Pose
    speed: float  # m/s, forwards
    yaw_rate: float  # rad/s
    sideways: float = 0.0  # m/s, to the left

    @property
    def velocity(self) -> complex:
        """The velocity, m/s: forward, plus i times leftward."""
        return complex(self.speed, self.sideways)

    def pose_at(self, stamp: float) -> Pose:
        """The pose extrapolated forward to `stamp`, s, by 0.2 s at most."""
        seconds = min(max(stamp - self.stamp, 0.0), 0.2)
        return compose(self.pose, (self.speed * seconds, self.sideways * seconds, self.yaw_rate * seconds))


def compose(first: Pose, second: Pose) -> Pose:
    """The pose `second`, given in the frame of `first`, in the frame that `first` is given in."""
    x, y, yaw = first
    return (
        x + cos(yaw) * second[0] - sin(yaw) * second[1],
        y + sin(yaw) * second[0] + cos(yaw) * second[1],
        yaw + second[2],
    )


def inverse(pose: Pose) -> Pose:
    return compose((0.0, 0.0, -pose[2]), (-pose[0], -pose[1], 0.0))


def travel(before: Pose, after: Pose) -> Pose:
    """The motion between two poses: m ahead, m to the left, and rad to the left, the short way round."""
    ahead, aside, turn = compose(inverse(before), after)
    return ahead, aside, remainder(turn, tau)
