"""A parameter that is identified."""

from typing import NamedTuple


class Unknown(NamedTuple):
    """The prior, the bounds and the random walk of one parameter, in its own unit."""

    guess: float  # before any run
    spread: float  # the standard deviation of that guess
    change: float  # the standard deviation of its change from one run to the next
    low: float
    high: float
    drift: float = 0.0  # the standard deviation of its change within a run, after a second
