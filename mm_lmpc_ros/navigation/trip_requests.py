"""Trips on request: the stop that is asked for, and how the trip to it ended."""

from dataclasses import dataclass

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.task.tour import Tour


@dataclass(frozen=True)
class Outcome:
    """The result of a requested trip."""

    success: bool
    message: str
    seconds: float  # of driving


class TripRequests:
    """The state of the one requested trip: its destination stop, its times in s, and its outcome."""

    def __init__(self, tour: Tour) -> None:
        self._tour = tour
        self.destination: int | None = None
        self.seconds = 0.0
        self.time_left: float | None = None
        self.outcome: Outcome | None = None  # of the latest trip, once it has ended

    def ask(self, stop: str) -> None:
        """Request a trip to the stop of this name. Raises InputError if it is unknown, or a trip is under way."""
        destination = self._tour.index(stop)
        if self.destination is not None:
            raise InputError(f"the robot is on its way to '{self.name}'; cancel that first")
        self.destination, self.seconds = destination, 0.0
        self.time_left = self.outcome = None

    @property
    def name(self) -> str:
        return "" if self.destination is None else self._tour.stops[self.destination].name

    def end(self, failure: str = "") -> None:
        """End the trip, if there is one. An empty `failure` means success."""
        if self.destination is not None:
            self.outcome = Outcome(not failure, failure or f"the robot stands at '{self.name}'", round(self.seconds, 9))
        self.destination = None
