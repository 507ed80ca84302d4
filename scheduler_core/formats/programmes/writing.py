"""A schedule as frab's schedule.xml, which conference apps read."""

import hashlib
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from xml.etree.ElementTree import Comment, Element, SubElement, indent, tostring

from scheduler_core.errors import InputError
from scheduler_core.formats.agenda import Agenda, Entry, Pause
from scheduler_core.formats.programmes.parsing import BREAK, GENERATOR
from scheduler_core.formats.proof import incomplete
from scheduler_core.formats.publishing import INCOMPLETE, break_keys, what_is_missing
from scheduler_core.formats.text import without_controls
from scheduler_core.formats.versions import pack
from scheduler_core.model.instance import Instance
from scheduler_core.version import VERSION
from scheduler_core.wording import quoted

_FORMAT = "schedule.xml"
_BREAK_ROOM = "Breaks"
_LARGEST_ID = 2**31 - 1
_LONGEST_EVENT = timedelta(hours=100)


def require_offsets(instance: Instance) -> None:
    """Raise InputError unless the instance's times have the UTC offsets that the format needs."""
    starts = (datetime.fromisoformat(slot.start) for slot in instance.slots if slot.start)
    if instance.timezone is None and any(start.tzinfo is None for start in starts):
        raise InputError(
            f"{_FORMAT} needs a UTC offset on every date; give the instance a timezone, such as Europe/Berlin"
        )


class _Event(NamedTuple):
    """A lecture or a break, as a programme lists it."""

    key: str
    title: str
    room: str
    start: datetime
    end: datetime
    track: str = ""
    kind: str = "lecture"
    speakers: Sequence[str] = ()


def write(agenda: Agenda) -> bytes:
    """The programme of a timetable."""
    if not agenda.entries:
        raise InputError(f"{_FORMAT} needs at least one lecture")
    days = list(_days(agenda))
    root = Element("schedule")
    if agenda.is_partial:
        root.append(Comment(f" {re.sub('-(?=-)', '- ', without_controls(what_is_missing(agenda)))} "))
    SubElement(root, "generator", name=GENERATOR, version=VERSION)
    content = (agenda.schedule, agenda.instance.breaks) if agenda.breaks else agenda.schedule
    version = hashlib.sha256(pack(content)).hexdigest()[:8]
    _leaves(root, version=f"{version}. {incomplete(agenda)}" if agenda.is_partial else version)
    every = [event for _, events in days for event in events]
    _conference(SubElement(root, "conference"), agenda, every, len(days))
    numbers = _numbers([lecture.id for lecture in agenda.instance.lectures] + break_keys(agenda))
    people = _numbers([lecturer.id for lecturer in agenda.instance.lecturers])
    for index, (opening, events) in enumerate(days, 1):
        day = SubElement(
            root,
            "day",
            index=str(index),
            date=f"{opening:%Y-%m-%d}",
            start=_dated(opening),
            end=_dated(max(event.end for event in events)),
        )
        rooms: dict[str, Element] = {}
        for event in events:
            if event.room not in rooms:
                rooms[event.room] = SubElement(day, "room", name=without_controls(event.room))
            ids = {"id": numbers[event.key], "guid": str(agenda.uid(event.key))}
            _describe(SubElement(rooms[event.room], "event", ids), event, people)
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _days(agenda: Agenda) -> Iterator[tuple[datetime, list[_Event]]]:
    """When each day opens, and its events by room."""
    positions, keys = agenda.instance.positions["rooms"], iter(break_keys(agenda))
    groups = {group for lecture in agenda.instance.lectures for group in lecture.groups}
    for day in agenda.all_days():
        entries = sorted(day.entries, key=lambda entry: positions[entry.room])
        events = [_lecture(entry, agenda, groups) for entry in entries]
        events += [_break(pause, next(keys)) for pause in day.breaks]
        if events:
            starts = [period.start for period in day.periods[:1] if period.start]
            yield min(starts + [event.start for event in events]), events


def _lecture(entry: Entry, agenda: Agenda, groups: set[str]) -> _Event:
    lecture, (start, end) = entry.lecture, agenda.span(entry, _FORMAT)
    if _length(start, end) >= _LONGEST_EVENT:
        raise InputError(f"{_FORMAT} cannot hold {quoted(lecture.id)}, which lasts 100 hours or more")
    # What every audience attends is in the track of none of them.
    is_plenary = len(groups) > 1 and len(set(lecture.groups)) == len(groups)
    track = lecture.track or ("" if is_plenary else next(iter(lecture.groups), ""))
    return _Event(lecture.id, entry.title, entry.room, start, end, track, speakers=entry.speakers)


def _break(pause: Pause, key: str) -> _Event:
    """The format has only events in rooms. One too long for it is listed on its first day."""
    event = _Event(key, pause.title, _BREAK_ROOM, pause.start, pause.end, kind=BREAK)
    if _length(pause.start, pause.end) < _LONGEST_EVENT:
        return event
    return event._replace(title=f"{pause.title} ({pause.hours})", end=pause.start + timedelta(days=1))


def _conference(conference: Element, agenda: Agenda, events: list[_Event], days: int) -> None:
    lengths = [_length(p.start, p.end) for p in agenda.periods if p.start and p.end]
    step = math.gcd(*(int(length.total_seconds()) for length in lengths))
    name = agenda.result.published_as or agenda.name
    _leaves(
        conference,
        acronym=_acronym(name),
        title=name + INCOMPLETE if agenda.is_partial else name,
        start=_dated(min(event.start for event in events)),
        end=_dated(max(event.end for event in events)),
        days=str(days),
        timeslot_duration=_clocked(timedelta(seconds=step)),
    )
    if agenda.instance.timezone:
        _leaves(conference, time_zone_name=agenda.instance.timezone)


def _describe(element: Element, event: _Event, people: dict[str, str]) -> None:
    _leaves(
        element,
        date=_dated(event.start),
        start=f"{event.start:%H:%M}",
        duration=_clocked(_length(event.start, event.end)),
        room=event.room,
        title=event.title,
        track=event.track,
        type=event.kind,
        abstract="",
    )
    persons = SubElement(element, "persons")
    for person in event.speakers:
        SubElement(persons, "person", id=people[person]).text = without_controls(person)


def _leaves(parent: Element, **texts: str) -> None:
    for tag, text in texts.items():
        SubElement(parent, tag).text = without_controls(text)


def _numbers(ids: list[str]) -> dict[str, str]:
    """Ids that are numbers stay; others get one from their hash, which adding a lecture does not shift."""
    numbers = {name: name for name in ids if re.fullmatch(r"[1-9][0-9]{0,8}", name)}
    taken = set(numbers.values())
    for name in sorted(set(ids) - taken):
        number = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8]) % _LARGEST_ID + 1
        while str(number) in taken:
            number = number % _LARGEST_ID + 1
        numbers[name] = str(number)
        taken.add(str(number))
    return numbers


def _acronym(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    short = re.sub(r"[^a-z0-9]+", "-", plain).strip("-")
    return short if len(short) >= 4 else f"{short or 'event'}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def _length(start: datetime, end: datetime) -> timedelta:
    return end.astimezone(UTC) - start.astimezone(UTC)


def _dated(time: datetime) -> str:
    return time.isoformat(timespec="seconds")


def _clocked(length: timedelta) -> str:
    minutes, seconds = divmod(int(length.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
