"""Atomic output: a write that fails leaves the old file as it was."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.experience.store.store import FILE_NAME


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """A temporary path to write to, which replaces `path` once all is written. Raises InputError."""
    if path.resolve().name.startswith(FILE_NAME):
        raise InputError(f"{path}: this would overwrite a store")
    try:
        if path.is_dir() and any(path.iterdir()):
            raise InputError(f"{path}: a folder of that name exists and is not empty")
        if path.exists() and not path.is_file() and not path.is_dir():  # a pipe, or /dev/stdout
            yield path
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        folder = tempfile.mkdtemp(prefix=".draft-", dir=target.parent)
        try:
            yield Path(folder) / target.name
            os.replace(Path(folder) / target.name, target)
        finally:
            shutil.rmtree(folder)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
