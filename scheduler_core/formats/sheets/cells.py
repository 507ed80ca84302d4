"""A sheet as a grid of cells, whatever file it came from or goes to."""

import re
import unicodedata
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from scheduler_core.errors import InputError, Mistake
from scheduler_core.model.limits import MOST_SHEET_CELLS


class ErrorCell(NamedTuple):
    """A cell that holds no value, such as #REF!."""

    cause: str


Cell = str | int | float | bool | datetime | date | time | timedelta | ErrorCell | None


class Merge(NamedTuple):
    """Cells that were merged into one, and what that holds. Rows count from 1, and columns from 0."""

    rows: range
    columns: range
    cell: Cell


@dataclass
class Sheet:
    """A sheet as it was read."""

    name: str
    label: str
    """What messages call it."""
    rows: list[tuple[int, list[Cell]]] = field(default_factory=list)
    """Those that are not empty, each with its number from 1."""
    delimiter: str | None = None
    """Of a CSV file."""
    merges: dict[int, list[Merge]] = field(default_factory=dict)
    """By row, those that reach into it."""
    hidden: set[int] = field(default_factory=set)
    struck: dict[int, list[int]] = field(default_factory=dict)
    """By row, the columns in which text is struck out."""

    def place(self, row: int, column: int | None = None) -> str:
        """A row or a cell as messages name it. Columns count from 0."""
        parts = [self.label, f"row {row}", "" if column is None else f"column {column_letters(column)}"]
        return ", ".join(filter(None, parts))


class CellBudget:
    """Counts cells as they are read, so that a file past the limit is refused before it fills memory."""

    def __init__(self) -> None:
        self._left = MOST_SHEET_CELLS

    def spend(self, cells: int, sheet: Sheet) -> None:
        """Count so many cells. Raises InputError past the limit."""
        self._left -= cells
        if self._left < 0:
            raise InputError(
                [Mistake(f"has more cells than the limit of {MOST_SHEET_CELLS:,}", place=sheet.label)]
            )

    def add(self, sheet: Sheet, number: int, cells: Iterable[Cell]) -> None:
        """Count a row, and add it to the sheet unless it is empty."""
        row = [None if isinstance(cell, str) and not trimmed(cell) else cell for cell in cells]
        self.spend(len(row) or 1, sheet)
        if any(cell is not None for cell in row):
            sheet.rows.append((number, row))

    def merge(self, sheet: Sheet, rows: range, columns: range) -> None:
        """Count merged cells and add them to a sheet, all of whose rows have been read."""
        first, end = (bisect_left(sheet.rows, n, key=lambda row: row[0]) for n in (rows.start, rows.stop))
        if first >= end or not columns or sheet.rows[first][0] != rows.start:
            return
        cells = sheet.rows[first][1]
        if columns.start < len(cells) and cells[columns.start] is not None:
            self.spend((end - first) * len(columns), sheet)
            merge = Merge(rows, columns, cells[columns.start])
            for number, _ in sheet.rows[first:end]:
                sheet.merges.setdefault(number, []).append(merge)


@dataclass
class OutputSheet:
    """A sheet to be written."""

    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    hints: Sequence[str] = ()
    """A line above the header that explains each column."""
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By column, what a drop-down list offers."""


def column_letters(column: int) -> str:
    """A spreadsheet's name for a column: 0 is A, and 26 is AA."""
    leading, last = divmod(column, 26)
    return (column_letters(leading - 1) if leading else "") + chr(ord("A") + last)


def located(place: str) -> tuple[str, int, int | None]:
    """The label, row and column of what `Sheet.place` gave. The row of a whole sheet is 0."""
    if not (found := re.fullmatch(r"(?:(.*), )?row (\d+)(?:, column ([A-Z]+))?", place, re.DOTALL)):
        return place, 0, None
    column = sum(26**n * (ord(letter) - ord("@")) for n, letter in enumerate(reversed(found[3] or "")))
    return found[1] or "", int(found[2]), column - 1 if column else None


_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"


def trimmed(text: str) -> str:
    """The text without white space or invisible marks at either end."""
    return text.strip().strip(_INVISIBLE).strip()


def folded(text: str) -> str:
    """A key for comparing text, alike for spellings that people take for the same."""
    return " ".join(unicodedata.normalize("NFKC", trimmed(text)).casefold().replace("’", "'").split())


def heading(text: object) -> str:
    """A header or a sheet's name, as a field's name is spelt: 'Max lectures (each)' is max_lectures."""
    words = re.sub(r"(?<=\w)\s*\(.*\)", "", folded(str(text)[:200]))
    return re.sub(r"[\W_]+", "_", words).strip("_")
