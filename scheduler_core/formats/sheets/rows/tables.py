"""A sheet as records, by what its mapping says. Every mistake and assumption is tied to its cell."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import groupby
from typing import Any, TypeVar

from scheduler_core.errors import Mistake
from scheduler_core.formats.notes import assume, warn
from scheduler_core.formats.sheets.cells import Cell, Merge, Sheet, column_letters
from scheduler_core.formats.sheets.mapping import ColumnMap, SheetMap
from scheduler_core.formats.sheets.names import Names, Remark
from scheduler_core.formats.sheets.quoting import without_addresses
from scheduler_core.formats.sheets.values import Locale
from scheduler_core.model.fields import FIELDS
from scheduler_core.wording import listed, quoted

T = TypeVar("T")

MAX_MISTAKES = 1_000
_MAX_NAMED = 40
_MAX_EXAMPLES = 8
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
    return f"row{'s' * (len(rows) > 1)} {listed(names, _MAX_NAMED)}"


class Table:
    """A sheet with known columns. Iterating gives its records."""

    def __init__(self, sheet: Sheet, mapped: SheetMap, mistakes: list[Mistake]) -> None:
        """Faults are added to `mistakes`."""
        self.sheet, self.mapped, self._mistakes = sheet, mapped, mistakes
        self.columns: dict[str, ColumnMap] = {}
        """By field. Of several for one field, the later ones are called `minutes 7` and so on."""
        for column in mapped.columns:
            if column.field:
                key = f"{column.field} {column.position}" if column.field in self.columns else column.field
                self.columns[key] = column
        self._remarks: dict[Remark, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))

    @cached_property
    def records(self) -> list["Record"]:
        """Its rows that hold something in one of its columns."""
        last, used = max(self.mapped.header_rows, default=0), [c.position for c in self.columns.values()]
        return [
            Record(self, number, cells)
            for number, cells in self.sheet.rows
            if number > last
            and number not in self.mapped.passed_rows
            and any(n < len(cells) and cells[n] is not None for n in used)
        ]

    def __iter__(self) -> Iterator["Record"]:
        return iter(self.records)

    @cached_property
    def locale(self) -> Locale:
        cells = (cell for record in self for key, cell in record.cells.items() if key in _MEASURES)
        return Locale(cells, self.sheet.delimiter)

    def is_filled(self, key: str) -> bool:
        """Whether the sheet has this column, with something in it."""
        return key in self.columns and any(key in record.cells for record in self)

    def keys(self, field: str) -> list[str]:
        """What a column that may be there several times is called, each time."""
        return [key for key, column in self.columns.items() if column.field == field]

    def fault(self, cause: str, row: int, column: int | None = None) -> None:
        """Record a mistake at a row or a cell."""
        if len(self._mistakes) < MAX_MISTAKES:
            self._mistakes.append(Mistake(cause, place=self.sheet.place(row, column)))

    def assume(self, code: str, message: str, rows: Iterable[int] = ()) -> None:
        """State a guess about this sheet."""
        assume(code, without_addresses(message), place=self.sheet.label, rows=tuple(map(str, rows)))

    def remark(self, remark: Remark, row: int) -> None:
        """Record a guess about a row, to be stated with the others of its kind."""
        self._remarks[remark._replace(example="")][remark.example].append(row)

    def state_remarks(self, records: Iterable["Record"]) -> None:
        """State them all, and name those of the `records` that their user may think are gone."""
        for (code, message, _, is_certain), examples in self._remarks.items():
            rows = sorted({row for own in examples.values() for row in own})
            cases = [
                f"{text} ({rows_named(own)})" if text else rows_named(own) for text, own in examples.items()
            ]
            said = (message if "{}" in message else "{}: " + message).replace(
                "{}", listed(cases, _MAX_EXAMPLES), 1
            )
            (warn if is_certain else assume)(
                code, without_addresses(said), place=self.sheet.label, rows=tuple(map(str, rows))
            )
        hidden, struck, cells = [], [], []
        used = {column.position for column in self.columns.values()}
        naming = {self.columns[key].position for key in ("id", "title") if key in self.columns}
        for record in records:
            marked = used.intersection(self.sheet.struck.get(record.row, ()))
            hidden += [record] if record.row in self.sheet.hidden else []
            if marked & (naming or {min(used)}):
                struck.append(record)
            else:
                cells += [f"row {record.row}, column {column_letters(n)}" for n in sorted(marked)]
        for how, some in (("hidden", hidden), ("struck out", struck)):
            if some:
                names = [quoted(name) for r in some if (name := r.cells.get("title", r.cells.get("id")))]
                said = rows_named(r.row for r in some) + (f" ({listed(names)})" if names else "")
                self.assume("still-read", f"{how}, but still read: {said}; delete a row to leave it out")
        if cells:
            where = "; ".join(cells[:_MAX_NAMED])
            self.assume("still-read", f"struck out, but still read: text in {where}; delete what is void")

    def warn(self, code: str, message: str) -> None:
        """State what is certain about this sheet, and still worth knowing."""
        warn(code, without_addresses(message), place=self.sheet.label)


class Record:
    """One row of a table: its filled cells, by column. A merged cell counts in each of its rows."""

    def __init__(self, table: Table, row: int, cells: list[Cell]) -> None:
        self.table, self.row, self._own = table, row, cells
        self._merges: dict[int, Merge] = {n: m for m in table.sheet.merges.get(row, ()) for n in m.columns}
        self.cells: dict[str, Cell] = {
            key: cell
            for key, column in table.columns.items()
            if (cell := self.at(column.position)) is not None
            and self._origin(column.position)[1] == column.position
        }
        self.faults = 0
        """How many mistakes have been recorded in it."""

    def at(self, position: int) -> Cell:
        """What it shows at a position, under any header."""
        if (passed := self.table.mapped.passed_cells) and self._origin(position) in passed:
            return None
        if merge := self._merges.get(position):
            return merge.cell
        return self._own[position] if position < len(self._own) else None

    def _origin(self, column: str | int) -> tuple[int, int | None]:
        known = self.table.columns
        position = column if isinstance(column, int) else known[column].position if column in known else None
        merge = None if position is None else self._merges.get(position)
        return (merge.rows.start, merge.columns.start) if merge else (self.row, position)

    def place(self, column: str) -> str:
        """Its cell in this column as messages name it; the row, if there is no such column."""
        return self.table.sheet.place(*self._origin(column))

    def fault(self, column: str | int, cause: str) -> None:
        """Record a mistake at its cell in this column, or at this position."""
        self.faults += 1
        self.table.fault(cause, *self._origin(column))

    def assume(self, code: str, message: str, example: str = "") -> None:
        """Record a guess about it. `message` has `{}` where the examples go."""
        self.table.remark(Remark(code, message, example), self.row)

    def read(self, column: str, reader: Callable[[Cell], T]) -> T | None:
        """What `reader` makes of a cell. None for an empty one, and for a faulty one, which is recorded."""
        try:
            return reader(self.cells[column]) if column in self.cells else None
        except ValueError as error:
            self.fault(column, str(error))
            return None

    def ids(self, column: str, names: Names, **how: Any) -> list[str] | None:
        """The ids that a cell lists. None if it restricts nothing. `how` is for `names.read`."""
        faults: list[str] = []
        found = self.read(column, lambda cell: names.read(cell, faults, **how))
        self.report(column, faults, names.remarks)
        names.remarks.clear()
        return found

    def report(self, column: str | int, faults: Iterable[str], remarks: Iterable[Remark]) -> None:
        """Record what came of reading a cell."""
        for cause in faults:
            self.fault(column, cause)
        for remark in remarks:
            self.table.remark(remark, self.row)
