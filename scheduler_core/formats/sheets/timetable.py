"""A schedule as a workbook or as CSV, for people to read and to edit."""

import hashlib
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from scheduler_core.formats.agenda import Agenda, Entry, hours
from scheduler_core.formats.proof import headline, proof
from scheduler_core.formats.sheets.cells import Cell, OutputSheet
from scheduler_core.formats.sheets.csv_files import csv_bytes
from scheduler_core.formats.sheets.quoting import in_quotes, write_text
from scheduler_core.formats.sheets.xlsx import Book, new_book
from scheduler_core.formats.text import without_controls
from scheduler_core.model.result import Placement

LIST_HEADER = ("lecture", "title", "lecturer", "with", "room", "slot", "start", "end", "notes")
GRID_CORNER = ("slot", "day", "time")
CONTINUED = "(continued)"
FINGERPRINT = "fingerprint"
WITH = "with "
"""Begins the line of a grid cell that names the co-lecturers."""
_MOST_LISTED = 1_000


def fingerprint(rows: Iterable[Placement]) -> str:
    """A digest of a schedule, which tells which of the grid and the list has been edited."""
    ordered = sorted(map(tuple, rows), key=lambda row: [name or "" for name in row])
    return "f" + hashlib.sha256(ascii(ordered).encode()).hexdigest()[:16]


def _on_one_line(text: str) -> str:
    return in_quotes(text) if "\n" in text else write_text(text)


def _list_row(entry: Entry) -> list[Cell]:
    cells: dict[str, Cell] = {
        **{kind: name and write_text(name) for kind, name in entry.placement._asdict().items()},
        "title": without_controls(entry.lecture.title or ""),
        "with": without_controls("; ".join(entry.co_lecturers)),
        "start": entry.first.start and entry.first.start.replace(tzinfo=None),
        "end": entry.end and entry.end.replace(tzinfo=None),
        "notes": without_controls(entry.remark),
    }
    return [cells[column] or None for column in LIST_HEADER]


def write_csv(agenda: Agenda) -> bytes:
    """A row for each lecture that is held."""
    return csv_bytes([LIST_HEADER, *map(_list_row, agenda.entries)])


def write_xlsx(agenda: Agenda) -> bytes:
    """A workbook with the sheets Timetable, List and Summary; the last alone if there is no schedule."""
    with new_book(target := io.BytesIO()) as book:
        if agenda.result.schedule is not None:
            _add_grid(book, agenda)
            tab = book.add(OutputSheet("List", LIST_HEADER, list(map(_list_row, agenda.entries))))
            tab.autofilter(0, 0, len(agenda.entries), len(LIST_HEADER) - 1)
        _add_summary(book, agenda)
    return target.getvalue()


def _add_grid(book: Book, agenda: Agenda) -> None:
    tab, rooms = book.book.add_worksheet("Timetable"), agenda.instance.positions["rooms"]
    frame: dict[str, Any] = {
        "text_wrap": True,
        "valign": "top",
        "border": 1,
        "border_color": "#C8CED6",
        "num_format": "@",
    }
    plain, held, poor = (book.style(**frame, bg_color=colour) for colour in ("#FFFFFF", "#E6EFFA", "#FDEBD0"))
    for column, name in enumerate([*GRID_CORNER, *map(write_text, rooms)]):
        book.put(tab, 0, column, name, book.header)
    day = None
    for row, period in enumerate(agenda.periods, 1):
        new_day = without_controls(period.day) if period.day != day else None
        time = period.start and hours(period, period)
        day = period.day
        for column, cell in enumerate((write_text(period.id), new_day, time)):
            book.put(tab, row, column, cell or None, plain)
    present = defaultdict(list)
    for entry in agenda.entries:
        for position in range(entry.first.position, entry.last.position + 1):
            present[position, entry.room].append(entry)
    for (position, room), entries in present.items():
        texts = [_grid_text(entry) for entry in entries if entry.first.position == position]
        style = poor if any(entry.misfit for entry in entries) else held
        book.put(tab, position + 1, len(GRID_CORNER) + rooms[room], "\n\n".join(texts) or CONTINUED, style)
    tab.set_column(0, 2, 16)
    tab.set_column(1, 1, 26)
    tab.set_column(len(GRID_CORNER), len(GRID_CORNER) + len(rooms), 30)
    tab.freeze_panes(1, len(GRID_CORNER))
    tab.set_landscape()
    tab.repeat_rows(0)
    tab.fit_to_pages(len(rooms) // 7 + 1, 0)


def _grid_text(entry: Entry) -> str:
    lines = [_flattened(entry.title) or "-"]
    if entry.lecturer is not None:
        lines.append(_on_one_line(entry.lecturer))
    if entry.co_lecturers:
        lines.append(WITH + _flattened(", ".join(entry.co_lecturers)))
    return "\n".join([*lines, f"[{_on_one_line(entry.lecture.id)}]"])


def _flattened(text: str) -> str:
    return " ".join(without_controls(text).split())


def _summary_rows(agenda: Agenda) -> Iterator[tuple[str, Cell]]:
    result = agenda.result
    yield "name", result.published_as or agenda.name
    yield "result", headline(result)
    yield "in words", proof(agenda)
    yield "cost", result.objective
    yield "bound", result.bound
    yield "gap", result.gap
    yield from _some("left out", agenda.compromises.dropped_lines())
    yield from _some("wish not met", agenda.compromises.unmet_lines())
    if result.explanation:
        yield from (("limit", limit.message) for limit in result.explanation.limits)
        yield from (("change", change.message) for change in result.explanation.changes)
    else:
        yield (
            "editing",
            "Move cells in Timetable, or change List; `seminarq check` then names each broken rule.",
        )
        yield FINGERPRINT, fingerprint(entry.placement for entry in agenda.entries)
    yield "version", result.version


def _some(label: str, lines: list[str]) -> Iterator[tuple[str, Cell]]:
    yield from ((label, line) for line in lines[:_MOST_LISTED])
    if len(lines) > _MOST_LISTED:
        yield label, f"and {len(lines) - _MOST_LISTED:,} more"


def _add_summary(book: Book, agenda: Agenda) -> None:
    tab = book.book.add_worksheet("Summary")
    name_style = book.style(bold=True, valign="top")
    value_style = book.style(text_wrap=True, align="left", valign="top")
    rows = [(name, value) for name, value in _summary_rows(agenda) if value is not None]
    for row, (name, value) in enumerate(rows):
        book.put(tab, row, 0, name, name_style)
        shown = without_controls(value)[:30_000] if isinstance(value, str) else value
        book.put(tab, row, 1, shown, value_style)
    tab.set_column(0, 0, 14)
    tab.set_column(1, 1, 100)
