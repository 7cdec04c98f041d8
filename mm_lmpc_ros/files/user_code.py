"""A class from the user's own Python file."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from pydantic import Field

from mm_lmpc_ros.errors import InputError, MmLmpcError, suggest
from mm_lmpc_ros.files import limits
from mm_lmpc_ros.files.paths import beside
from mm_lmpc_ros.files.spec import Number, Spec
from mm_lmpc_ros.files.text_file import read_text

T = TypeVar("T")


class UserClass(Spec):
    file: str = Field(description="Python file that holds the class. Loading the scenario runs it.")
    name: str = Field(alias="class", description="Name of the class.")
    parameters: dict[str, Number] = Field({}, description="Keyword arguments for its constructor.")

    def instantiate(self, scenario_file: Path, base: type[T]) -> T:
        """Run the file and construct the class, which must derive from `base`. Raises InputError."""
        path = beside(scenario_file, self.file)
        with blame(path):
            found = class_in(path, self.name, base, f"derived from mm_lmpc_ros.{base.__name__}")
            return found(**self.parameters)


def class_in(path: Path, name: str, base: type[T], kind: str) -> type[T]:
    """Run the file, and return its subclass of `base` that has this name. `kind` says in words what that takes."""
    module = sys.modules[f"_mm_lmpc_user_{path.stem}"] = ModuleType(f"_mm_lmpc_user_{path.stem}")
    module.__file__ = str(path)
    exec(compile(read_text(path, limits.CODE_BYTES), str(path), "exec"), vars(module))
    classes = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, base) and value is not base
    }
    if name not in classes:
        hint = f"; {suggest(name, classes)}" if classes else ""
        raise InputError(f"{path}: no class '{name}' {kind}{hint}")
    return classes[name]


@contextmanager
def blame(path: Path) -> Iterator[None]:
    """Turn whatever the code of `path` raises into an InputError that names its line."""
    try:
        yield
    except MmLmpcError:
        raise
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        cause = " ".join(str(error).split())[:300]
        raise InputError(f"{path}{f', line {line}' if line else ''}: {type(error).__name__}: {cause}") from None
