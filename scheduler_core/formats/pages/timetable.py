"""Lays a schedule out as tables of rooms by time."""

import math
import re
import unicodedata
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


@dataclass
class _Cell:
    entries: Sequence[Entry] = ()
    rows: int = 1
    running: Entry | None = None
    """One that began in an earlier hour, where none begins in this."""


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
        hourly = (
            len(rows) > _MOST_ROWS
            and all(period.start for period in periods)
            and any(entry.lecture.length > 1 for entry in held)
        )
        rows = list(_hourly_rows(periods, shown, held)) if hourly else rows
        yield _DayTable(shown, rows, periods[0].short_day or "Time", hourly)


def _hourly_rows(periods: Sequence[Period], rooms: list[str], entries: list[Entry]) -> Iterator[_Row]:
    """Where rooms keep no common beat, each lecture stands in the hour in which it starts."""
    starting = {(entry.room, entry.first.position): entry for entry in entries}
    latest: dict[str, Entry] = {}
    pause = False
    # The offset keeps apart the two hours of one name when daylight saving ends.
    for hour, run in groupby(periods, lambda period: f"{period.start:%H:00%z}"):
        positions, cells = [period.position for period in run], []
        for room in rooms:
            own = [starting[room, position] for position in positions if (room, position) in starting]
            before = None if own else latest.get(room)
            cells.append(
                _Cell(own, running=before if before and before.last.position >= positions[0] else None)
            )
            if own:
                latest[room] = own[-1]
        if used := any(cell.entries or cell.running for cell in cells):
            yield _Row(hour[:5], cells, pause)
        pause = not used and bool(latest)


def _rows(periods: Sequence[Period], rooms: list[str], entries: list[Entry]) -> Iterator[_Row]:
    """A row ends wherever a lecture starts or ends, so that a fine grid does not make a long page."""
    rank = {period.position: n for n, period in enumerate(periods)}
    spans = {}
    for entry in entries:
        start = rank[entry.first.position]
        spans[entry.room, start] = entry, max(rank.get(entry.last.position, len(periods) - 1), start) + 1
    edges = sorted({start for _, start in spans} | {end for _, end in spans.values()})
    if len(periods) <= _MOST_ROWS and all(entry.lecture.length <= 4 for entry in entries):
        edges = list(range(len(periods) + 1))
    row_of, busy_until = {edge: n for n, edge in enumerate(edges)}, dict.fromkeys(rooms, 0)
    for start, end in pairwise(edges):
        cells = []
        for room in rooms:
            if (room, start) in spans:
                entry, busy_until[room] = spans[room, start]
                cells.append(_Cell([entry], row_of[busy_until[room]] - row_of[start]))
            elif busy_until[room] <= start:
                cells.append(_Cell())
        pause = start > 0 and periods[start - 1].end not in (None, periods[start].start)
        yield _Row(hours(periods[start], periods[end - 1]), cells, pause)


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
        "headline": headline(agenda.result),
        "proof": proof(agenda.result),
        "days": [(day, list(_tables(agenda, periods, entries))) for day, periods, entries in agenda.days()],
        "people": [(person, by_person[person]) for person in people],
        "anchors": {person: f"lecturer-{n}" for n, person in enumerate(people)},
        "titles": {lecture.id: lecture.title for lecture in agenda.instance.lectures if lecture.title},
        "moved": [entry for entry in agenda.entries if entry.moved_from],
        "poor_fits": sum(entry.misfit is not None for entry in agenda.entries),
    }


def write(agenda: Agenda) -> bytes:
    return templates().get_template("timetable_page.html").render(view_of(agenda)).encode()
