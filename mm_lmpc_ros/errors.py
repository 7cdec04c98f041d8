"""The errors that a user can mend. Each message names the file, the place and the cause."""

from collections.abc import Iterable
from difflib import get_close_matches


class MmLmpcError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(MmLmpcError):
    """A scenario, map, seed or argument cannot be used."""


class StoreError(MmLmpcError):
    """A store cannot be opened, read or written."""


class RunError(MmLmpcError):
    """A node died, or the nodes cannot go on together."""


def exit_code(error: MmLmpcError) -> int:
    """2 for bad input, 1 for a run that broke down."""
    return 1 if isinstance(error, RunError) else 2


def suggest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str:
    """The end of a message about an unknown name: the nearest valid one, or all of them."""
    names = {name.lower(): name for name in choices}
    close = get_close_matches(word.lower(), names, n=1, cutoff=cutoff)
    return f"did you mean '{names[close[0]]}'?" if close else f"expected one of: {', '.join(names.values())}"
