"""Tells a user what a long computation is at. One that is quick stays silent."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event, Thread

# Seconds between two lines. Runs have a line each anyway, and the first under `sim` includes the start of the nodes.
SEEDING_PERIOD, DRIVING_PERIOD = 5.0, 20.0
_activities: ContextVar[list[str] | None] = ContextVar("activities", default=None)


@contextmanager
def reporting(activity: str, say: Callable[[str], object], period: float) -> Iterator[None]:
    """Calls `say` once each `period` seconds for as long as the block takes, from a thread of its own."""
    activities, is_over, began = [activity], Event(), time.monotonic()

    def repeat() -> None:
        while not is_over.wait(period):
            say(f"still {', '.join(activities)} ({time.monotonic() - began:.0f} s)")

    token, thread = _activities.set(activities), Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()
        _activities.reset(token)


@contextmanager
def step(detail: str) -> Iterator[None]:
    """Adds to what is reported within the block, if anything is."""
    activities = _activities.get() or []
    activities.append(detail)
    try:
        yield
    finally:
        activities.pop()
