"""A polygon, convex or not."""

from typing import Literal

import shapely
from pydantic import Field, field_validator

from mm_lmpc_ros.files import limits
from mm_lmpc_ros.files.outline import simple
from mm_lmpc_ros.files.spec import Point
from mm_lmpc_ros.world.obstacles.base import Obstacle


class Polygon(Obstacle):
    """An obstacle bounded by a simple polygon."""

    type: Literal["polygon"]
    points: list[Point] = Field(min_length=3, max_length=limits.POLYGON_POINTS, description="Corners in order, m.")

    @field_validator("points")
    @classmethod
    def _simple(cls, points: list[Point]) -> list[Point]:
        return simple(points)

    def outline(self, tolerance: float) -> shapely.Polygon:
        return shapely.Polygon(self.points)
