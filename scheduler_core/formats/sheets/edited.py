"""Reads a timetable back from a workbook or CSV file that someone may have edited.

A name that the instance does not know is passed on as it is: that is for the checker to report.
"""

from collections import defaultdict
from datetime import datetime, timedelta
from pathlib import Path

from scheduler_core.envelope import refuse_newer
from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.agenda import periods_of
from scheduler_core.formats.disk import read_bytes
from scheduler_core.formats.notes import note
from scheduler_core.formats.sheets.books import sheets_in
from scheduler_core.formats.sheets.columns import Column
from scheduler_core.formats.sheets.csv_files import parse_csv
from scheduler_core.formats.sheets.grid import Allowance, Cell, Sheet, folded, heading, trimmed
from scheduler_core.formats.sheets.names import Names
from scheduler_core.formats.sheets.quoting import read_items, read_text
from scheduler_core.formats.sheets.tables import Record, Table
from scheduler_core.formats.sheets.timetable import (
    CONTINUED,
    FINGERPRINT,
    GRID_CORNER,
    LIST_HEADER,
    fingerprint,
)
from scheduler_core.formats.sheets.values import as_text
from scheduler_core.formats.text import decode_saved
from scheduler_core.instance import Instance
from scheduler_core.limits import MOST_TEXT_FILE_BYTES
from scheduler_core.result import RESULT_VERSION, Placement, Result
from scheduler_core.wording import listed

_COLUMNS = [Column(name, "") for name in LIST_HEADER]


class _Reader:
    def __init__(self, instance: Instance | None) -> None:
        self.mistakes: list[Mistake] = []
        self._names = (
            {kind[:-1]: Names(kind[:-1], list(ids)) for kind, ids in instance.positions.items()}
            if instance
            else {}
        )
        periods = periods_of(instance.slots, instance.timezone) if instance else []
        self._starts = {period.id: period.start.replace(tzinfo=None) for period in periods if period.start}
        self._titled = defaultdict(list)
        for lecture in instance.lectures if instance else ():
            self._titled[folded(lecture.title or lecture.id)].append(lecture.id)

    def _known(self, kind: str, text: str) -> str:
        return (self._names[kind].find(text) if self._names else None) or text

    def listed(self, sheet: Sheet) -> list[Placement]:
        table = Table(sheet, _COLUMNS, self.mistakes)
        if missing := [repr(name) for name in Placement._fields if name not in table.columns]:
            raise InputError(
                [
                    Mistake(
                        f"is not a timetable: it has no column {listed(missing, joiner='or')}",
                        place=sheet.label,
                    )
                ]
            )
        rows, stale = [], []
        for record in table:
            if not record.cells.keys() & set(Placement._fields):
                continue
            ids = {kind: self._known(kind, record.read(kind, as_text) or "") for kind in Placement._fields}
            start = self._start(record)
            if not ids["slot"]:
                ids["slot"] = next((slot for slot, time in self._starts.items() if time == start), "")
            elif start and self._starts.get(ids["slot"], start) != start:
                stale.append(str(record.row))
            for kind in (kind for kind, name in ids.items() if not name):
                record.fault(kind, f"the {kind} is missing")
            rows.append(Placement(**ids))
        if stale:
            note(f"in row {listed(stale)}, the start is not the slot's; the slot counts")
        return rows

    @staticmethod
    def _start(record: Record) -> datetime | None:
        try:
            day, clock = record.table.habits.moment(record.cells.get("start"))
        except ValueError:
            return None  # it only repeats the slot
        return datetime.combine(day, datetime.min.time()) + (clock or timedelta()) if day else None

    def gridded(self, sheet: Sheet, givers: dict[str, str]) -> list[Placement] | None:
        """None if the sheet is no grid any more."""
        top = next(
            (n for n, (_, cells) in enumerate(sheet.rows) if heading(cells[0]) == GRID_CORNER[0]), None
        )
        if top is None:
            return None
        rooms, rows = sheet.rows[top][1], []
        corner = [n for n, name in enumerate(rooms[: len(GRID_CORNER)]) if heading(name) == GRID_CORNER[n]]
        for number, cells in sheet.rows[top + 1 :]:
            for column, cell in enumerate(cells[: len(rooms)]):
                if column in corner or cell in (None, CONTINUED) or cells[0] is None or rooms[column] is None:
                    continue
                try:
                    room, slot = (
                        self._known("room", as_text(rooms[column])),
                        self._known("slot", as_text(cells[0])),
                    )
                    rows.append(Placement(*self._grid_cell(cell, givers), room, slot))
                except ValueError as error:
                    self.mistakes.append(Mistake(str(error), place=sheet.place(number, column)))
        return rows

    def _grid_cell(self, cell: Cell, givers: dict[str, str]) -> tuple[str, str]:
        """Title, lecturer and [id], a line each; the title or the id alone will do."""
        lines = [
            line
            for line in map(trimmed, (cell if isinstance(cell, str) else as_text(cell)).split("\n"))
            if line
        ]
        if lines[-1].startswith("[") and lines[-1].endswith("]"):
            lecture = _line(lines.pop()[1:-1])
        else:
            namesakes = self._titled.get(folded(lines[0]), [])
            lecture = namesakes[0] if len(namesakes) == 1 else lines[0]
        lecture = self._known("lecture", lecture)
        return lecture, self._known("lecturer", _line(lines[1])) if len(lines) > 1 else givers.get(
            lecture, "?"
        )


def _line(text: str) -> str:
    items = list(read_items(text))
    return items[0][0] if len(items) == 1 and "\n" in items[0][0] else read_text(text)


def read_csv(path: Path, instance: Instance | None) -> Result:
    reader = _Reader(instance)
    text = decode_saved(read_bytes(path, MOST_TEXT_FILE_BYTES))
    rows = reader.listed(parse_csv(text, Sheet("", ""), LIST_HEADER, Allowance()))
    if reader.mistakes:
        raise InputError(reader.mistakes)
    return Result(status="feasible", schedule=tuple(rows))


def read_workbook(path: Path, instance: Instance | None) -> Result:
    reader = _Reader(instance)
    sheets = {
        heading(s.name): s
        for s in sheets_in(path, lambda name: heading(name) in ("timetable", "list", "summary"))
    }
    summary = (
        {row[0]: row[1] for _, row in sheets["summary"].rows if len(row) > 1} if "summary" in sheets else {}
    )
    refuse_newer(summary.get("version"), RESULT_VERSION, "timetable")
    from_list = reader.listed(sheets["list"]) if "list" in sheets else None
    givers = {row.lecture: row.lecturer for row in from_list or ()}
    from_grid = reader.gridded(sheets["timetable"], givers) if "timetable" in sheets else None
    if reader.mistakes:
        raise InputError(reader.mistakes)
    rows = from_grid if from_list is None else from_list
    if rows is None:
        raise InputError("holds no timetable: it has no sheet 'List' or 'Timetable'")
    if from_grid is not None and fingerprint(from_grid) != fingerprint(rows):
        rows = _edited_one(from_grid, rows, summary.get(FINGERPRINT))
    name = summary.get("name")
    return Result(name=name if isinstance(name, str) else None, status="feasible", schedule=tuple(rows))


def _edited_one(from_grid: list[Placement], from_list: list[Placement], original: Cell) -> list[Placement]:
    if original not in (fingerprint(from_grid), fingerprint(from_list)):
        differing = sorted({row.lecture for row in set(from_grid) ^ set(from_list)})
        raise InputError(
            "the sheets Timetable and List were both edited, and disagree on "
            f"{listed(differing) or 'a repeated row'}; "
            "make them agree, or delete one"
        )
    grid_edited = original == fingerprint(from_list)
    note(f"the sheet {'Timetable' if grid_edited else 'List'} was edited, so it is the one that counts")
    return from_grid if grid_edited else from_list
