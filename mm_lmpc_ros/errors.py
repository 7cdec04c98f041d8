"""The errors that a user can mend. Each message names the file, the place and the cause."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any


class MmLmpcError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(MmLmpcError):
    """A scenario, map, seed or argument cannot be used."""


class PlaceError(InputError):
    """A start, goal or recording is refused for where it lies. `check` draws the `spot` and the `path`."""

    def __init__(self, message: str, spot: Any = None, path: Any = None) -> None:
        super().__init__(message)
        self.spot, self.path = spot, path


class OffTheTask(PlaceError):
    """A recording does not lead from the start to the goal. It may still serve another leg of a tour."""


class NoWay(MmLmpcError):
    """A robot cannot drive what it is asked to from where it stands."""


class StoreError(MmLmpcError):
    """A store cannot be opened, read or written."""


class RunError(MmLmpcError):
    """A node died, or the nodes cannot go on together."""


@contextmanager
def explaining_missing_libraries() -> Iterator[None]:
    """Raises MmLmpcError for a library that is missing or too old, as where a virtual environment is not active."""
    try:
        yield
    except ImportError as error:
        if not (library := (error.name or "").partition(".")[0]) or library == __package__:
            raise
        raise MmLmpcError(
            f"{sys.executable} lacks the library {library}, or has too old a release ({error}). Activate the virtual "
            "environment that has the package's libraries, as in `. ~/mm_lmpc_venv/bin/activate`, and try again. "
            "docs/install.md says how to make it"
        ) from None


def exit_code(error: MmLmpcError) -> int:
    """2 for bad input, 1 for a run that broke down."""
    return 1 if isinstance(error, RunError) else 2


def nearest_name(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The choice that `word` is most like, in any letter case, if one is at least `cutoff` alike."""
    names = {name.lower(): name for name in choices}
    return next((names[close] for close in get_close_matches(word.lower(), names, n=1, cutoff=cutoff)), None)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest valid one, or all of them."""
    names = list(choices)
    close = nearest_name(word, names)
    return f"did you mean '{close}'?" if close else f"expected one of: {', '.join(names)}"
