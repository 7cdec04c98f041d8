"""A circle."""

from typing import Literal

import shapely
from pydantic import Field

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.files.spec import Point, Positive
from mm_lmpc_ros.world.obstacles.base import Obstacle
from mm_lmpc_ros.world.obstacles.ellipse import Ellipse


class Circle(Obstacle):
    """A circular obstacle."""

    type: Literal["circle"]
    center: Point = Field(description="[x, y], m.")
    radius: Positive = Field(description="m.")

    def _as_ellipse(self) -> Ellipse:
        return Ellipse(type="ellipse", center=self.center, semi_axes=(self.radius, self.radius), angle=0.0)

    def outline(self, tolerance: float) -> shapely.Polygon:
        return self._as_ellipse().outline(tolerance)

    def ellipse(self, clearance: float) -> tuple[Array, Array]:
        return self._as_ellipse().ellipse(clearance)
