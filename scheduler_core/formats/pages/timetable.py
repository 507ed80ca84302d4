"""Lays a schedule out as tables of rooms by time."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any

from scheduler_core.formats.agenda import Agenda, Entry, Period, hours
from scheduler_core.formats.pages.rendering import templates
from scheduler_core.formats.proof import headline, proof

_ROOMS_ACROSS = 7
"""As many as fit across a printed page."""
_MOST_ROWS = 16
"""With more, a table has a row for each hour instead of each start and end."""
_MOST_LISTED = 10
"""Of unmet wishes or dropped lectures. The rest are folded away."""


@dataclass
class _Cell:
    entries: Sequence[Entry] = ()
    rows: int = 1
    running: Entry | None = None
    """One that began in an earlier hour, where none begins in this."""


@dataclass
class _Stretch:
    """A lecture in a room, or several that overlap there and so share a cell."""

    entries: list[Entry]
    end: int


@dataclass
class _Row:
    label: str
    cells: list[_Cell]
    """Those covered from above are left out."""
    after_break: bool


@dataclass
class _DayTable:
    rooms: list[str]
    rows: list[_Row]
    corner: str
    """The day, since the header is all that a second printed page repeats."""
    hourly: bool


def _tables(agenda: Agenda, periods: list[Period], entries: list[Entry]) -> Iterator[_DayTable]:
    used = {entry.room for entry in entries}
    everywhere = len(agenda.instance.rooms) <= _ROOMS_ACROSS and not agenda.lecturer
    rooms = [room.id for room in agenda.instance.rooms if everywhere or room.id in used]
    across = math.ceil(len(rooms) / math.ceil(len(rooms) / _ROOMS_ACROSS))
    for first in range(0, len(rooms), across):
        shown = rooms[first : first + across]
        held = [entry for entry in entries if entry.room in shown]
        rows = list(_rows(periods, shown, held))
        is_fine_grid = len(rows) > _MOST_ROWS and any(entry.slot_count > 1 for entry in held)
        hourly = is_fine_grid and all(period.start for period in periods)
        rows = list(_hourly_rows(periods, shown, held)) if hourly else rows
        yield _DayTable(shown, rows, periods[0].short_day or "Time", hourly)


def _hourly_rows(periods: Sequence[Period], rooms: list[str], entries: list[Entry]) -> Iterator[_Row]:
    """Where rooms keep no common beat, each lecture stands in the hour in which it starts."""
    starting = defaultdict(list)
    for entry in entries:
        starting[entry.room, entry.first.position].append(entry)
    latest: dict[str, Entry] = {}
    pause = False
    # The offset keeps apart the two hours of one name when daylight saving ends.
    for hour, run in groupby(periods, lambda period: f"{period.start:%H:00%z}"):
        positions, cells = [period.position for period in run], []
        for room in rooms:
            own = [entry for position in positions for entry in starting.get((room, position), ())]
            before = latest.get(room)
            running = before if before and before.last.position >= positions[0] else None
            cells.append(_Cell(own, running=None if own else running))
            if own:
                latest[room] = max(filter(None, [*own, running]), key=lambda entry: entry.last.position)
        if used := any(cell.entries or cell.running for cell in cells):
            yield _Row(hour[:5], cells, pause)
        pause = not used and bool(latest)


def _rows(periods: Sequence[Period], rooms: list[str], entries: list[Entry]) -> Iterator[_Row]:
    """A row ends wherever a lecture starts or ends, so that a fine grid does not make a long page."""
    stretches = _stretches(periods, entries)
    edges = sorted({start for _, start in stretches} | {stretch.end for stretch in stretches.values()})
    if len(periods) <= _MOST_ROWS and all(entry.slot_count <= 4 for entry in entries):
        edges = list(range(len(periods) + 1))
    row_of, busy_until = {edge: n for n, edge in enumerate(edges)}, dict.fromkeys(rooms, 0)
    for start, end in pairwise(edges):
        cells = []
        for room in rooms:
            if stretch := stretches.get((room, start)):
                busy_until[room] = stretch.end
                cells.append(_Cell(stretch.entries, row_of[stretch.end] - row_of[start]))
            elif busy_until[room] <= start:
                cells.append(_Cell())
        pause = start > 0 and _is_break(periods[start - 1], periods[start])
        yield _Row(hours(periods[start], periods[end - 1]), cells, pause)


def _stretches(periods: Sequence[Period], entries: list[Entry]) -> dict[tuple[str, int], _Stretch]:
    """By room and first period, counted within the day."""
    stretches: dict[tuple[str, int], _Stretch] = {}
    latest: dict[str, _Stretch] = {}
    for entry in entries:
        start = entry.first.position - periods[0].position
        if entry.room not in latest or latest[entry.room].end <= start:
            latest[entry.room] = stretches[entry.room, start] = _Stretch([], start)
        stretch = latest[entry.room]
        stretch.entries.append(entry)
        stretch.end = max(stretch.end, min(start + entry.slot_count, len(periods)))
    return stretches


def _is_break(earlier: Period, later: Period) -> bool:
    return earlier.block != later.block if earlier.end is None else earlier.end != later.start


def _alphabetical(name: str) -> str:
    """Émile stands among the Es, and 9 before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), unicodedata.normalize("NFKD", name.casefold()))


def view_of(agenda: Agenda) -> dict[str, Any]:
    """What the template `timetable.html` shows."""
    by_person: dict[str, list[Entry]] = {}
    for entry in agenda.entries:
        for person in entry.speakers:
            if agenda.lecturer in (None, person):
                by_person.setdefault(person, []).append(entry)
    people = sorted(by_person, key=_alphabetical)
    return {
        "agenda": agenda,
        "headline": headline(agenda),
        "proof": proof(agenda),
        "most_listed": _MOST_LISTED,
        "days": [(day, list(_tables(agenda, periods, entries))) for day, periods, entries in agenda.days()],
        "people": [(person, by_person[person]) for person in people],
        "anchors": {person: f"lecturer-{n}" for n, person in enumerate(people)},
        "titles": {lecture.id: lecture.title for lecture in agenda.instance.lectures if lecture.title},
        "moved": [entry for entry in agenda.entries if entry.moved_from],
        "poor_fits": sum(entry.misfit is not None for entry in agenda.entries),
    }


def write(agenda: Agenda) -> bytes:
    """A timetable as one self-contained page."""
    return templates().get_template("timetable_page.html").render(view_of(agenda)).encode()
