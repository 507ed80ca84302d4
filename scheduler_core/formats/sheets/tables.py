"""A sheet read by its header: records, with every mistake tied to its cell."""

import difflib
import re
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from scheduler_core.errors import Mistake
from scheduler_core.formats.notes import note
from scheduler_core.formats.sheets.cells import Cell, Sheet, heading, trimmed
from scheduler_core.formats.sheets.columns import Column
from scheduler_core.formats.sheets.names import Names
from scheduler_core.formats.sheets.quoting import FENCE, TOTAL
from scheduler_core.formats.sheets.values import Locale
from scheduler_core.wording import listed, quoted

T = TypeVar("T")

ROWS_SEARCHED = 30
_MOST_MISTAKES = 1_000
NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "description")
_FIGURE = re.compile(r"[-+\d.,' \xa0]+|=.*")
_MEASURES = ("capacity", "max_lectures", "audience", "length", "cost", "value", "date", "start", "end")


def headings(columns: Sequence[Column]) -> list[str]:
    return [word for column in columns for word in (column.name, *column.aliases)]


class Table:
    def __init__(self, sheet: Sheet, columns: Sequence[Column], mistakes: list[Mistake]) -> None:
        """The header is the row that names most columns. Whatever stands above it is a title."""
        self.sheet, self._mistakes = sheet, mistakes
        self.columns: dict[str, int] = {}
        self.header_row, self._header, self._body = 0, list[str](), sheet.rows
        best = 0
        for position, (number, cells) in enumerate(sheet.rows[:ROWS_SEARCHED]):
            words = ["" if cell is None else heading(cell) for cell in cells]
            found = _positions(words, columns)
            # Its own names count more, or a title such as "Room" could pass for a header.
            if (score := len(found) + sum(name in words for name in found)) > best:
                best, self.columns, self._header = score, found, words
                self.header_row, self._body, self._written = number, sheet.rows[position + 1 :], cells
        if self.columns:
            self._judge_other_columns(columns)
        measures = [self.columns[name] for name in _MEASURES if name in self.columns]
        self.locale = Locale(
            (cells[n] for _, cells in self._body for n in measures if n < len(cells)), sheet.delimiter
        )

    def _judge_other_columns(self, columns: Sequence[Column]) -> None:
        """A column of notes is welcome; a mistyped one, passed over, would drop a rule."""
        absent = {
            word: column.name
            for column in columns
            if column.name not in self.columns
            for word in headings([column])
        }
        passed_over = []
        for position, word in enumerate(self._header):
            if not word or position in self.columns.values() or word in NOTES:
                continue
            written = quoted(str(self._written[position]).strip())
            if self._header.index(word) in self.columns.values():
                self.fault(f"the column {written} is there twice", self.header_row, position)
            elif near := difflib.get_close_matches(word, absent, 1, 0.8):
                self.fault(
                    f"unknown column {written}; did you mean {absent[near[0]]!r}?", self.header_row, position
                )
            else:
                passed_over.append(written)
        if passed_over:
            note(f"{self.sheet.label}: taken as notes and not used: {listed(passed_over)}".removeprefix(": "))

    def fault(self, cause: str, row: int, column: int | None = None) -> None:
        if len(self._mistakes) < _MOST_MISTAKES:
            self._mistakes.append(Mistake(cause, place=self.sheet.place(row, column)))

    def _without_totals(self) -> Iterator[tuple[int, list[Cell]]]:
        """The body without rules, fences and sums, each of which would else be one more room or person."""
        rows = [row for row in self._body if not all(FENCE.fullmatch(text) for text in self._texts(row[1]))]
        for number, cells in rows:
            label, *others = self._texts(cells)
            if not TOTAL.fullmatch(label) or not all(map(_FIGURE.fullmatch, others)):
                yield number, cells
            elif number == rows[-1][0]:
                note(f"{self.sheet.place(number)}: taken as a total and not used")
            else:
                self.fault(
                    f'looks like a total; delete the row, or write "{label}" in quotation marks', number
                )

    def _texts(self, cells: list[Cell]) -> Iterator[str]:
        """Those outside the columns of notes; any cell that is no text stands as a figure."""
        for n, cell in enumerate(cells):
            if cell is not None and (n >= len(self._header) or n in self.columns.values()):
                yield trimmed(cell) if isinstance(cell, str) else "0"

    def __iter__(self) -> Iterator["Record"]:
        for number, cells in self._without_totals():
            values = {
                name: cells[n] for name, n in self.columns.items() if n < len(cells) and cells[n] is not None
            }
            first = next(iter(self.columns.values()), 0)
            if (
                len(values) == len(self.columns) > 1
                and cells[first] == self._written[first]
                and cells == self._written
            ):
                continue  # the header again, at the top of another page
            if self.sheet.delimiter and any(cell is not None for cell in cells[len(self._header) :]):
                cause = (
                    f"has more cells than the header; put a cell that holds '{self.sheet.delimiter}' in "
                    "quotation marks"
                )
                self.fault(cause, number, len(self._header))
            if values:
                yield Record(self, number, values)


def _positions(words: list[str], columns: Sequence[Column]) -> dict[str, int]:
    found = {}
    for column in columns:
        if word := next((word for word in headings([column]) if word in words), None):
            found[column.name] = words.index(word)
    return found


class Record:
    def __init__(self, table: Table, row: int, cells: dict[str, Cell]) -> None:
        self.table, self.row, self.cells = table, row, cells

    def place(self, column: str) -> str:
        return self.table.sheet.place(self.row, self.table.columns.get(column))

    def fault(self, column: str, cause: str) -> None:
        self.table.fault(cause, self.row, self.table.columns.get(column))

    def read(self, column: str, reader: Callable[[Cell], T]) -> T | None:
        """None for an empty cell, and for a faulty one, which is noted."""
        try:
            return reader(self.cells[column]) if column in self.cells else None
        except ValueError as error:
            self.fault(column, str(error))
            return None

    def ids(self, column: str, names: Names) -> list[str] | None:
        faults: list[str] = []
        found = self.read(column, lambda cell: names.read(cell, faults))
        for cause in faults:
            self.fault(column, cause)
        return found
