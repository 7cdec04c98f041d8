"""The cells of a CSV file, as people, spreadsheets and robot tools save it."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import nan
from pathlib import Path

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.files import limits
from mm_lmpc_ros.files.text_file import plain_number, read_text

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_LINES = 50
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, with a decimal point or a decimal comma."""
    return bool(_NUMBER.fullmatch(plain_number(cell)))


def to_number(cell: str) -> float:
    """The number in a cell, or NaN if it holds none."""
    return float(plain_number(cell).replace(",", ".")) if is_number(cell) else nan


@dataclass(frozen=True, eq=False)
class Sheet:
    """A CSV file's lines, with the delimiter and the header that were detected."""

    path: Path
    lines: list[str]
    delimiter: str
    first_row: int  # index of the first line below the headings
    headings: list[str]  # none if the file has no header
    sample: list[str]  # a typical row

    @property
    def width(self) -> int:
        return len(self.headings or self.sample)

    @property
    def header(self) -> str:
        """The header line as it is written, or "" if there is none."""
        return self.lines[self.first_row - 1].strip() if self.headings else ""

    def error(self, cause: str) -> InputError:
        """An InputError that names the file, and the header's line if there is one."""
        return InputError(f"{self.path}, line {self.first_row}: {cause}" if self.headings else f"{self.path}: {cause}")

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each data row's line number, and its cells padded to `width`. Raises InputError for a malformed row.

        Empty rows, comments and repeats of the header are left out.
        """
        for line, cells in _split(self.path, self.lines[self.first_row :], self.delimiter, self.first_row):
            if not any(map(str.strip, cells)) or cells[0].lstrip().startswith("#") or _headings(cells) == self.headings:
                continue
            if any(map(str.strip, cells[self.width :])):
                among = f"under {self.width} headings" if self.headings else f"where other rows have {self.width}"
                hint = "; decimal commas need semicolons between the columns" if self.delimiter == "," else ""
                raise InputError(f"{self.path}, line {line}: {len(cells)} values {among}{hint}")
            yield line, cells + [""] * (self.width - len(cells))


@dataclass(frozen=True)
class _Candidate:
    """A line that may be the header, as one delimiter splits it."""

    index: int
    delimiter: str
    cells: list[str]
    known: int  # how many of its headings name a wanted quantity


def read_sheet(path: Path, known: Callable[[list[str]], int]) -> Sheet:
    """Read a CSV file, and detect its delimiter and its header. Raises InputError.

    The header is the line in which `known` counts the most headings, or else the one above the numbers. Whatever stands
    above it is skipped.
    """
    lines = read_text(path, limits.CSV_BYTES).split("\n", limits.RECORDING_SAMPLES)
    if "\n" in lines[-1]:
        raise InputError(f"{path}: more than the limit of {limits.RECORDING_SAMPLES:,} lines")
    tops = {
        delimiter: [_top_cells(path, line, index, delimiter) for index, line in enumerate(lines[:_HEADER_LINES])]
        for delimiter in _DELIMITERS
    }
    numeric = {
        delimiter: [index for index, cells in enumerate(top) if _has_numbers(cells) and "#" not in lines[index][:1]]
        for delimiter, top in tops.items()
    }

    def share_of_numbers(delimiter: str) -> float:
        rows = [[cell for cell in tops[delimiter][index] if cell.strip()] for index in numeric[delimiter]]
        return sum(sum(map(is_number, cells)) / len(cells) for cells in rows)

    delimiter = max(_DELIMITERS, key=share_of_numbers)
    rows = [tops[delimiter][index] for index in numeric[delimiter]]
    widths = Counter(map(len, rows))
    sample = max(rows, key=lambda cells: (widths[len(cells)], sum(map(is_number, cells))), default=[])

    options = [
        _Candidate(index, mark, cells, known(_headings(cells)))
        for mark, top in tops.items()
        for index, cells in enumerate(top)
        if not all(is_number(cell) for cell in cells)
    ]
    # A line with the rows' delimiter and width beats a title that happens to name more quantities.
    square = [
        item for item in options if item.known > 1 and item.delimiter == delimiter and len(item.cells) == len(sample)
    ]
    best = max(square or options, key=lambda item: (item.known, item.delimiter == delimiter, -item.index), default=None)
    if best and best.known:
        covers_rows = not sample or (best.delimiter == delimiter and len(best.cells) >= len(sample))
        if best.known > 1 or covers_rows:
            return Sheet(path, lines, best.delimiter, best.index + 1, _headings(best.cells), sample)
    first = next((index for index in numeric[delimiter] if len(tops[delimiter][index]) == len(sample)), 0)
    for index in reversed(range(first)):
        cells = tops[delimiter][index]
        if len(cells) == len(sample) and sum(map(bool, cells)) > 1 and not any(map(is_number, cells)):
            return Sheet(path, lines, delimiter, index + 1, _headings(cells), sample)
    return Sheet(path, lines, delimiter, first, [], sample)


def _has_numbers(cells: list[str]) -> bool:
    return sum(map(is_number, cells)) >= 2


def _top_cells(path: Path, line: str, index: int, delimiter: str) -> list[str]:
    """The cells of a line that may be the header. A comment sign is no cell, and nor is the `[m]` of `x [m] y [m]`."""
    if delimiter == " ":
        line = re.sub(r" +(?=[\[(])", "", line.lstrip("#% "))
    return next((cells for _, cells in _split(path, [line], delimiter, index)), [])


def _split(path: Path, lines: list[str], delimiter: str, before: int) -> Iterator[tuple[int, list[str]]]:
    spaced = (line.strip() for line in lines) if delimiter == " " else lines
    reader = csv.reader(spaced, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield before + reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {before + reader.line_num}: not valid CSV: {error}") from None


def _headings(cells: list[str]) -> list[str]:
    """The cells in lower case, without padding, a comment sign, or the quote that stops a spreadsheet running them."""
    return [cell.strip().lstrip("#%'").strip().lower() for cell in cells]
