"""The keys of a simulated laser, and of the obstacles that only it can see."""

from math import tau
from typing import Annotated, Self

from pydantic import Field, model_validator

from mm_lmpc_ros.files import limits
from mm_lmpc_ros.files.spec import ByType, NonNegative, Point, Positive, Spec, TypeInAnyCase, refuse
from mm_lmpc_ros.world.obstacles.circle import Circle
from mm_lmpc_ros.world.obstacles.ellipse import Ellipse
from mm_lmpc_ros.world.obstacles.polygon import Polygon


class LaserSpec(Spec):
    """The keys of a simulated planar laser."""

    range: Positive = Field(10.0, description="m.")
    beams: int = Field(360, ge=2, le=limits.BEAMS, description="Evenly spaced over the field of view.")
    field_of_view: Positive = Field(round(tau, 4), description="About the heading, from the robot's origin, rad.")
    noise: NonNegative = Field(0.0, description="Standard deviation of a range, m.")

    @model_validator(mode="after")
    def _one_turn(self) -> Self:
        if self.field_of_view > 1.01 * tau:
            raise refuse("field_of_view", f"is in radians, and a full turn is 6.283 (got {self.field_of_view:g})")
        return self


class Stay(Spec):
    """The range of runs in which an unmapped obstacle is present."""

    from_run: int = Field(0, ge=0, description="The first run in which it is there.")
    until_run: int | None = Field(None, ge=0, description="The last. If left out, it stays.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.until_run is not None and self.until_run < self.from_run:
            raise refuse("until_run", f"is before from_run, {self.from_run}")
        return self

    def is_there(self, iteration: int) -> bool:
        return self.from_run <= iteration and (self.until_run is None or iteration <= self.until_run)


class UnmappedEllipse(Stay, Ellipse):
    """An elliptical obstacle that the map does not show."""

    pass


class UnmappedPolygon(Stay, Polygon):
    """A polygonal obstacle that the map does not show."""

    pass


class UnmappedCircle(Stay, Circle):
    """A circular obstacle that the map does not show, and that may walk to and fro."""

    walks_to: Point | None = Field(None, description="It goes there and back for ever, and gives way to nobody.")
    speed: Positive | None = Field(None, description="Of that walk, m/s.")
    head_start: NonNegative = Field(0.0, description="Seconds that it has walked at a run's start, for each iteration.")

    @model_validator(mode="after")
    def _whole_walk(self) -> Self:
        if self.walks_to and not self.speed:
            raise refuse("speed", "is required with walks_to")
        if not self.walks_to and (self.speed or self.head_start):
            raise refuse("walks_to", "is required with speed or head_start")
        return self


AnyUnmapped = Annotated[UnmappedEllipse | UnmappedCircle | UnmappedPolygon, ByType, TypeInAnyCase]
