"""Chooses how a page shows a schedule: rooms by time, a week of days, or one list."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from statistics import median
from typing import Any, NamedTuple

from scheduler_core.formats.agenda import Agenda, Day, Entry, Pause
from scheduler_core.formats.pages.boxes import axis_of, is_to_scale
from scheduler_core.formats.pages.grids import Grid, by_days, by_rooms, short_minutes
from scheduler_core.formats.pages.paper import fitted
from scheduler_core.formats.pages.rendering import templates
from scheduler_core.formats.pages.tracks import Track, tracks_of
from scheduler_core.formats.proof import headline, proof, shortfall
from scheduler_core.model.instance import Instance
from scheduler_core.model.notes import Note
from scheduler_core.model.rules import Trait, has_trait

_ROOMS_ACROSS = 7
"""As many as fit across a printed page."""
_ROOMS_SQUEEZED, _LIGHT_DAY = 12, 40
"""As many as are put across if that may keep a day with so few lectures on one page."""
_FEW_ROOMS = 4
"""With more, a day shows only those that it uses."""
_MOST_LISTED = 10
"""Of unmet wishes or lectures left out. The rest are folded away."""
_MOST_FREE_DAYS = 4
"""In a row, in a list. More share one line."""
_PLENARY = re.compile(r"\b(keynote|plenary)", re.IGNORECASE)


class _Section(NamedTuple):
    heading: str
    short: str
    tracks: list[Track]
    grid: Grid
    on_paper: Sequence[Grid] = ()
    """The same in parts, if it is too wide to print."""


class _Line(NamedTuple):
    """Of a list: a day with what is on it, or days that are free."""

    day: str
    items: Sequence[Entry | Pause] = ()


def _is_series(days: Sequence[Day]) -> bool:
    """Whether it has several days, which either hold little or lie apart and hold one thing at a time."""
    if len(days := [day for day in days if day.periods]) < 3:
        return False
    dates = [day.periods[0].date for day in days]
    gaps = [(later - earlier).days for earlier, later in pairwise(dates) if earlier and later]
    lie_apart = bool(gaps) and median(gaps) > 2
    return all(len(day.entries) <= 2 for day in days) or (lie_apart and _is_one_stream(days))


def _is_one_stream(days: Sequence[Day]) -> bool:
    return all(a.last.position < b.first.position for day in days for a, b in pairwise(day.entries))


def _lines(agenda: Agenda, days: Sequence[Day]) -> Iterator[_Line]:
    if agenda.lecturer is not None:
        days = [day for day in days if day.entries]
    for is_used, run in groupby(days, lambda day: bool(day.entries or day.breaks)):
        own = list(run)
        if not is_used and len(own) > _MOST_FREE_DAYS:
            yield _Line(f"{own[0].heading} – {own[-1].heading}")
            continue
        for day in own:
            timed: list[tuple[int, Entry | Pause]] = [(pause.period.position, pause) for pause in day.breaks]
            timed += [(entry.first.position, entry) for entry in day.entries]
            yield _Line(day.heading, [item for _, item in sorted(timed, key=lambda pair: pair[0])])


def _plenary(instance: Instance) -> set[str]:
    """The lectures meant for everyone: by a rule `alone`, by being in every group, or by their name."""
    rules = [rule for rule in instance.rules if has_trait(rule, Trait.PLENARY)]
    found = {name for rule in rules for name in rule.lectures or ()}
    tracks, groups = {rule.track for rule in rules if rule.track}, {rule.group for rule in rules}
    all_groups = {group for lecture in instance.lectures for group in lecture.groups}
    for lecture in instance.lectures:
        is_alone = lecture.track in tracks or not groups.isdisjoint(lecture.groups)
        is_in_all = len(all_groups) > 1 and all_groups == set(lecture.groups)
        if is_alone or is_in_all or _PLENARY.search(f"{lecture.title or lecture.id} {lecture.track or ''}"):
            found.add(lecture.id)
    return found


def _legend(tracks: dict[str, Track], entries: Sequence[Entry]) -> list[Track]:
    shown = {tracks[entry.lecture.id] for entry in entries if entry.lecture.id in tracks}
    return sorted(shown, key=lambda track: track.position)


def _day_sections(agenda: Agenda, days: Sequence[Day], tracks: dict[str, Track]) -> Iterator[_Section]:
    days = [day for day in days if day.entries or day.breaks]
    axes = list(map(axis_of, days))
    short, plenary = short_minutes(axes), _plenary(agenda.instance)
    all_rooms = list(agenda.instance.positions["rooms"])
    for day, axis in zip(days, axes, strict=True):
        used = {entry.room for entry in day.entries}
        rooms = [room for room in all_rooms if room in used or (used and len(all_rooms) <= _FEW_ROOMS)]
        parts = []
        if len(rooms) > (most := _ROOMS_ACROSS if len(day.entries) > _LIGHT_DAY else _ROOMS_SQUEEZED):
            across = math.ceil(len(rooms) / math.ceil(len(rooms) / most))
            parts = [rooms[first : first + across] for first in range(0, len(rooms), across)]
        grid, *on_paper = (by_rooms(day.short, axis, some, plenary, short) for some in (rooms, *parts))
        yield _Section(day.heading or "Timetable", day.short, _legend(tracks, day.entries), grid, on_paper)


def _week_sections(days: Sequence[Day], tracks: dict[str, Track]) -> Iterator[_Section]:
    def week(day: Day) -> object:
        date = (day.periods[0] if day.periods else day.breaks[0].period).date
        return date and date.isocalendar()[:2]

    short = short_minutes(map(axis_of, days))
    for _, run in groupby(days, week if len(days) > _ROOMS_ACROSS else lambda _: None):
        own = list(run)
        entries = [entry for day in own for entry in day.entries]
        if entries or any(day.breaks for day in own):
            ends = own[:: len(own) - 1 or 1]
            heading, brief = " – ".join(day.heading for day in ends), " – ".join(day.short for day in ends)
            yield _Section(heading, brief, _legend(tracks, entries), by_days(own, short))


def _layout(agenda: Agenda, tracks: dict[str, Track]) -> tuple[list[_Line], list[_Section]]:
    """One of the two is empty."""
    days = agenda.all_days() if agenda.entries else []
    if agenda.lecturer is not None or _is_series(days):
        return list(_lines(agenda, days)), []
    if len(days) > 2 and _is_one_stream(days) and all(map(is_to_scale, days)):
        return [], list(_week_sections(days, tracks))
    return [], list(_day_sections(agenda, days, tracks))


def _alphabetical(name: str) -> str:
    """Émile stands among the Es, and 9 before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), unicodedata.normalize("NFKD", name.casefold()))


def view_of(agenda: Agenda) -> dict[str, Any]:
    """What the template `timetable.html` shows."""
    tracks = tracks_of(agenda.instance)
    lines, sections = _layout(agenda, tracks)
    by_person: dict[str, list[Entry]] = {}
    for entry in agenda.entries if sections else ():
        for person in entry.speakers:
            by_person.setdefault(person, []).append(entry)
    people = sorted(by_person, key=_alphabetical)
    upright, scales = fitted([section.on_paper or [section.grid] for section in sections], tracks)
    new = {move.lecture for move in agenda.result.moves or () if move.before is None}
    return {
        "agenda": agenda,
        "headline": headline(agenda),
        "proof": proof(agenda),
        "shortfall": shortfall(agenda),
        "most_listed": _MOST_LISTED,
        "lines": lines,
        "sections": sections,
        "upright": upright,
        "scales": scales,
        "tracks": tracks,
        "legend": _legend(tracks, agenda.entries),
        "people": [(person, by_person[person]) for person in people],
        "anchors": {person: f"lecturer-{n}" for n, person in enumerate(people)},
        "titles": {lecture.id: lecture.title for lecture in agenda.instance.lectures if lecture.title},
        "changed": [entry for entry in agenda.entries if entry.moved_from or entry.lecture.id in new],
        "cancelled": agenda.cancelled(),
        "poor_fits": sum(entry.misfit is not None for entry in agenda.entries),
    }


def _assumptions(agenda: Agenda) -> list[Note]:
    """For the organiser alone. A bare schedule has no notes, and is shown by what the instance says."""
    if agenda.public or agenda.lecturer is not None:
        return []
    notes = agenda.result.notes or agenda.instance.notes
    return [note.without_folders() for note in notes if note.kind == "assumption"]


def write(agenda: Agenda) -> bytes:
    """A timetable as one self-contained page."""
    page = templates().get_template("timetable_page.html")
    return page.render(view_of(agenda), assumptions=_assumptions(agenda)).encode()
