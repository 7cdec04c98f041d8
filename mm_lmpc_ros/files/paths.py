"""Paths as people type them."""

import logging
from os import PathLike
from os.path import expanduser, lexists
from pathlib import Path

from mm_lmpc_ros.errors import InputError

log = logging.getLogger(__name__)


def user_path(text: str | Path) -> Path:
    """A path with a leading `~` expanded, which no shell does after `store:=` or `--store=`, or in a YAML file.

    Raises InputError if `text` is no path.
    """
    if not isinstance(text, str | PathLike):
        raise InputError(f"expected a path, and got the {type(text).__name__} {text!r:.60}")
    literal, expanded = Path(text), Path(expanduser(text))
    if expanded != literal and lexists(literal) and not lexists(expanded):  # a store may lie in a folder named `~`
        log.warning(
            "%s is in a folder that is named '%s'; move it to %s", literal.absolute(), literal.parts[0], expanded
        )
        return literal.absolute()
    return expanded


def beside(file: Path, name: str) -> Path:
    """The path that `name` means when it is written in `file`."""
    path = file.parent / (Path(name).expanduser() if name.startswith("~/") else name)
    return path if "\\" not in name or path.exists() else file.parent / name.replace("\\", "/")
