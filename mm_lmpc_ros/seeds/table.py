"""A table of numbers in a CSV file, as people and spreadsheets save it."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mm_lmpc_ros.errors import InputError, suggest
from mm_lmpc_ros.task import limits
from mm_lmpc_ros.task.text_file import plain_number, read_text
from mm_lmpc_ros.task.trajectory import Array

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_LINES = 50
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    columns: Mapping[str, Array]  # by the name that was asked for; NaN for an empty cell
    lines: Array  # the file's line of each row

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Array) -> "Table":
        return Table(self.path, {name: values[rows] for name, values in self.columns.items()}, self.lines[rows])

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[min(row, len(self) - 1)]}: {cause}")

    def filled(self, names: Iterable[str], rows: int | None = None) -> Array:
        """The first `rows` rows of these columns, which must have no empty cell."""
        names = list(names)
        values = np.column_stack([self.columns[name][:rows] for name in names])
        for row, column in np.argwhere(np.isnan(values))[:1]:
            raise self.error(row, f"column '{names[column]}' is empty")
        return values


def read_table(path: Path, required: Iterable[str], optional: Iterable[str]) -> Table:
    """Other columns, and whatever stands above the header, are passed over. Raises InputError."""
    lines = read_text(path, limits.CSV_BYTES).split("\n", limits.RECORDING_SAMPLES)
    if "\n" in lines[-1]:
        raise InputError(f"{path}: more than the limit of {limits.RECORDING_SAMPLES:,} lines")
    required = list(required)
    names = {name.lower(): name for name in (*required, *optional)}
    start, delimiter, header = _find_header(path, lines, required, names)
    wanted = {}
    for index, cell in enumerate(header):
        if cell in names:
            if names[cell] in wanted:
                raise InputError(f"{path}, line {start + 1}: column '{names[cell]}' appears twice")
            wanted[names[cell]] = index

    numbers, rows = [], []
    parser = _Numbers(path)
    for number, cells in _rows(path, lines[start + 1 :], delimiter, start + 1):
        if not any(cell.strip() for cell in cells) or cells[0].lstrip().startswith("#") or _names(cells) == header:
            continue
        if any(cell.strip() for cell in cells[len(header) :]):
            hint = "; decimal commas need semicolons between the columns" if delimiter == "," else ""
            raise InputError(f"{path}, line {number}: {len(cells)} values under {len(header)} headings{hint}")
        cells += [""] * (len(header) - len(cells))
        rows.append([parser.read(cells[index], number, name) for name, index in wanted.items()])
        numbers.append(number)
    parser.check()
    if len(rows) < 2:
        raise InputError(f"{path}: fewer than two rows of numbers below the header on line {start + 1}")
    return Table(path, dict(zip(wanted, np.array(rows).T, strict=True)), np.array(numbers))


def _rows(path: Path, lines: list[str], delimiter: str, before: int) -> Iterator[tuple[int, list[str]]]:
    spaced = (line.strip() for line in lines) if delimiter == " " else lines
    reader = csv.reader(spaced, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield before + reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {before + reader.line_num}: not valid CSV: {error}") from None


def _names(cells: list[str]) -> list[str]:
    """Headings without case, padding, a comment sign, or the quote that keeps a spreadsheet from running them."""
    cleaned = [cell.strip().lstrip("#'").strip().lower() for cell in cells]
    return ["t" if name == "time" and "t" not in cleaned else name for name in cleaned]


def _find_header(
    path: Path, lines: list[str], required: list[str], names: Mapping[str, str]
) -> tuple[int, str, list[str]]:
    options = [
        (index, delimiter, _names(cells))
        for index, line in enumerate(lines[:_HEADER_LINES])
        for delimiter in _DELIMITERS
        for _, cells in _rows(path, [line], delimiter, index)
    ]
    found = max(options, key=lambda option: len(set(option[2]) & set(names)), default=None)
    if found is None or not set(found[2]) & set(names):
        raise InputError(
            f"{path}: no header in the first {_HEADER_LINES} lines names the columns {', '.join(required)}"
        )
    for name in required:
        if name.lower() not in found[2]:
            raise InputError(f"{path}, line {found[0] + 1}: no column '{name}' among {', '.join(found[2])[:200]}")
    for cell in set(found[2]) - set(names):
        absent = [name for key, name in names.items() if key not in found[2] and len(key) > 3]
        if (hint := suggest(cell, absent, cutoff=0.8)).startswith("did") and not any(
            name in cell or cell in name for name in absent
        ):
            raise InputError(f"{path}, line {found[0] + 1}: unknown column '{cell}'; {hint}")
    return found


class _Numbers:
    """Reads cells, and sees to it that the whole file agrees on its decimal mark."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._marks: dict[str, str] = {}  # where each mark first stood
        self._certain: set[str] = set()

    def read(self, cell: str, line: int, column: str) -> float:
        text = plain_number(cell)
        if not text:
            return np.nan
        place = f"line {line}: column '{column}': '{text[:40]}'"
        if not _NUMBER.fullmatch(text.replace(",", ".")) or not np.isfinite(value := float(text.replace(",", "."))):
            raise InputError(f"{self._path}, {place} is not a plain, finite number")
        for mark in ".,":
            if mark in text:
                self._marks.setdefault(mark, place)
                if not _GROUPED.fullmatch(text):
                    self._certain.add(mark)
        return value

    def check(self) -> None:
        if len(self._marks) == 2:
            cause = f"has a comma, but {self._marks['.']} has a point; use one decimal mark and no thousands separator"
            raise InputError(f"{self._path}, {self._marks[',']} {cause}")
        if "," in self._marks and "," not in self._certain:
            cause = "may hold a decimal comma or a thousands separator; write it with a point or none"
            raise InputError(f"{self._path}, {self._marks[',']} {cause}")
