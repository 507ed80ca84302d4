"""The things an instance is made of. A list or limit that is None restricts nothing."""

from typing import Annotated

from msgspec import Meta, Struct

from scheduler_core.limits import LONGEST_TEXT, MOST_COUNT

Id = Annotated[str, Meta(min_length=1, max_length=LONGEST_TEXT)]
Ids = tuple[Id, ...]
Text = Annotated[str, Meta(max_length=LONGEST_TEXT)]
Count = Annotated[int, Meta(ge=0, le=MOST_COUNT)]


class Entity(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True, gc=False):
    id: Id


class Slot(Entity, frozen=True):
    """A period in which lectures are held. Times are ISO 8601; slots with one block label form a block."""

    start: Text | None = None
    end: Text | None = None
    block: Text | None = None


class Room(Entity, frozen=True):
    """A room: it holds one lecture a slot, in the slots in which it is available."""

    capacity: Count | None = None
    features: Ids = ()
    available: Ids | None = None


class Lecturer(Entity, frozen=True):
    """A person: in one lecture a slot, in the slots in which they are available."""

    max_lectures: Count | None = None
    available: Ids | None = None


class Lecture(Entity, frozen=True):
    """A lecture: held exactly once, by one of its lecturers."""

    title: Text | None = None
    lecturers: Ids | None = None
    audience: Count | None = None
    needs: Ids = ()
    slots: Ids | None = None
    rooms: Ids | None = None
    co_lecturers: Ids = ()
    groups: Ids = ()
    length: Annotated[int, Meta(ge=1, le=MOST_COUNT)] = 1


ENTITIES: dict[str, type[Entity]] = {
    "slots": Slot,
    "rooms": Room,
    "lecturers": Lecturer,
    "lectures": Lecture,
}

REFERENCES = {
    "rooms": {"available": "slots"},
    "lecturers": {"available": "slots"},
    "lectures": {"lecturers": "lecturers", "slots": "slots", "rooms": "rooms", "co_lecturers": "lecturers"},
}
"""For each list, the fields that hold ids and the list that those ids are from."""

TABLE_AXES = {
    "room_slot": ("rooms", "slots"),
    "lecturer_slot": ("lecturers", "slots"),
    "lecturer_lecture": ("lecturers", "lectures"),
    "room_lecture": ("rooms", "lectures"),
    "lecture_slot": ("lectures", "slots"),
    "full": ("rooms", "lecturers", "lectures", "slots"),
}
