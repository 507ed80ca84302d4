"""A schedule as a workbook or as CSV, for people to read and to edit."""

import hashlib
import io
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import zip_longest

from scheduler_core.formats.agenda import Agenda, Entry, Pause, hours
from scheduler_core.formats.proof import headline, incomplete, proof
from scheduler_core.formats.sheets.cells import Cell, OutputSheet
from scheduler_core.formats.sheets.containers.csv_files import csv_bytes
from scheduler_core.formats.sheets.containers.xlsx import Book, new_book
from scheduler_core.formats.sheets.quoting import in_quotes, write_text
from scheduler_core.formats.text import without_controls
from scheduler_core.model.entities import Lecture
from scheduler_core.model.result import Placement

LIST_HEADER = ("lecture", "title", "lecturer", "with", "room", "slot", "start", "end", "notes")
GRID_CORNER = ("slot", "day", "time")
CONTINUED = "(continued)"
"""What earlier releases wrote where a long lecture's cells are now merged."""
BREAK = "\n(break)"
"""Ends the grid cell of a break."""
LEFT_OUT = "left out: the timetable is incomplete"
"""The note on a row of the list whose lecture has no place."""
FINGERPRINT = "fingerprint"
WITH = "with "
"""Begins the line of a grid cell that names the co-lecturers."""
_MOST_LISTED = 1_000
_ROOM_WIDTH = 30
"""In characters."""
_LINE_HEIGHT = 15
_TALLEST_ROW = 409
"""Both in points."""
_FRAME = {"text_wrap": True, "valign": "top", "border": 1, "border_color": "#C8CED6", "num_format": "@"}


def fingerprint(rows: Iterable[Placement]) -> str:
    """A digest of a schedule, which tells which of the grid and the list has been edited."""
    ordered = sorted(map(tuple, rows), key=lambda row: [name or "" for name in row])
    return "f" + hashlib.sha256(ascii(ordered).encode()).hexdigest()[:16]


def _on_one_line(text: str) -> str:
    return in_quotes(text) if "\n" in text else write_text(text)


def _lecture_cells(entry: Entry) -> dict[str, Cell]:
    return {
        **{kind: name and write_text(name) for kind, name in entry.placement._asdict().items()},
        "title": without_controls(entry.lecture.title or ""),
        "with": without_controls("; ".join(entry.co_lecturers)),
        "start": entry.first.start and entry.first.start.replace(tzinfo=None),
        "end": entry.end and entry.end.replace(tzinfo=None),
        "notes": without_controls(entry.remark),
    }


def _break_cells(pause: Pause) -> dict[str, Cell]:
    return {
        "title": without_controls(pause.title),
        "start": pause.start.replace(tzinfo=None),
        "end": pause.end.replace(tzinfo=None),
        "notes": "break",
    }


def _left_out_cells(lecture: Lecture) -> dict[str, Cell]:
    title = without_controls(lecture.title or "")
    return {"lecture": write_text(lecture.id), "title": title, "notes": LEFT_OUT}


def _list_rows(agenda: Agenda) -> list[list[Cell]]:
    """What is left out comes first, where it is not overlooked. Lectures and breaks follow in time order."""
    timed = [(pause.period.position, _break_cells(pause)) for pause in agenda.breaks]
    timed += [(entry.first.position, _lecture_cells(entry)) for entry in agenda.entries]
    timed.sort(key=lambda item: item[0])
    rows = [*map(_left_out_cells, agenda.left_out), *(cells for _, cells in timed)]
    return [[cells.get(column) or None for column in LIST_HEADER] for cells in rows]


def write_csv(agenda: Agenda) -> bytes:
    """A row for each lecture and each break."""
    return csv_bytes([LIST_HEADER, *_list_rows(agenda)])


def write_xlsx(agenda: Agenda) -> bytes:
    """A workbook with the sheets Timetable, List and Summary; the last alone if there is no schedule."""
    with new_book(target := io.BytesIO()) as book:
        if agenda.schedule is not None:
            _add_grid(book, agenda)
            rows = _list_rows(agenda)
            book.add(OutputSheet("List", LIST_HEADER, rows)).autofilter(0, 0, len(rows), len(LIST_HEADER) - 1)
        _add_summary(book, agenda)
    return target.getvalue()


def _add_grid(book: Book, agenda: Agenda) -> None:
    tab, rooms = book.book.add_worksheet("Timetable"), agenda.instance.positions["rooms"]
    left, top = len(GRID_CORNER), int(agenda.is_partial)
    plain, held, poor, resting = (
        book.style(**_FRAME, bg_color=colour) for colour in ("#FFFFFF", "#E6EFFA", "#FDEBD0", "#ECEEF1")
    )
    if agenda.is_partial:
        warning = f"{incomplete(agenda)} The sheet List names them."
        book.put(tab, 0, 0, warning, book.style(bold=True, font_color="#B3261E"))
    for column, name in enumerate([*GRID_CORNER, *map(write_text, rooms)]):
        book.put(tab, top, column, name, book.header)
    day, row_of, heights = None, {}, defaultdict[int, float](lambda: _LINE_HEIGHT)
    for row, (period, pause) in enumerate(agenda.timeline(), top + 1):
        new_day = without_controls(period.day) if period.day != day else None
        day = period.day
        if pause:
            slot, time = None, pause.hours
            text = _flattened(pause.title) + BREAK
            book.merge(tab, (row, left), (row, left + len(rooms) - 1), text, resting)
            heights[row] = 2 * _LINE_HEIGHT
        else:
            slot, time = write_text(period.id), hours(period, period) if period.start else ""
            row_of[period.position] = row
        for column, cell in enumerate((slot, new_day, time)):
            book.put(tab, row, column, cell or None, resting if pause else plain)
    for room, first, last, entries in _grid_cells(agenda.entries):
        text, column = "\n\n".join(map(_grid_text, entries)), left + rooms[room]
        style = poor if any(entry.misfit for entry in entries) else held
        book.merge(tab, (row_of[first], column), (row_of[last], column), text, style)
        # Spreadsheet programs do not fit rows to merged cells.
        rows = range(row_of[first], row_of[last] + 1)
        for row in rows:
            heights[row] = max(heights[row], _text_height(text) / len(rows))
    for row, height in heights.items():
        tab.set_row(row, min(height, _TALLEST_ROW))
    tab.set_column(0, 2, 16)
    tab.set_column(1, 1, 26)
    tab.set_column(left, left + len(rooms), _ROOM_WIDTH)
    tab.freeze_panes(top + 1, left)
    tab.set_landscape()
    tab.repeat_rows(0, top)
    tab.fit_to_pages(len(rooms) // 7 + 1, 0)


def _grid_cells(entries: list[Entry]) -> Iterator[tuple[str, int, int, list[Entry]]]:
    """The room, first and last slot and lectures of each. In a shared room, a start ends the cell above."""
    starting: dict[str, dict[int, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for entry in entries:
        starting[entry.room][entry.first.position].append(entry)
    for room, own in starting.items():
        for first, following in zip_longest(own, list(own)[1:]):
            last = max(entry.last.position for entry in own[first])
            yield room, first, last if following is None else min(last, following - 1), own[first]


def _text_height(text: str) -> int:
    return _LINE_HEIGHT * sum(math.ceil(len(line) / (_ROOM_WIDTH - 2)) or 1 for line in text.split("\n"))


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
    if agenda.is_partial:
        yield "result", incomplete(agenda)
        yield from _some("left out", [lecture.title or lecture.id for lecture in agenda.left_out])
    elif not agenda.public:
        yield "result", headline(agenda)
    yield from _some("cancelled", [f"{title} (was {place})" for title, place in agenda.cancelled()])
    if not agenda.public:
        yield from _organisers_rows(agenda)
    if agenda.schedule is not None:
        yield (
            "editing",
            "Move cells in Timetable, or change List; `seminarq check` then names each broken rule.",
        )
        yield FINGERPRINT, fingerprint(entry.placement for entry in agenda.entries)
    yield "version", result.version


def _organisers_rows(agenda: Agenda) -> Iterator[tuple[str, Cell]]:
    result = agenda.result
    yield "in words", proof(agenda)
    yield "cost", result.objective
    yield "bound", result.bound
    yield "gap", result.gap
    yield from _some("left out", agenda.compromises.dropped_lines())
    yield from _some("wish not met", agenda.compromises.unmet_lines())
    if result.explanation:
        yield from (("limit", limit.message) for limit in result.explanation.limits)
        yield from (("change", message) for message in result.explanation.advice)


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
