"""Work that is spread over control periods."""

from collections.abc import Generator
from math import inf
from typing import Generic, TypeVar

T = TypeVar("T")


class Sliced(Generic[T]):
    """Runs a generator that yields the work it has done. Work is counted and not timed, so a run repeats exactly."""

    def __init__(self, search: Generator[int, None, T]) -> None:
        self._search = search
        self.result: T | None = None
        self.is_done = False

    def advance(self, budget: float = inf) -> bool:
        """Go on until it has done so much more work. Returns whether it is done."""
        try:
            while budget > 0 and not self.is_done:
                budget -= next(self._search)
        except StopIteration as done:
            self.result, self.is_done = done.value, True
        return self.is_done
