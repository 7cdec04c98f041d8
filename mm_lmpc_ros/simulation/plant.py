"""What a run needs of a simulated plant."""

from typing import Protocol, runtime_checkable

Readings = tuple[dict[str, float], dict[str, float]]  # the measured and the true states, by name


@runtime_checkable
class Plant(Protocol):
    """The true states judge a run, and no controller sees them."""

    def reset(self, start: dict[str, float], iteration: int) -> Readings:
        """Before each run; in laps and tours, only at first and after a failure."""

    def step(self, command: dict[str, float], dt: float) -> Readings:
        """One control period passes. `command` has the inputs by name, as a base would be sent them."""
