"""Both spellings of a programme, read into one form that is still only text."""

from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.text import composed
from scheduler_core.formats.xml_text import parse_xml

GENERATOR = "seminarq"
BREAK = "break"
"""The type of an event that seminarq wrote for a break. In other programmes it may have a room of its own."""
_EVENT_FIELDS = ("title", "date", "start", "duration", "end", "room", "track")
_SETTINGS = ("acronym", "title", "time_zone_name", "timeslot_duration", "day_change")


@dataclass(eq=False)
class Listing:
    """An event, as written."""

    place: str
    day: int
    fields: dict[str, str]
    persons: list[tuple[str, str]]
    """Each one's id and name."""

    def __getitem__(self, name: str) -> str:
        return self.fields.get(name, "")


@dataclass
class Programme:
    """A conference's settings, days, rooms and events, as written."""

    settings: dict[str, str]
    days: list[dict[str, str]] = field(default_factory=list)
    rooms: list[str] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)
    breaks: list[Listing] = field(default_factory=list)
    is_ours: bool = False
    """Whether seminarq wrote it."""


def _tidy(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)  # an id that passed through a data frame
    text = "" if value is None or isinstance(value, dict | list) else " ".join(str(value).split())
    return composed(text.encode(errors="replace").decode())


def from_xml(data: bytes) -> Programme:
    """The programme in a schedule.xml."""
    root, lines = parse_xml(data, numbered="event")
    if root.tag != "schedule":
        raise InputError(f"is not a programme: its root is <{root.tag}>, not <schedule>")

    def text(element: Element | None) -> str:
        return "" if element is None else _tidy("".join(element.itertext()))

    programme = Programme({name: text(root.find(f"conference/{name}")) for name in _SETTINGS})
    programme.is_ours = root.find(f"generator[@name='{GENERATOR}']") is not None
    for day in root.iterfind("day"):
        programme.days.append({name: _tidy(day.get(name)) for name in ("date", "start", "end")})
        for room in (day, *day.iterfind("room")):
            programme.rooms.append(_tidy(room.get("name")))
            for event in room.iterfind("event"):
                fields = {name: text(event.find(name)) for name in _EVENT_FIELDS}
                fields |= {
                    "id": _tidy(event.get("id")),
                    "guid": _tidy(event.get("guid")),
                    "within": programme.rooms[-1],
                }
                persons = [
                    (_tidy(person.get("id") or person.get("guid")), text(person.find("name")) or text(person))
                    for person in event.iterfind("persons/person")
                ]
                is_break = programme.is_ours and text(event.find("type")) == BREAK and not persons
                (programme.breaks if is_break else programme.listings).append(
                    Listing(f"line {lines.pop(event)}", len(programme.days) - 1, fields, persons)
                )
    if lines:
        raise InputError(
            Mistake("this event is not in a <room> of a <day>", place=f"line {n}") for n in lines.values()
        )
    return programme


def is_programme(document: object) -> bool:
    """Whether a JSON document is a schedule.json, and not an instance or a result."""
    return isinstance(document, dict) and isinstance(document.get("schedule"), dict)


def from_json(document: dict[str, Any]) -> Programme:
    """The programme in a schedule.json."""
    conference = _shaped(document["schedule"].get("conference"), dict, "schedule.conference")
    programme = Programme({name: _tidy(conference.get(name)) for name in _SETTINGS})
    for number, day in enumerate(_shaped(conference.get("days"), list, "schedule.conference.days")):
        place = f"days[{number}]"
        names = {"date": "date", "start": "day_start", "end": "day_end"}
        programme.days.append(
            {name: _tidy(_shaped(day, dict, place).get(key)) for name, key in names.items()}
        )
        for room, events in _shaped(day.get("rooms") or {}, dict, f"{place}.rooms").items():
            programme.rooms.append(_tidy(room))
            for index, event in enumerate(_shaped(events or [], list, f"{place}.rooms.{room}")):
                programme.listings.append(
                    _listing(event, f"{place}.rooms.{room}[{index}]", number, _tidy(room))
                )
    return programme


def _listing(event: object, place: str, day: int, room: str) -> Listing:
    found = _shaped(event, dict, place)
    fields = {name: _tidy(found.get(name)) for name in (*_EVENT_FIELDS, "id", "guid")}
    persons = [
        (_first(person, "id", "guid", "code"), _first(person, "public_name", "name", "full_public_name"))
        if isinstance(person, dict)
        else ("", _tidy(person))
        for person in _shaped(found.get("persons") or [], list, f"{place}.persons")
    ]
    return Listing(place, day, {**fields, "within": room}, persons)


def _first(fields: dict[str, Any], *names: str) -> str:
    return next(filter(None, (_tidy(fields.get(name)) for name in names)), "")


def _shaped(value: object, kind: type, place: str) -> Any:
    if not isinstance(value, kind):
        raise InputError([Mistake(f"must be {'an object' if kind is dict else 'a list'}", place=place)])
    return value
