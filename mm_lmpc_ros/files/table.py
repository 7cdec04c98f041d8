"""The wanted columns of a CSV file. A column is validated only when it is read, so the others may hold anything."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.files.columns import ColumnFinder, Layout
from mm_lmpc_ros.files.sheet import Sheet, is_number, read_sheet, to_number
from mm_lmpc_ros.files.text_file import plain_number

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True, eq=False)
class Table:
    """The wanted columns of a CSV file as text, with each row's line number for error messages."""

    sheet: Sheet
    layout: Layout
    cells: Mapping[int, Array]  # text, by the column's index
    lines: Array  # the file's line of each row

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.layout.columns

    @property
    def path(self) -> Path:
        return self.sheet.path

    def take(self, rows: Array) -> "Table":
        return replace(self, cells={index: cells[rows] for index, cells in self.cells.items()}, lines=self.lines[rows])

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[min(row, len(self) - 1)]}: {cause}")

    def heading(self, name: str) -> str:
        return self.sheet.headings[self.layout.columns[name][0].index] if self.sheet.headings else ""

    def _texts(self, name: str) -> Array:
        return self.cells[self.layout.columns[name][0].index]

    def has_digits(self, name: str) -> Array:
        """False for each cell that is empty or a word, such as `nan` or `N/A`. A mistyped number has digits."""
        return np.array([bool(_DIGIT.search(text)) for text in self._texts(name)], dtype=bool)

    def numbers(self, name: str) -> Array:
        """A column's values in SI units, with NaN for each cell that holds no finite number."""
        values = np.array([to_number(text) for text in self._texts(name)])
        return np.where(np.isfinite(values), values, np.nan) * self.layout.columns[name][0].scale

    def filled(self, names: Iterable[str], rows: int | None = None) -> Array:
        """The first `rows` rows of these columns. Raises InputError unless each cell there is a clear number."""
        names, part = list(names), self.take(np.arange(len(self))[:rows])
        for name in names:
            if len(self.layout.columns[name]) > 1:
                raise self.sheet.error(f"column '{name}' appears twice")
        values = np.column_stack([part.numbers(name) for name in names])
        for row, column in np.argwhere(np.isnan(values))[:1]:
            text = self._texts(names[column])[row]
            fault = f": '{text[:40]}' is not a plain, finite number" if text else " is empty"
            raise self.error(row, f"column '{names[column]}'{fault}")
        part._check_decimal_marks(names)
        return values

    def _check_decimal_marks(self, names: Sequence[str]) -> None:
        first: dict[str, str] = {}  # where each mark first stands
        for line, *texts in zip(self.lines, *map(self._texts, names), strict=True):
            for name, text in zip(names, texts, strict=True):
                for mark in ".,":
                    if mark not in first and mark in text:
                        first[mark] = f"line {line}: column '{name}': '{text[:40]}'"
        if len(first) == 2:
            cause = f"has a comma, but {first['.']} has a point; use one decimal mark and no thousands separator"
            raise InputError(f"{self.path}, {first[',']} {cause}")
        if "," in first and not any(
            "," in cell and is_number(cell) and not _GROUPED.fullmatch(plain_number(cell))
            for _, cells in self.sheet.rows()
            for cell in cells
        ):
            cause = "may hold a decimal comma or a thousands separator; write it with a point or none"
            raise InputError(f"{self.path}, {first[',']} {cause}")


def read_table(path: Path, finder: ColumnFinder, required: Sequence[str]) -> Table:
    """The columns that `finder` finds. Raises InputError if a `required` one is missing, or the file is unusable."""
    sheet = read_sheet(path, finder.count)
    layout = finder.find(sheet)
    if sheet.header.startswith("#") and layout.missing(required):  # perhaps a remark, and no header
        bare = replace(sheet, headings=[])
        with suppress(InputError):
            if not (by_shape := finder.find(bare)).missing(required):
                sheet, layout = bare, by_shape
    if missing := layout.missing(required):
        if sheet.headings:
            cause = f"no column '{missing[0]}' among {', '.join(sheet.headings)[:600]}; name the right ones"
        elif sheet.sample:
            cause = f"no header says which of its {sheet.width} columns are {', '.join(required)}; number them from 1"
        else:
            raise sheet.error(f"no header names the columns {', '.join(required)}, and no rows of numbers were found")
        raise sheet.error(f"{cause} with {finder.example}")
    indices = sorted({columns[0].index for columns in layout.columns.values()} | set(layout.frames))
    rows = [(line, *(plain_number(cells[index]) for index in indices)) for line, cells in sheet.rows()]
    if len(rows) < 2:
        raise sheet.error("fewer than two rows of numbers")
    lines, *columns = np.array(rows, dtype=object).T
    return Table(sheet, layout, dict(zip(indices, columns, strict=True)), lines.astype(int))
