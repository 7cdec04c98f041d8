"""The stops of a tour, and the numbers of the legs between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import dist

from pydantic import Field

from mm_lmpc_ros.errors import InputError, suggest
from mm_lmpc_ros.files.spec import NonNegative, Number, Spec
from mm_lmpc_ros.files.yaml_file import YamlFile

START = "start"


class GoalPose(Spec):
    """A position to stop at, with an optional yaw."""

    x: Number = Field(description="m.")
    y: Number = Field(description="m.")
    yaw: Number | None = Field(None, description="rad. If left out, the robot faces the way that it came.")

    @property
    def place(self) -> tuple[float, float]:
        return self.x, self.y


class Stop(GoalPose):
    """A named pose of a tour, with a time to wait there."""

    name: str = Field(min_length=1, max_length=100, description="What `go_to` and the report call it.")
    wait: NonNegative = Field(
        0.0, le=86_400, description="Seconds for which the robot stands there. They cost nothing."
    )


@dataclass(frozen=True)
class Tour:
    """A cycle of N stops, of which the start is the first. Leg i < N leads from stop i to the next.

    The legs that only a request asks for follow: leg i + k·N leaves out k stops.
    """

    stops: tuple[Stop, ...]

    def __len__(self) -> int:
        return len(self.stops)

    def leg(self, origin: int, destination: int) -> int:
        """The number of the leg between the stops with these indices."""
        return origin + len(self) * ((destination - origin - 1) % len(self))

    def has(self, leg: int) -> bool:
        return 0 <= leg < len(self) * (len(self) - 1)

    def ends(self, leg: int) -> tuple[int, int]:
        """The indices of the stops that a leg leads from, and to."""
        left_out, origin = divmod(leg, len(self))
        return origin, (origin + 1 + left_out) % len(self)

    def wait_after(self, leg: int | None) -> float:
        """The wait, s, at the stop where a leg ends."""
        return 0.0 if leg is None else self.stops[self.ends(leg)[1]].wait

    def title(self, leg: int) -> str:
        return " to ".join(self.stops[end].name for end in self.ends(leg))

    def index(self, name: str) -> int:
        """The index of the stop with this name, in any letter case. Raises InputError if there is none."""
        names = [stop.name.casefold() for stop in self.stops]
        if (wanted := name.strip().casefold()) not in (*names, START):
            raise InputError(f"there is no stop '{name[:100]}'; {suggest(name, (stop.name for stop in self.stops))}")
        return names.index(wanted) if wanted in names else 0


def build_tour(file: YamlFile, listed: Sequence[Stop], start: Mapping[str, float], tolerance: float) -> Tour:
    """The tour from `start`: x, y and perhaps yaw. Raises InputError if stops overlap, or two places share a name.

    A last stop within `tolerance`, m, of the start gives the start a name, a wait and a yaw to come back with.
    """
    home = Stop.model_validate({"name": START, **start})
    if len(listed) > 1 and dist(listed[-1].place, home.place) <= tolerance:
        *listed, last = listed
        home = home.changed(name=last.name, wait=last.wait, yaw=last.yaw)
    places = {START: home.place, home.name.casefold(): home.place}
    for index, (before, stop) in enumerate(zip([home, *listed], listed, strict=False)):
        if dist(stop.place, before.place) <= 2 * tolerance:
            raise file.error(("tour", index), f"the tolerances of '{stop.name}' and of '{before.name}' overlap")
        if places.setdefault(stop.name.casefold(), stop.place) != stop.place:
            raise file.error(("tour", index, "name"), f"'{stop.name}' already names another place")
    if dist(listed[-1].place, home.place) <= 2 * tolerance:
        raise file.error(("tour", len(listed) - 1), f"the tolerances of '{listed[-1].name}' and of the start overlap")
    return Tour((home, *listed))
