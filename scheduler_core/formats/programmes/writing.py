"""A schedule as frab's schedule.xml, which conference apps read."""

import hashlib
import math
import re
import unicodedata
from datetime import UTC, datetime, timedelta
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from scheduler_core.errors import InputError
from scheduler_core.formats.agenda import Agenda, Entry
from scheduler_core.formats.text import without_controls
from scheduler_core.formats.versions import pack
from scheduler_core.model.instance import Instance
from scheduler_core.version import VERSION
from scheduler_core.wording import quoted

_FORMAT = "schedule.xml"
_LARGEST_ID = 2**31 - 1
_LONGEST_EVENT = timedelta(hours=100)


def require_offsets(instance: Instance) -> None:
    """Raise InputError unless the instance's times have the UTC offsets that the format needs."""
    starts = (datetime.fromisoformat(slot.start) for slot in instance.slots if slot.start)
    if instance.timezone is None and any(start.tzinfo is None for start in starts):
        raise InputError(
            f"{_FORMAT} needs a UTC offset on every date; give the instance a timezone, such as Europe/Berlin"
        )


def write(agenda: Agenda) -> bytes:
    """The programme of a timetable."""
    days = agenda.days()
    if not days:
        raise InputError(f"{_FORMAT} needs at least one lecture")
    spans = [agenda.span(entry, _FORMAT) for entry in agenda.entries]
    root = Element("schedule")
    SubElement(root, "generator", name="seminarq", version=VERSION)
    _leaves(root, version=hashlib.sha256(pack(agenda.result.schedule)).hexdigest()[:8])
    lengths = [_length(p.start, p.end) for p in agenda.periods if p.start and p.end]
    step = math.gcd(*(int(length.total_seconds()) for length in lengths))
    conference = SubElement(root, "conference")
    _leaves(
        conference,
        acronym=_acronym(agenda.result.published_as or agenda.name),
        title=agenda.result.published_as or agenda.name,
        start=_dated(spans[0][0]),
        end=_dated(max(end for _, end in spans)),
        days=str(len(days)),
        timeslot_duration=_clocked(timedelta(seconds=step)),
    )
    if agenda.instance.timezone:
        _leaves(conference, time_zone_name=agenda.instance.timezone)
    events = _numbers([lecture.id for lecture in agenda.instance.lectures])
    people = _numbers([lecturer.id for lecturer in agenda.instance.lecturers])
    for index, (_, periods, entries) in enumerate(days, 1):
        opening = periods[0].start or agenda.span(entries[0], _FORMAT)[0]
        closing = max(agenda.span(entry, _FORMAT)[1] for entry in entries)
        day = SubElement(
            root,
            "day",
            index=str(index),
            date=f"{opening:%Y-%m-%d}",
            start=_dated(opening),
            end=_dated(closing),
        )
        rooms: dict[str, Element] = {}
        for entry in sorted(entries, key=lambda entry: agenda.instance.positions["rooms"][entry.room]):
            if entry.room not in rooms:
                rooms[entry.room] = SubElement(day, "room", name=without_controls(entry.room))
            event = SubElement(
                rooms[entry.room],
                "event",
                id=events[entry.lecture.id],
                guid=str(agenda.uid(entry.lecture.id)),
            )
            _describe(event, entry, *agenda.span(entry, _FORMAT), people)
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _describe(event: Element, entry: Entry, start: datetime, end: datetime, people: dict[str, str]) -> None:
    if _length(start, end) >= _LONGEST_EVENT:
        raise InputError(f"{_FORMAT} cannot hold {quoted(entry.lecture.id)}, which lasts 100 hours or more")
    _leaves(
        event,
        date=_dated(start),
        start=f"{start:%H:%M}",
        duration=_clocked(_length(start, end)),
        room=entry.room,
        title=entry.title,
        track=entry.lecture.track or next(iter(entry.lecture.groups), ""),
        type="lecture",
        abstract="",
    )
    persons = SubElement(event, "persons")
    for person in entry.speakers:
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
