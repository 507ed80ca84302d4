"""Reads a timetable back from a workbook or CSV file that someone may have edited.

A name that the instance does not know is passed on as it is: that is for the checker to report.
"""

from datetime import datetime, timedelta
from pathlib import Path

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.disk import read_bytes
from scheduler_core.formats.notes import warn
from scheduler_core.formats.sheets.books import sheets_in
from scheduler_core.formats.sheets.cells import Cell, CellBudget, Sheet, heading
from scheduler_core.formats.sheets.columns import Column
from scheduler_core.formats.sheets.containers.csv_files import parse_csv
from scheduler_core.formats.sheets.edited_grid import GridReader, Vocabulary
from scheduler_core.formats.sheets.infer.draft import draft_of
from scheduler_core.formats.sheets.infer.meanings import Meanings
from scheduler_core.formats.sheets.infer.other_columns import judge_the_rest
from scheduler_core.formats.sheets.infer.rows import pass_over_rows
from scheduler_core.formats.sheets.rows.tables import Record, Table
from scheduler_core.formats.sheets.timetable import (
    FINGERPRINT,
    LEFT_OUT,
    LIST_HEADER,
    fingerprint,
)
from scheduler_core.formats.sheets.values import as_text
from scheduler_core.formats.text import decode_saved
from scheduler_core.formats.versions import refuse_newer
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import MOST_TEXT_FILE_BYTES
from scheduler_core.model.result import RESULT_VERSION, Placement, Result
from scheduler_core.wording import listed

_COLUMNS = [Column(name, "") for name in LIST_HEADER]


class _ListReader:
    def __init__(self, instance: Instance | None) -> None:
        self.mistakes: list[Mistake] = []
        self.words = Vocabulary(instance)
        self._starts = {p.id: p.start.replace(tzinfo=None) for p in self.words.periods if p.start}

    def listed(self, sheet: Sheet) -> list[Placement]:
        if not sheet.rows:
            raise InputError([Mistake("is empty", place=sheet.label)])
        draft = draft_of(sheet, _COLUMNS, Meanings()).fill_by_header()
        pass_over_rows(draft)
        judge_the_rest(draft)
        self.mistakes += draft.mistakes
        table = Table(sheet, draft.frozen("timetable"), self.mistakes)
        if missing := [repr(name) for name in Placement._fields if name not in table.columns]:
            cause = f"is not a timetable: it has no column {listed(missing, joiner='or')}"
            raise InputError([Mistake(cause, place=sheet.label)])
        rows, stale = [], []
        for record in table:
            if not record.cells.keys() & set(Placement._fields):
                continue
            if record.cells.get("notes") == LEFT_OUT and not record.cells.keys() & {"room", "slot", "start"}:
                continue
            ids = {
                kind: self.words.known(kind, record.read(kind, as_text) or "") for kind in Placement._fields
            }
            start = self._start(record)
            if not ids["slot"]:
                ids["slot"] = next((slot for slot, time in self._starts.items() if time == start), "")
            elif start and self._starts.get(ids["slot"], start) != start:
                stale.append(str(record.row))
            for kind, name in ids.items():
                if not name and (kind != "lecturer" or self.words.needs_lecturer(ids["lecture"])):
                    record.fault(kind, f"the {kind} is missing")
            rows.append(Placement(ids["lecture"], ids["lecturer"] or None, ids["room"], ids["slot"]))
        if stale:
            warn("stale-start", f"in row {listed(stale)}, the start is not the slot's; the slot counts")
        return rows

    @staticmethod
    def _start(record: Record) -> datetime | None:
        try:
            day, clock = record.table.locale.moment(record.cells.get("start"))
        except ValueError:
            return None  # it only repeats the slot
        return datetime.combine(day, datetime.min.time()) + (clock or timedelta()) if day else None


def read_csv(path: Path, instance: Instance | None) -> Result:
    """The schedule in a CSV file with a row for each lecture."""
    reader = _ListReader(instance)
    text = decode_saved(read_bytes(path, MOST_TEXT_FILE_BYTES))
    rows = reader.listed(parse_csv(text, Sheet("", ""), LIST_HEADER, CellBudget()))
    if reader.mistakes:
        raise InputError(reader.mistakes)
    return Result(status="feasible", schedule=tuple(rows))


def read_workbook(path: Path, instance: Instance | None) -> Result:
    """The schedule in a workbook: that of its grid or of its list, whichever was edited."""
    reader = _ListReader(instance)
    found = sheets_in(path, lambda name: heading(name) in ("timetable", "list", "summary"))
    sheets = {heading(sheet.name): sheet for sheet in found}
    summary_rows = sheets["summary"].rows if "summary" in sheets else []
    summary = {row[0]: row[1] for _, row in summary_rows if len(row) > 1}
    refuse_newer(summary.get("version"), RESULT_VERSION, "timetable")
    from_list = reader.listed(sheets["list"]) if "list" in sheets else None
    givers = {row.lecture: row.lecturer for row in from_list or ()}
    from_grid = None
    if "timetable" in sheets and sheets["timetable"].rows:
        from_grid = list(GridReader(sheets["timetable"], reader.words, reader.mistakes).placements(givers))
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
    warn(
        "edited-sheet",
        f"the sheet {'Timetable' if grid_edited else 'List'} was edited, so it is the one that counts",
    )
    return from_grid if grid_edited else from_list
