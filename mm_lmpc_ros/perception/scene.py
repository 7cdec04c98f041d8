"""The robot's surroundings at one step."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mm_lmpc_ros.perception.cloud import Cloud
from mm_lmpc_ros.perception.map_of_dynamics import MapOfDynamics
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.perception.seen_world import SeenWorld
from mm_lmpc_ros.perception.tracked_obstacle import TrackedObstacle
from mm_lmpc_ros.world.points import Points
from mm_lmpc_ros.world.world import World

THIS_RUN = -1  # the `Cloud.last_run` of a point that the present drive has seen
_STANDS, _LIKELY_TO_STAY = 0.6, 0.15  # s for which a thing must be seen to block a route, and for a detour to avoid it


@dataclass(frozen=True, eq=False)
class Scene:
    """The output of local perception. Without a laser or remembered obstacles, it is the map alone."""

    mapped: World
    seen: SeenWorld | None = None  # the map with the laser's points near the robot
    cloud: Cloud = field(default_factory=Cloud)  # all of the laser's points, however far away
    scan: Scan | None = None  # the latest, placed at the estimated position
    tracks: Sequence[TrackedObstacle] = ()  # as at the moment when the next command acts
    ground: MapOfDynamics = field(default_factory=MapOfDynamics)
    occluded: Points = field(default_factory=lambda: Points(np.zeros(0, dtype=complex)))  # where someone may be hidden

    @property
    def world(self) -> World:
        """All static obstacles that a plan must keep clear of."""
        return self.seen or self.mapped

    @property
    def everything(self) -> SeenWorld:
        """The map with every point that is likely to stay: what a detour is planned in."""
        return SeenWorld(self.mapped, self.cloud[self.cloud.seen_for >= _LIKELY_TO_STAY])

    @property
    def confirmed(self) -> SeenWorld:
        """The map with the nearby points that this drive has seen standing: what can block a route."""
        cloud = self.seen.cloud if self.seen else Cloud()
        return SeenWorld(self.mapped, of_this_drive(cloud[cloud.seen_for >= _STANDS]))


def of_this_drive(cloud: Cloud) -> Cloud:
    """The points that the present drive has hit."""
    return cloud[cloud.last_run == THIS_RUN]
