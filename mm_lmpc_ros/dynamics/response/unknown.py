"""A parameter that is learned."""

from typing import NamedTuple


class Unknown(NamedTuple):
    guess: float  # before any run
    spread: float  # the standard deviation of that guess
    change: float  # that of its change from one run to the next
    low: float
    high: float
    drift: float = 0.0  # that of its change within a run, after a second
