"""The one form that every programme is parsed into. It is still only text."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.programmes.remarks import Remarks, Subject
from scheduler_core.formats.text import composed
from scheduler_core.model.limits import LONGEST_TEXT, MOST_ITEMS
from scheduler_core.wording import quoted

GENERATOR = "seminarq"
BREAK, BREAK_ROOM = "break", "Breaks"
"""The type and the room of an event that stands for a break."""
EVENT_FIELDS = ("title", "date", "start", "duration", "end", "room", "track", "type")
SETTINGS = ("acronym", "title", "start", "end", "time_zone_name", "timeslot_duration", "day_change")
LONGEST_NAME = LONGEST_TEXT - 120
"""It leaves room for what tells two of one name apart."""


class Person(NamedTuple):
    """A speaker, as one event names them."""

    id: str
    name: str
    node: Any = None
    """What the source has for them."""


@dataclass(eq=False)
class Listing:
    """An event, as written."""

    place: str
    day: int | None
    """Its position in the programme's days, if the format has any."""
    fields: dict[str, str]
    """By frab's names. `within` is the room that it is listed under, and `unknown_zone` that of its date."""
    persons: list[Person]
    node: Any = None
    """What the source has for it."""
    details: dict[str, Any] = field(default_factory=dict)
    """What else another format should carry, as schedule.json spells it."""
    is_plenary: bool = False

    def __getitem__(self, name: str) -> str:
        return self.fields.get(name, "")

    @property
    def subject(self) -> Subject:
        """What messages call it, and its place."""
        return self["id"] or quoted(self["title"]), self.place


@dataclass
class Programme:
    """A conference's settings, days, rooms and events, as written."""

    format: str
    settings: dict[str, str]
    document: Any
    """The whole source, parsed."""
    days: list[dict[str, str]] = field(default_factory=list)
    rooms: list[str] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    generator: str = ""
    own_ids: dict[str, str] = field(default_factory=dict)
    """For each event that seminarq had to give a number, the id of its lecture."""
    remarks: Remarks = field(default_factory=Remarks)


def tidy(value: object) -> str:
    """A single value as one line of text."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)  # an id that passed through a data frame
    text = "" if value is None or isinstance(value, dict | list) else " ".join(str(value).split())
    return composed(text.encode(errors="replace").decode())


def first(fields: dict[str, Any], *names: str) -> str:
    """The first of these fields that has a value."""
    return next(filter(None, (tidy(fields.get(name)) for name in names)), "")


def shaped(value: object, kind: type, place: str) -> Any:
    """A JSON value that must be a dict or a list."""
    if not isinstance(value, kind):
        raise InputError([Mistake(f"must be {'an object' if kind is dict else 'a list'}", place=place)])
    return value


def refuse_too_many(events: int) -> None:
    """Raise InputError if a programme has more events than an instance has lectures."""
    if events > MOST_ITEMS["lectures"]:
        raise InputError(f"has {events:,} events, more than the limit of {MOST_ITEMS['lectures']:,}")
