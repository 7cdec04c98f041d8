"""Validation of the polygons and footprints in a scenario file."""

import re
from typing import Annotated, Any

import shapely
from pydantic import AfterValidator, BeforeValidator, Field

from mm_lmpc_ros.files import limits
from mm_lmpc_ros.files.spec import Point

_CORNER = r"\[([^\[\]]*)\]"


def simple(points: list[Point]) -> list[Point]:
    """`points`, if they form a simple polygon with an area. Raises ValueError otherwise."""
    if len(set(points)) < 3 or not shapely.Polygon(points).is_valid:
        raise ValueError("the outline crosses itself or has no area; list the corners in order")
    return points


def _from_text(value: Any) -> Any:
    """A footprint's corners, also from Nav2's form: a list inside a string, which is empty for a round robot."""
    if isinstance(value, str):
        text = value.strip()
        if text[:1] + text[-1:] != "[]" or re.sub(_CORNER, "", text[1:-1]).replace(",", "").strip():
            raise ValueError("must be a list of corners, such as [[0.3, 0.2], [-0.3, 0.2], [-0.3, -0.2], [0.3, -0.2]]")
        value = [corner.split(",") for corner in re.findall(_CORNER, text[1:-1])]
    return None if value == [] else value


_Corners = Annotated[list[Point], Field(min_length=3, max_length=limits.FOOTPRINT_POINTS), AfterValidator(simple)]
FootprintCorners = Annotated[_Corners | None, BeforeValidator(_from_text)]
