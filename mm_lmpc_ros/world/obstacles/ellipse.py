"""An ellipse."""

from math import acos, ceil, cos, pi, sin
from typing import Literal

import numpy as np
import shapely
from pydantic import Field

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.files.spec import Number, Point, Positive
from mm_lmpc_ros.world.obstacles.base import Obstacle


class Ellipse(Obstacle):
    """An elliptical obstacle, at any angle."""

    type: Literal["ellipse"]
    center: Point = Field(description="[x, y], m.")
    semi_axes: tuple[Positive, Positive] = Field(description="Along x and y before turning, m.")
    angle: Number = Field(0.0, description="Anticlockwise turn, rad.")

    def _rotation(self) -> Array:
        return np.array([[cos(self.angle), -sin(self.angle)], [sin(self.angle), cos(self.angle)]])

    def outline(self, tolerance: float) -> shapely.Polygon:
        sides = min(4 * ceil(pi / acos(1 - min(max(tolerance / max(self.semi_axes), 1e-9), 0.05)) / 4), 512)
        turn = np.linspace(0, 2 * pi, sides, endpoint=False)
        ring = np.column_stack([np.cos(turn), np.sin(turn)]) * self.semi_axes
        return shapely.Polygon(ring @ self._rotation().T + self.center)

    def ellipse(self, clearance: float) -> tuple[Array, Array]:
        # Adding the clearance to each semi-axis would leave out part of the grown shape. This bound on the
        # Minkowski sum is exact for a circle, and touches the grown shape at the mean semi-axis otherwise.
        axes = np.array(self.semi_axes)
        mean = axes.mean()
        grown = np.sqrt((1 + clearance / mean) * (axes**2 + clearance * mean))
        return np.array(self.center), self._rotation().T / grown[:, None]
