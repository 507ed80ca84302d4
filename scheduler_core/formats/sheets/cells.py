"""A sheet as a grid of cells, whatever file it came from or goes to."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from scheduler_core.errors import InputError, Mistake
from scheduler_core.model.limits import MOST_SHEET_CELLS


class ErrorCell(NamedTuple):
    """A cell that holds no value, such as #REF!."""

    cause: str


Cell = str | int | float | bool | datetime | date | time | timedelta | ErrorCell | None


@dataclass
class Sheet:
    name: str
    label: str
    """What messages call it."""
    rows: list[tuple[int, list[Cell]]] = field(default_factory=list)
    """Those that are not empty, each with its number from 1."""
    delimiter: str | None = None
    """Of a CSV file."""

    def place(self, row: int, column: int | None = None) -> str:
        parts = [self.label, f"row {row}", "" if column is None else f"column {column_letters(column)}"]
        return ", ".join(filter(None, parts))


class CellBudget:
    """Counts cells as they are read, so that a file past the limit is refused before it fills memory."""

    def __init__(self) -> None:
        self._left = MOST_SHEET_CELLS

    def spend(self, cells: int, sheet: Sheet) -> None:
        self._left -= cells
        if self._left < 0:
            raise InputError(
                [Mistake(f"has more cells than the limit of {MOST_SHEET_CELLS:,}", place=sheet.label)]
            )

    def add(self, sheet: Sheet, number: int, cells: Iterable[Cell]) -> None:
        row = [None if isinstance(cell, str) and not trimmed(cell) else cell for cell in cells]
        self.spend(len(row) or 1, sheet)
        if any(cell is not None for cell in row):
            sheet.rows.append((number, row))


@dataclass
class OutputSheet:
    """A sheet to be written."""

    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    hints: Sequence[str] = ()
    """A line above the header that explains each column."""


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"


def trimmed(text: str) -> str:
    return text.strip().strip(_INVISIBLE).strip()


def folded(text: str) -> str:
    """Alike for spellings that people take for the same."""
    return " ".join(unicodedata.normalize("NFKC", trimmed(text)).casefold().replace("’", "'").split())


def heading(text: object) -> str:
    """A header or a sheet's name, as a field's name is spelt: 'Max lectures (each)' is max_lectures."""
    return re.sub(r"[\W_]+", "_", re.sub(r"(?<=\w)\s*\(.*\)", "", folded(str(text)[:200]))).strip("_")
