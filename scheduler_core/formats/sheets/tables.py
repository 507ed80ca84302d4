"""A sheet read by its header: records, with every mistake tied to its cell."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import groupby
from typing import TypeVar

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.notes import warn
from scheduler_core.formats.sheets.cells import Cell, Merge, Sheet, column_letters, heading, trimmed
from scheduler_core.formats.sheets.columns import Column, headings
from scheduler_core.formats.sheets.headers import ROWS_SEARCHED as ROWS_SEARCHED
from scheduler_core.formats.sheets.headers import Header, find_header, is_clerical
from scheduler_core.formats.sheets.meanings import UNUSED, Meanings, flag
from scheduler_core.formats.sheets.names import Names
from scheduler_core.formats.sheets.quoting import FENCE, TOTAL, without_addresses
from scheduler_core.formats.sheets.typos import nearest
from scheduler_core.formats.sheets.values import Locale
from scheduler_core.model.fields import FIELDS
from scheduler_core.model.limits import MOST_ITEMS
from scheduler_core.wording import counted, listed, quoted

T = TypeVar("T")

_MOST_MISTAKES = 1_000
_MOST_NAMED = 40
_MOST_COLUMNS = MOST_ITEMS["slots"] + 100
"""Enough for a grid of marks with a column for each slot."""
NOTES = ("note", UNUSED, "comment", "comments", "remark", "remarks", "description")
_FIGURE = re.compile(r"[-+\d.,' \xa0]+|=.*")
_MEASURES = {"cost", "value", "date"} | {
    field.name
    for fields in FIELDS.values()
    for field in fields.values()
    if field.holds in ("count", "cost", "time")
}
"""The columns whose cells show how a sheet writes numbers and dates."""


def rows_named(numbers: Iterable[int]) -> str:
    """Rows as messages name them: `row 4`, `rows 2–5 and 9`."""
    rows = sorted(set(numbers))
    runs = [[row for _, row in run] for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0])]
    names = [name for run in runs for name in ([f"{run[0]}–{run[-1]}"] if len(run) > 2 else map(str, run))]
    return f"row{'s' * (len(rows) > 1)} {listed(names, _MOST_NAMED)}"


class Table:
    """A sheet with known columns. Iterating gives its records; what stands above the header is a title."""

    def __init__(
        self,
        sheet: Sheet,
        columns: Sequence[Column],
        mistakes: list[Mistake],
        meanings: Meanings | None = None,
        found: tuple[int, Header] | None = None,
    ) -> None:
        """Faults are added to `mistakes`. `found` is as from `find_header`, if that is known.

        With `meanings`, the caller may give more columns a use, and must then call `judge_columns`.
        """
        self.sheet, self._known, self._mistakes = sheet, columns, mistakes
        self.meanings = meanings or Meanings()
        position, self.header = found or find_header(sheet, columns, self.meanings)
        self.columns = self.header.columns
        self.header_row, self._written = sheet.rows[position] if self.columns else (0, [])
        if len(self._written) - self._written.count(None) > _MOST_COLUMNS:
            cause = f"has more columns than the limit of {_MOST_COLUMNS:,}"
            raise InputError([Mistake(cause, place=sheet.place(self.header_row))])
        self._above = sheet.rows[position - 1][0] if position else 0
        self._body = sheet.rows[position + 1 :] if self.columns else sheet.rows
        self._below: list[Cell] = []
        # A header that is merged down over two rows ends with the second.
        if self._body and any(self._body[0][0] in m.rows for m in sheet.merges.get(self.header_row, ())):
            (_, self._below), *self._body = self._body
        self.width = max((len(cells) for _, cells in self._body), default=0)
        self.settled: set[int] = set()
        """The positions outside `columns` that have had their use, or their own message."""
        self.marked: set[int] = set()
        """Those of them that belong to a grid of marks."""
        self.vacant: dict[str, list[int]] = {}
        """The dates and hours in which no slot lies, with their rows."""
        measures = (cell for name in _MEASURES for cell in self.cells_under(name))
        self.locale = Locale(measures, sheet.delimiter)
        if meanings is None:
            self.judge_columns()

    def cells_at(self, position: int | None) -> Iterator[Cell]:
        """The filled cells of the column at a position."""
        if position is not None and position < self.width:
            yield from (
                cells[position]
                for _, cells in self._body
                if position < len(cells) and cells[position] is not None
            )

    def cells_under(self, column: str) -> Iterator[Cell]:
        """The filled cells of a column; none if the sheet lacks it."""
        return self.cells_at(self.columns.get(column))

    def is_filled(self, column: str) -> bool:
        """Whether the sheet has this column, with something in it."""
        return next(self.cells_under(column), None) is not None

    def headed(self, column: str) -> str | None:
        """Which of a column's names the sheet uses."""
        return self.header.words[self.columns[column]] if column in self.columns else None

    def written(self, column: str) -> str:
        """A column's header as it stands in the sheet."""
        return self.header.texts[self.columns[column]]

    def keys(self, column: str) -> list[str]:
        """What a column that may be there several times is called, each time."""
        return [key for key in self.columns if key.partition(" ")[0] == column]

    def headings_by_position(self) -> dict[int, list[Cell]]:
        """Each column's header, after what is merged across it from above, and before its second row."""
        found: dict[int, list[Cell]] = {}
        for merge in self.sheet.merges.get(self._above, ()):
            found |= {n: [merge.cell] for n in merge.columns if merge.columns.start}  # else it is a title
        own = dict(enumerate(self._written))
        for merge in self.sheet.merges.get(self.header_row, ()):
            own |= dict.fromkeys(merge.columns, merge.cell)
        for n, cell in (*own.items(), *enumerate(self._below)):
            if cell is not None and cell not in found.get(n, ()):
                found.setdefault(n, []).append(cell)
        return found

    def used(self) -> list[str]:
        """The filled columns that were read, each with its header if that is not its name."""
        names = []
        for key, position in sorted(self.columns.items(), key=lambda column: column[1]):
            if self.is_filled(key) and position < len(self.header.texts):
                name, text = key.partition(" ")[0], self.header.texts[position]
                names.append(name if heading(text) in (name, "") else f"{quoted(text)} as {name}")
        return names + [f"{counted(len(self.marked), 'column')} of marks"] * bool(self.marked)

    def claim(self, column: str, position: int) -> None:
        """Read the cells at a position as this column, also in the records that have been made."""
        key = self.header.guess(column, position)
        for record in self.records:
            if (cell := record.at(position)) is not None:
                record.cells[key] = cell

    def release(self, column: str) -> int:
        """Stop reading a column. Returns its position."""
        for record in vars(self).get("records", ()):
            record.cells.pop(column, None)
        return self.columns.pop(column)

    def note(self, message: str) -> None:
        """Tell the user something about this sheet."""
        warn("sheet", without_addresses(f"{self.sheet.label}: {message}" if self.sheet.label else message))

    def fault(self, cause: str, row: int, column: int | None = None) -> None:
        """Record a mistake at a row or a cell."""
        if len(self._mistakes) < _MOST_MISTAKES:
            self._mistakes.append(Mistake(cause, place=self.sheet.place(row, column)))

    def judge_columns(self, version: int = 1, *, is_export: bool = False) -> None:
        """A column of notes is welcome; a mistyped one, passed over, would drop a rule.

        `version` is the format version that the file declares. An export has no slips in its header.
        """
        absent = {
            word: column
            for column in self._known
            if column.name not in self.columns and (column.hint or not column.phrases)
            for word in headings([column])
        }
        header, passed_over = self.header, {}
        used = {header.words[n] for n in self.columns.values()}
        for position in sorted({*header.others(), *header.given} - {*self.columns.values(), *self.settled}):
            word, text = header.words[position], header.texts[position]
            if not word or word in NOTES or (is_clerical(text) and (is_export or word in used)):
                continue
            if word in used or position in header.given:
                self.fault(f"the column {quoted(text)} is there twice", self.header_row, position)
            elif word in absent or not (near := nearest(word, absent)):
                passed_over[quoted(text)] = text
            elif (meant := absent[near]).version > version or is_export:
                passed_over[f"{quoted(text)} (did you mean {meant.name!r}?)"] = text
            else:
                cause = (
                    f"unknown column {quoted(text)}; did you mean {meant.name!r}? {flag(text, meant.name)}"
                )
                self.fault(f"{cause} says so", self.header_row, position)
        if passed_over:
            example = flag(min(passed_over.values(), key=lambda text: (is_clerical(text), len(text))), "…")
            self.note(
                f"taken as notes and not used: {listed(list(passed_over), 12)}; {example} gives a meaning"
            )
        if not is_export:
            self._note_former_notes(version)

    def _note_former_notes(self, version: int) -> None:
        limiting = ("lecturers", "co_lecturers", "slots", "available", "unavailable") if version == 1 else ()
        for name in limiting:
            for key in self.keys(name)[:_MOST_NAMED]:
                if self.columns[key] in self.header.guessed and self.is_filled(key):
                    text = self.written(key)
                    self.note(
                        f"used in planning: {quoted(text)} as {name}; {flag(text, UNUSED)} leaves it out"
                    )
        newer = [
            column
            for column in self._known
            if column.version > version
            and self.is_filled(column.name)
            and self.columns[column.name] not in self.header.given | self.header.guessed
        ]
        if newer:
            self.note(
                f"used in planning: {listed([repr(column.name) for column in newer], 10)}; rename a column "
                f"that only holds notes (version {max(column.version for column in newer)} in Settings "
                "ends this message)"
            )

    def note_rows(self, records: Iterable["Record"]) -> None:
        """Name those of the rows that were read which their user may think are gone, and dates in vain."""
        hidden, struck, cells = [], [], []
        used = {*self.columns.values(), *self.marked}
        for record in records:
            marked = used.intersection(self.sheet.struck.get(record.row, ()))
            if record.row in self.sheet.hidden:
                hidden.append(record)
            if marked & {self.columns.get("id", min(used)), self.columns.get("title")}:
                struck.append(record)
            else:
                cells += [f"row {record.row}, column {column_letters(n)}" for n in sorted(marked)]
        for how, some in (("hidden", hidden), ("struck out", struck)):
            if some:
                names = [quoted(name) for r in some if (name := r.cells.get("title", r.cells.get("id")))]
                rows = rows_named(r.row for r in some) + (f" ({listed(names)})" if names else "")
                self.note(f"{how}, but still read: {rows}; delete a row to leave it out")
        if cells:
            self.note(
                f"struck out, but still read: text in {'; '.join(cells[:_MOST_NAMED])}; delete what is void"
            )
        if self.vacant:
            phrases = [f"{quoted(text)} ({rows_named(rows)})" for text, rows in self.vacant.items()]
            self.note(f"no slot lies in {listed(phrases, joiner='or')}")

    def _without_totals(self) -> Iterator[tuple[int, list[Cell]]]:
        """The body without ruled lines, fences and sums, each of which would else be a room or person."""
        rows = [row for row in self._body if not all(FENCE.fullmatch(text) for text in self._texts(row[1]))]
        for number, cells in rows:
            label, *others = self._texts(cells)
            if not TOTAL.fullmatch(label) or not all(map(_FIGURE.fullmatch, others)):
                yield number, cells
            elif number == rows[-1][0]:
                warn("sheet", f"{self.sheet.place(number)}: taken as a total and not used")
            else:
                self.fault(
                    f'looks like a total; delete the row, or write "{label}" in quotation marks', number
                )

    def _texts(self, cells: list[Cell]) -> Iterator[str]:
        """Those outside the columns of notes; any cell that is no text stands as a figure."""
        used = set(self.columns.values())
        for n, cell in enumerate(cells):
            if cell is not None and (n >= len(self._written) or n in used):
                yield trimmed(cell) if isinstance(cell, str) else "0"

    @cached_property
    def records(self) -> list["Record"]:
        """Its rows that hold something in one of its columns."""
        records, banners, used = [], [], set(self.columns.values())
        for number, cells in self._without_totals():
            if len(self.columns) > 1 and cells == self._written:
                continue  # the header again, at the top of another page
            if len(used) > 1 and any(
                all(n in m.columns for n in used) for m in self.sheet.merges.get(number, ())
            ):
                banners.append(number)
                continue
            if self.sheet.delimiter and any(cell is not None for cell in cells[len(self._written) :]):
                cause = (
                    f"has more cells than the header; put a cell that holds '{self.sheet.delimiter}' in "
                    "quotation marks"
                )
                self.fault(cause, number, len(self._written))
            if any(n < len(cells) and cells[n] is not None for n in used):
                records.append(Record(self, number, cells))
        if banners:
            self.note(f"merged across the columns, so taken as a heading and not used: {rows_named(banners)}")
        return records

    def __iter__(self) -> Iterator["Record"]:
        return iter(self.records)


class Record:
    """One row of a table: its filled cells, by column. A merged cell counts in each of its rows."""

    def __init__(self, table: Table, row: int, cells: list[Cell]) -> None:
        self.table, self.row, self._own = table, row, cells
        self._merges: dict[int, Merge] = {n: m for m in table.sheet.merges.get(row, ()) for n in m.columns}
        self.cells: dict[str, Cell] = {
            name: cell
            for name, n in table.columns.items()
            if self._origin(n)[1] == n and (cell := self.at(n)) is not None
        }
        self.faults = 0
        """How many mistakes have been recorded in it."""

    def at(self, position: int) -> Cell:
        """What it shows at a position, under any header."""
        if merge := self._merges.get(position):
            return merge.cell
        return self._own[position] if position < len(self._own) else None

    def _origin(self, position: int | None) -> tuple[int, int | None]:
        merge = None if position is None else self._merges.get(position)
        return (merge.rows.start, merge.columns.start) if merge else (self.row, position)

    def place(self, column: str) -> str:
        """Its cell in this column as messages name it; the row, if there is no such column."""
        return self.table.sheet.place(*self._origin(self.table.columns.get(column)))

    def fault(self, column: str | int, cause: str) -> None:
        """Record a mistake at its cell in this column, or at this position."""
        self.faults += 1
        self.table.fault(
            cause, *self._origin(column if isinstance(column, int) else self.table.columns.get(column))
        )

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
        for text in names.vacant:
            self.table.vacant.setdefault(text, []).append(self.row)
        names.vacant.clear()
        return found
