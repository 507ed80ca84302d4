"""The sheets of an instance and their columns: what each is called, and what it holds."""

from typing import NamedTuple

from scheduler_core.formats.sheets.cells import heading


class Column(NamedTuple):
    name: str
    hint: str
    aliases: tuple[str, ...] = ()


_SLOT_LISTS = "Slots, ranges or days: mon-1; mon-2..mon-4; Tue; Wed morning."
_AVAILABLE = Column("available", f"Only then. {_SLOT_LISTS} Empty: always.", ("availability", "free", "open"))
_UNAVAILABLE = Column(
    "unavailable",
    "Not then. Written in the same way.",
    ("not_available", "unavailability", "busy", "closed", "away"),
)

COLUMNS = {
    "slots": (
        Column(
            "id",
            "A short name for the slot, used on the other sheets. One row a slot, in order.",
            ("slot", "slot_id", "name"),
        ),
        Column("date", "", ("day",)),
        Column(
            "start",
            "Date and time, as in 2027-03-01 09:00. Needed for calendars.",
            ("start_time", "from", "begin", "starts"),
        ),
        Column("end", "Date and time, or just the time.", ("end_time", "to", "until", "ends")),
        Column(
            "block", "Optional. A long lecture may run on across a break between slots with the same label."
        ),
    ),
    "rooms": (
        Column("id", "The room's name.", ("room", "room_id", "name", "room_name")),
        Column("capacity", "Seats. Empty: enough for any audience.", ("seats", "size")),
        Column("features", "What it has: projector; lab", ("equipment",)),
        _AVAILABLE,
        _UNAVAILABLE,
    ),
    "lecturers": (
        Column("id", "The person's name.", ("lecturer", "lecturer_id", "name", "speaker", "teacher")),
        Column(
            "max_lectures",
            "The most lectures they take part in. Empty: no limit.",
            ("maximum_lectures", "max_load", "max"),
        ),
        _AVAILABLE,
        _UNAVAILABLE,
    ),
    "lectures": (
        Column(
            "id",
            "A short name that stays the same when you plan again.",
            ("lecture", "lecture_id", "name", "talk"),
        ),
        Column("title", "As the timetable shows it."),
        Column(
            "lecturers",
            "Who could give it; one is chosen: Ada; Bo. Empty: anyone.",
            ("lecturer", "speaker", "speakers", "teacher", "teachers"),
        ),
        Column(
            "co_lecturers",
            "Who must be there as well.",
            ("colecturers", "co_lecturer", "co_speakers", "with"),
        ),
        Column("audience", "Expected listeners. A smaller room is a poor fit.", ("attendees", "students")),
        Column("needs", "A room without these features is a poor fit.", ("requires", "requirements")),
        Column("length", "How many slots in a row. Empty: 1."),
        Column("groups", "Tracks. Lectures that share one never overlap.", ("group", "track", "tracks")),
        Column("slots", f"Only then. {_SLOT_LISTS} Empty: any.", ("slot", "available")),
        _UNAVAILABLE,
        Column("rooms", "Only there. Empty: any room.", ("room",)),
    ),
    "costs": (
        Column("room", "Optional sheet of wishes. Fill in two of these four columns, or all four."),
        Column("lecturer", "A lecturer goes with a slot or a lecture."),
        Column("lecture", "A lecture goes with a room, a lecturer or a slot."),
        Column("slot", _SLOT_LISTS, ("slots",)),
        Column(
            "cost", "Added when they come together. Above 0: rather not. Below 0: yes, please.", ("penalty",)
        ),
    ),
    "settings": (
        Column("setting", "Optional sheet.", ("key", "option", "parameter")),
        Column("value", ""),
    ),
}
SETTINGS = {
    "name": "The event's name. Keep it when you plan again, so that calendars update.",
    "timezone": "Such as Europe/Berlin. Needed for calendars and conference apps.",
    "max_parallel": "The most lectures at one time. Empty: no limit.",
    "mismatch_cost": "The cost of each poor room fit. Empty: 1.",
    "version": "Of this file's format. Leave it as it is.",
}
_OTHER_SHEET_NAMES = {
    "time_slots": "slots",
    "timeslots": "slots",
    "speakers": "lecturers",
    "teachers": "lecturers",
    "talks": "lectures",
}


def sheet_kind(name: str) -> str | None:
    word = heading(name)
    return next((kind for kind in COLUMNS if word in (kind, kind[:-1])), _OTHER_SHEET_NAMES.get(word))


def file_kind(name: str) -> str | None:
    """Which sheet a CSV file is: `rooms.csv`, or `event - Rooms.csv` as online spreadsheets export it."""
    stem, _, extension = name.rpartition(".")
    if extension.lower() not in ("csv", "tsv") or name.startswith((".", "~$")):
        return None
    return sheet_kind(stem) or sheet_kind(stem.rpartition("-")[2])
