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
from scheduler_core.model.fields import FIELDS
from scheduler_core.wording import listed, quoted

T = TypeVar("T")

ROWS_SEARCHED = 30
_MOST_MISTAKES = 1_000
NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "description")
_FIGURE = re.compile(r"[-+\d.,' \xa0]+|=.*")
_MEASURES = {"cost", "value", "date"} | {
    field.name
    for fields in FIELDS.values()
    for field in fields.values()
    if field.holds in ("count", "cost", "time")
}
"""The columns whose cells show how a sheet writes numbers and dates."""


def headings(columns: Sequence[Column]) -> list[str]:
    """Every word that may head one of these columns."""
    return [word for column in columns for word in (column.name, *column.aliases)]


def find_header(sheet: Sheet, columns: Sequence[Column]) -> tuple[int, dict[str, int]]:
    """The position among a sheet's rows of the one that names most columns, and where each of them is."""
    best_score, best = 0, (0, dict[str, int]())
    for position, (_, cells) in enumerate(sheet.rows[:ROWS_SEARCHED]):
        words = _words(cells)
        found = _positions(words, columns)
        # Its own names count more, or a title such as "Room" could pass for a header.
        score = len(found) + sum(name in words for name in found)
        if score > best_score:
            best_score, best = score, (position, found)
    return best


def _words(cells: list[Cell]) -> list[str]:
    return ["" if cell is None else heading(cell) for cell in cells]


class Table:
    """A sheet with known columns. Iterating gives its records; what stands above the header is a title."""

    def __init__(
        self, sheet: Sheet, columns: Sequence[Column], mistakes: list[Mistake], version: int = 1
    ) -> None:
        """Faults are added to `mistakes`. `version` is the format version that the file declares."""
        self.sheet, self._mistakes = sheet, mistakes
        position, self.columns = find_header(sheet, columns)
        self.header_row, self._written = sheet.rows[position] if self.columns else (0, [])
        self._header = _words(self._written)
        self._body = sheet.rows[position + 1 :] if self.columns else sheet.rows
        self._judge_other_columns(columns, version)
        self._note_former_notes(columns, version)
        measures = (cell for name in _MEASURES for cell in self.cells_under(name))
        self.locale = Locale(measures, sheet.delimiter)

    def cells_under(self, column: str) -> Iterator[Cell]:
        """The filled cells of a column; none if the sheet lacks it."""
        if (position := self.columns.get(column)) is not None:
            for _, cells in self._body:
                if position < len(cells) and cells[position] is not None:
                    yield cells[position]

    def is_filled(self, column: str) -> bool:
        """Whether the sheet has this column, with something in it."""
        return next(self.cells_under(column), None) is not None

    def headed(self, column: str) -> str | None:
        """Which of a column's names the sheet uses."""
        return self._header[self.columns[column]] if column in self.columns else None

    def note(self, message: str) -> None:
        """Tell the user something about this sheet."""
        note(f"{self.sheet.label}: {message}" if self.sheet.label else message)

    def _judge_other_columns(self, columns: Sequence[Column], version: int) -> None:
        """A column of notes is welcome; a mistyped one, passed over, would drop a rule."""
        absent = {
            word: column
            for column in columns
            if column.name not in self.columns
            for word in headings([column])
        }
        passed_over = []
        for position, word in enumerate(self._header):
            if not word or position in self.columns.values() or word in NOTES:
                continue
            written = quoted(str(self._written[position]).strip())
            near = difflib.get_close_matches(word, absent, 1, 0.8)
            if self._header.index(word) in self.columns.values():
                self.fault(f"the column {written} is there twice", self.header_row, position)
            elif not near:
                passed_over.append(written)
            elif (meant := absent[near[0]]).version > version:
                passed_over.append(f"{written} (did you mean {meant.name!r}?)")
            else:
                self.fault(
                    f"unknown column {written}; did you mean {meant.name!r}?", self.header_row, position
                )
        if passed_over:
            self.note(f"taken as notes and not used: {listed(passed_over)}")

    def _note_former_notes(self, columns: Sequence[Column], version: int) -> None:
        newer = [column for column in columns if column.version > version and self.is_filled(column.name)]
        if newer:
            self.note(
                f"used in planning: {listed([repr(column.name) for column in newer], 10)}; rename a column "
                f"that only holds notes (version {max(column.version for column in newer)} in Settings "
                "ends this message)"
            )

    def fault(self, cause: str, row: int, column: int | None = None) -> None:
        """Record a mistake at a row or a cell."""
        if len(self._mistakes) < _MOST_MISTAKES:
            self._mistakes.append(Mistake(cause, place=self.sheet.place(row, column)))

    def _without_totals(self) -> Iterator[tuple[int, list[Cell]]]:
        """The body without ruled lines, fences and sums, each of which would else be a room or person."""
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
            if len(self.columns) > 1 and cells == self._written:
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
    """One row of a table: its filled cells, by column."""

    def __init__(self, table: Table, row: int, cells: dict[str, Cell]) -> None:
        self.table, self.row, self.cells = table, row, cells
        self.faults = 0
        """How many mistakes have been recorded in it."""

    def place(self, column: str) -> str:
        """Its cell in this column as messages name it; the row, if there is no such column."""
        return self.table.sheet.place(self.row, self.table.columns.get(column))

    def fault(self, column: str, cause: str) -> None:
        """Record a mistake at its cell in this column."""
        self.faults += 1
        self.table.fault(cause, self.row, self.table.columns.get(column))

    def read(self, column: str, reader: Callable[[Cell], T]) -> T | None:
        """What `reader` makes of a cell. None for an empty one, and for a faulty one, which is recorded."""
        try:
            return reader(self.cells[column]) if column in self.cells else None
        except ValueError as error:
            self.fault(column, str(error))
            return None

    def ids(self, column: str, names: Names) -> list[str] | None:
        """The ids that a cell lists. None if it restricts nothing."""
        faults: list[str] = []
        found = self.read(column, lambda cell: names.read(cell, faults))
        for cause in faults:
            self.fault(column, cause)
        return found
