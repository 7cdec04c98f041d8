"""An obstacle that a laser has seen. No scenario names it."""

import shapely
from pydantic import InstanceOf

from mm_lmpc_ros.world.obstacles.base import Obstacle


class Patch(Obstacle):
    """A polygon about a cluster of laser points."""

    shape: InstanceOf[shapely.Polygon]  # with a hole, if it is a room

    def outline(self, tolerance: float) -> shapely.Polygon:
        return self.shape
