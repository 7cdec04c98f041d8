"""What an obstacle shape provides."""

from abc import abstractmethod

import shapely

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.files.spec import Spec


class Obstacle(Spec):
    """A static obstacle in the plane. Lengths are in m."""

    @abstractmethod
    def outline(self, tolerance: float) -> shapely.Polygon:
        """A polygon inside the shape, nowhere farther than `tolerance` from its edge."""

    def ellipse(self, clearance: float) -> tuple[Array, Array] | None:
        """For a round shape, c and W such that |W (p - c)| >= 1 keeps p `clearance` away from it."""
        return None
