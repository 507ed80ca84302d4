"""Lays a schedule out as tables of rooms by time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from scheduler_core.formats.agenda import Agenda, Entry, Period, hours
from scheduler_core.formats.pages.rendering import templates
from scheduler_core.formats.proof import headline, proof

_ROOMS_ACROSS = 7
"""As many as fit across a printed page."""


@dataclass
class _Row:
    label: str
    cells: list[tuple[Entry | None, int]]
    """Each with the rows that it spans. Those covered from above are left out."""
    after_break: bool


@dataclass
class _Table:
    rooms: list[str]
    rows: list[_Row]


def _tables(agenda: Agenda, periods: list[Period], entries: list[Entry]) -> Iterator[_Table]:
    used = {entry.room for entry in entries}
    everywhere = len(agenda.instance.rooms) <= _ROOMS_ACROSS and not agenda.lecturer
    rooms = [room.id for room in agenda.instance.rooms if everywhere or room.id in used]
    across = math.ceil(len(rooms) / math.ceil(len(rooms) / _ROOMS_ACROSS))
    for first in range(0, len(rooms), across):
        shown = rooms[first : first + across]
        yield _Table(shown, list(_rows(periods, shown, [entry for entry in entries if entry.room in shown])))


def _rows(periods: Sequence[Period], rooms: list[str], entries: list[Entry]) -> Iterator[_Row]:
    """A row ends wherever a lecture starts or ends, so that a fine grid does not make a long page."""
    rank = {period.position: n for n, period in enumerate(periods)}
    spans = {}
    for entry in entries:
        start = rank[entry.first.position]
        spans[entry.room, start] = entry, max(rank.get(entry.last.position, len(periods) - 1), start) + 1
    edges = sorted({start for _, start in spans} | {end for _, end in spans.values()})
    if len(periods) <= 16 and all(entry.lecture.length <= 4 for entry in entries):
        edges = list(range(len(periods) + 1))
    row_of, busy_until = {edge: n for n, edge in enumerate(edges)}, dict.fromkeys(rooms, 0)
    for start, end in pairwise(edges):
        cells: list[tuple[Entry | None, int]] = []
        for room in rooms:
            if (room, start) in spans:
                entry, busy_until[room] = spans[room, start]
                cells.append((entry, row_of[busy_until[room]] - row_of[start]))
            elif busy_until[room] <= start:
                cells.append((None, 1))
        pause = start > 0 and periods[start - 1].end not in (None, periods[start].start)
        yield _Row(hours(periods[start], periods[end - 1]), cells, pause)


def view_of(agenda: Agenda) -> dict[str, Any]:
    """What the template `timetable.html` shows."""
    by_person: dict[str, list[Entry]] = {}
    for entry in agenda.entries:
        for person in entry.people:
            if agenda.lecturer in (None, person):
                by_person.setdefault(person, []).append(entry)
    people = sorted(by_person, key=str.casefold)
    return {
        "agenda": agenda,
        "headline": headline(agenda.result),
        "proof": proof(agenda.result),
        "days": [(day, list(_tables(agenda, periods, entries))) for day, periods, entries in agenda.days()],
        "people": [(person, by_person[person]) for person in people],
        "anchors": {person: f"lecturer-{n}" for n, person in enumerate(people)},
        "titles": {lecture.id: lecture.title for lecture in agenda.instance.lectures if lecture.title},
        "poor_fits": sum(entry.misfit is not None for entry in agenda.entries),
    }


def write(agenda: Agenda) -> bytes:
    return templates().get_template("timetable_page.html").render(view_of(agenda)).encode()
