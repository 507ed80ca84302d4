"""The things an instance is made of. A list or limit that is None restricts nothing."""

from typing import Annotated

from msgspec import Meta, Struct

from scheduler_core.model.limits import LONGEST_TEXT, MOST_COUNT, MOST_MINUTES

Id = Annotated[str, Meta(min_length=1, max_length=LONGEST_TEXT)]
Text = Annotated[str, Meta(max_length=LONGEST_TEXT)]
Time = Annotated[Text, Meta(extra={"holds": "time"})]
Count = Annotated[int, Meta(ge=0, le=MOST_COUNT)]
Positive = Annotated[int, Meta(ge=1, le=MOST_COUNT)]
Pause = Annotated[int, Meta(ge=0, le=MOST_MINUTES)]
Duration = Annotated[int, Meta(ge=1, le=MOST_MINUTES)]
Cost = int | float
Labels = tuple[Id, ...]
SlotIds = Annotated[Labels, Meta(extra={"refers_to": "slots"})]
RoomIds = Annotated[Labels, Meta(extra={"refers_to": "rooms"})]
LecturerIds = Annotated[Labels, Meta(extra={"refers_to": "lecturers"})]
LectureIds = Annotated[Labels, Meta(extra={"refers_to": "lectures"})]


class Entity(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True, gc=False):
    """An item of one of an instance's four lists."""

    id: Id


class Slot(Entity, frozen=True):
    """A period in which lectures are held. Times are ISO 8601; slots with one block label form a block."""

    start: Time | None = None
    end: Time | None = None
    block: Text | None = None
    day: Text | None = None


class Room(Entity, frozen=True):
    """A room: it holds `at_once` lectures a slot, in the slots in which it is available."""

    capacity: Count | None = None
    features: Labels = ()
    available: SlotIds | None = None
    at_once: Positive = 1


class Lecturer(Entity, frozen=True):
    """A person: in one lecture a slot, in the slots in which they are available."""

    max_lectures: Count | None = None
    available: SlotIds | None = None


class Lecture(Entity, frozen=True):
    """A lecture: held once, by one of its lecturers, unless it has a `drop_cost` and is left out."""

    title: Text | None = None
    lecturers: LecturerIds | None = None
    audience: Count | None = None
    needs: Labels = ()
    slots: SlotIds | None = None
    rooms: RoomIds | None = None
    co_lecturers: LecturerIds = ()
    groups: Labels = ()
    length: Positive = 1
    track: Id | None = None
    drop_cost: Cost | None = None
    no_lecturer: bool = False
    minutes: Duration | None = None
    changeover: Pause | None = None


class Break(Struct, frozen=True, forbid_unknown_fields=True, gc=False):
    """A time between slots that timetables show by its title, such as lunch. Times are ISO 8601."""

    title: Id
    start: Time
    end: Time


class Rule(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True, gc=False):
    """A condition on a set of lectures. With a `weight` it is a wish, and each breach costs that much."""

    rule: Id
    lectures: LectureIds | None = None
    track: Id | None = None
    group: Id | None = None
    lecturer: Id | None = None
    room: Id | None = None
    each: Id | None = None
    limit: Count | None = None
    minutes: Pause | None = None
    weight: Cost | None = None
    tracks: Labels | None = None
    per: Id | None = None
    at: Positive | None = None
    slots: SlotIds | None = None
    rooms: RoomIds | None = None
    hours: Id | None = None
    timezone: Id | None = None


class Settings(Struct, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """The fields of an instance that hold one value each."""

    name: Text | None = None
    timezone: Text | None = None
    max_parallel: Count | None = None
    mismatch_cost: Cost = 1
    short_seat_cost: Cost = 0
    changeover: Pause = 0


ENTITIES: dict[str, type[Entity]] = {
    "slots": Slot,
    "rooms": Room,
    "lecturers": Lecturer,
    "lectures": Lecture,
}

TABLE_AXES = {
    "room_slot": ("rooms", "slots"),
    "lecturer_slot": ("lecturers", "slots"),
    "lecturer_lecture": ("lecturers", "lectures"),
    "room_lecture": ("rooms", "lectures"),
    "lecture_slot": ("lectures", "slots"),
    "full": ("rooms", "lecturers", "lectures", "slots"),
}
