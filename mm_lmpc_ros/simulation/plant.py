"""What a run needs of a simulated plant."""

from typing import Protocol, runtime_checkable

Readings = tuple[dict[str, float], dict[str, float]]  # the measured and the true states, by name


@runtime_checkable
class Plant(Protocol):
    """A simulated robot or system. Its true states judge a run, and no controller sees them."""

    def reset(self, start: dict[str, float], iteration: int) -> Readings:
        """Put the plant at `start`. Called before each run; in laps and tours, only at first and after a failure."""

    def step(self, command: dict[str, float], dt: float) -> Readings:
        """Advance by one control period `dt`, s. `command` has the inputs by name, as a base would be sent them."""
