"""A circle."""

from typing import Literal

import shapely
from pydantic import Field

from mm_lmpc_ros.task.obstacles.base import Obstacle
from mm_lmpc_ros.task.obstacles.ellipse import Ellipse
from mm_lmpc_ros.task.spec import Point, Positive
from mm_lmpc_ros.task.trajectory import Array


class Circle(Obstacle):
    type: Literal["circle"]
    center: Point = Field(description="[x, y], m.")
    radius: Positive = Field(description="m.")

    def _as_ellipse(self) -> Ellipse:
        return Ellipse(type="ellipse", center=self.center, semi_axes=(self.radius, self.radius), angle=0.0)

    def outline(self, tolerance: float) -> shapely.Polygon:
        return self._as_ellipse().outline(tolerance)

    def ellipse(self, clearance: float) -> tuple[Array, Array]:
        return self._as_ellipse().ellipse(clearance)
