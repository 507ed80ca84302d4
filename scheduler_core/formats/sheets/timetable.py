"""A schedule as a workbook or as CSV, for people to read and to edit."""

import hashlib
import io
from collections.abc import Iterable
from typing import Any

from scheduler_core.formats.agenda import Agenda, Entry, hours
from scheduler_core.formats.proof import headline, proof
from scheduler_core.formats.sheets.cells import Cell, OutputSheet
from scheduler_core.formats.sheets.csv_files import csv_bytes
from scheduler_core.formats.sheets.quoting import in_quotes, write_text
from scheduler_core.formats.sheets.xlsx import Book, new_book
from scheduler_core.formats.text import without_controls
from scheduler_core.model.result import RESULT_VERSION, Placement

LIST_HEADER = ("lecture", "title", "lecturer", "with", "room", "slot", "start", "end", "notes")
GRID_CORNER = ("slot", "day", "time")
CONTINUED = "(continued)"
FINGERPRINT = "fingerprint"


def fingerprint(rows: Iterable[Placement]) -> str:
    """Tells which of the grid and the list has been edited."""
    return "f" + hashlib.sha256(ascii(sorted(map(tuple, rows))).encode()).hexdigest()[:16]


def one_line(text: str) -> str:
    return in_quotes(text) if "\n" in text else write_text(text)


def _list_row(entry: Entry) -> list[Cell]:
    giver, *others = entry.people
    start, end = (time and time.replace(tzinfo=None) for time in (entry.first.start, entry.last.end))
    ids = [write_text(name) for name in (entry.lecture.id, giver, entry.room, entry.first.id)]
    title, company, remark = (
        without_controls(text) or None
        for text in (entry.lecture.title or "", "; ".join(others), entry.remark)
    )
    return [ids[0], title, ids[1], company, ids[2], ids[3], start, end, remark]


def write_csv(agenda: Agenda) -> bytes:
    return csv_bytes([LIST_HEADER, *map(_list_row, agenda.entries)])


def write_xlsx(agenda: Agenda) -> bytes:
    with new_book(target := io.BytesIO()) as book:
        if agenda.result.schedule is not None:
            _add_grid(book, agenda)
            book.add(OutputSheet("List", LIST_HEADER, list(map(_list_row, agenda.entries)))).autofilter(
                0, 0, len(agenda.entries), len(LIST_HEADER) - 1
            )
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
    rows = {period.position: row for row, period in enumerate(agenda.periods, 1)}
    day = None
    for period in agenda.periods:
        cells = (
            write_text(period.id),
            period.day if period.day != day else None,
            period.start and hours(period, period),
        )
        day = period.day
        for column, cell in enumerate(cells):
            book.put(tab, rows[period.position], column, cell or None, plain)
    for entry in agenda.entries:
        style, column = poor if entry.misfit else held, len(GRID_CORNER) + rooms[entry.room]
        book.put(tab, rows[entry.first.position], column, _grid_text(entry), style)
        for position in range(entry.first.position + 1, entry.last.position + 1):
            book.put(tab, rows[position], column, CONTINUED, style)
    tab.set_column(0, 2, 16)
    tab.set_column(1, 1, 26)
    tab.set_column(len(GRID_CORNER), len(GRID_CORNER) + len(rooms), 30)
    tab.freeze_panes(1, len(GRID_CORNER))
    tab.set_landscape()
    tab.repeat_rows(0)
    tab.fit_to_pages(len(rooms) // 7 + 1, 0)


def _grid_text(entry: Entry) -> str:
    lines = [" ".join(without_controls(entry.title).split()) or "-", one_line(entry.people[0])]
    lines += [f"with {' '.join(without_controls(', '.join(entry.people[1:])).split())}"] * (
        len(entry.people) > 1
    )
    return "\n".join([*lines, f"[{one_line(entry.lecture.id)}]"])


def _add_summary(book: Book, agenda: Agenda) -> None:
    result = agenda.result
    rows: list[tuple[str, Cell]] = [
        ("name", result.published_as or agenda.name),
        ("result", headline(result)),
        ("in words", proof(result)),
        ("cost", result.objective),
        ("bound", result.bound),
        ("gap", result.gap),
    ]
    if result.explanation:
        rows += [("limit", limit.message) for limit in result.explanation.limits]
        rows += [("change", change.message) for change in result.explanation.changes]
    else:
        rows.append(
            (
                "editing",
                "Move cells in Timetable, or change List; `seminarq check` then names each broken rule.",
            )
        )
        rows.append(
            (
                FINGERPRINT,
                fingerprint(Placement(e.lecture.id, e.people[0], e.room, e.first.id) for e in agenda.entries),
            )
        )
    tab = book.book.add_worksheet("Summary")
    name_style, value_style = (
        book.style(bold=True, valign="top"),
        book.style(text_wrap=True, align="left", valign="top"),
    )
    for row, (name, value) in enumerate(
        pair for pair in [*rows, ("version", RESULT_VERSION)] if pair[1] is not None
    ):
        book.put(tab, row, 0, name, name_style)
        book.put(
            tab, row, 1, without_controls(value)[:30_000] if isinstance(value, str) else value, value_style
        )
    tab.set_column(0, 0, 14)
    tab.set_column(1, 1, 100)
