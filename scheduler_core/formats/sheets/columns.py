"""The sheets of an instance and their columns: what each is called, and the hint above it.

A field of the model is read from, and written to, the column of its name. What it holds comes from FIELDS.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from scheduler_core.formats.sheets.cells import folded, heading
from scheduler_core.model.rules import RULE_KINDS, SET_KINDS
from scheduler_core.wording import listed


class Column(NamedTuple):
    """One column of a sheet, or one row of the sheet Settings."""

    name: str
    hint: str
    """Without one, the column is read but never written."""
    aliases: tuple[str, ...] = ()
    version: int = 1
    """The format version that brought it, or 3 for a later release. Before that, it held notes."""
    choices: tuple[str, ...] = ()
    """What a workbook offers in a drop-down list."""
    phrases: tuple[str, ...] = ()
    """Patterns for what forms call it, without small words such as `your`. They count if no name is there."""
    variants: tuple[str, ...] = ()
    """Meanings that say more of how its cells are read than its name does."""


def headings(columns: Sequence[Column]) -> list[str]:
    """Every word that may head one of these columns."""
    return [word for column in columns for word in (column.name, *column.aliases)]


def since(column: Column, word: str) -> int:
    """The release that first knew a column by this header."""
    is_name = word in headings([column]) and (column.name, word) != ("slots", "availability")
    return max(column.version, 1 if is_name else 2)


def meanings_of(columns: Sequence[Column]) -> dict[str, str]:
    """Every meaning that one of these columns may be given, with the column's name."""
    return {word: c.name for c in reversed(columns) for word in (*headings([c]), *c.variants)}


def spoken(rule: str) -> str:
    """A rule's name as sheets spell it: `same room`."""
    return rule.replace("_", " ")


def _rules_taking(field: str) -> str:
    return listed([spoken(name) for name, kind in RULE_KINDS.items() if field in (*kind.needs, *kind.takes)])


RENAMED = {("slots", "day"): "day_label", ("lectures", "track"): "track_label"}
"""The columns of fields whose own names mean more in a sheet: `day` may be a date, `track` is a group too."""

RULE_GUIDE = "Rule guide"
"""The sheet of a template that is never read."""
PLANNED, LEFT_OUT = STATUSES = ("planned", "left_out")
SENSES = ("available", "unavailable")
EMPTY, NOT_ASKED = "(empty)", "(not asked)"
"""What `--column` calls an empty status or mark, and the times that a grid leaves out."""
MARKS, PERSON, TIME = "marks", "person", "time"
"""The columns of a grid: marks under a time, marks under a name, and the times of its rows."""

TALK = "(talk|session|proposal|paper|presentation|submission|lecture|contribution|workshop|seminar|abstract)"
TOPIC = f"({TALK}_)?(topic|subject)(_{TALK})?|talk|session|presentation|paper|proposal|course|seminar"
NAME = "(first_last_)?name(_surname)?"
"""These two are a title and a speaker only where nothing better is."""
_SPEAKER = "(speaker|presenter|author|lecturer|instructor|teacher|trainer|facilitator|panell?ist)s?"
_LEADING = "((main|primary|lead|first|presenting)_)?"
_FURTHER = "(co_?|(additional|other|further|second|third|fourth|2nd|3rd)_)+"
_NAMED = "(_names?(_e_?mails?(_address(es)?)?)?)?"
_DURATION = f"(({TALK}|preferred|desired|requested|scheduled|estimated|slot)_)*(duration|length)"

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
            "A short name, used on the other sheets. One row a slot; with a step, one row a day.",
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
            "block", "Optional. A long lecture may run on across a gap between slots with the same label."
        ),
        Column(
            "day_label",
            "Optional. Slots with one label count as one day. Empty: the date.",
            version=2,
            variants=("weekday",),
        ),
        Column(
            "step",
            "Minutes. The row then stands for slots of this length, around the breaks. Empty: one slot.",
            version=2,
        ),
    ),
    "breaks": (
        Column(
            "title",
            "Optional sheet. As the timetable shows it; no lecture runs then.",
            ("break", "name"),
            version=2,
        ),
        Column("date", "A date, or days such as Mon-Wed. Empty: every day.", ("day", "days")),
        Column("start", "Such as 12:30.", ("start_time", "from", "begin", "starts")),
        Column("end", "Such as 14:00.", ("end_time", "to", "until", "ends")),
    ),
    "rooms": (
        Column(
            "id",
            "The room's name.",
            ("room", "room_id", "name", "room_name"),
            phrases=("rooms|venue|location|hall",),
        ),
        Column(
            "capacity",
            "Seats. Empty: enough for any audience.",
            ("seats", "size"),
            phrases=("(room|seating|max|maximum|number)_(capacity|seats)",),
        ),
        Column("features", "What it has: projector; lab", ("equipment",)),
        _AVAILABLE,
        _UNAVAILABLE,
        Column(
            "at_once", "How many lectures it holds at one time, as a poster hall does. Empty: 1.", version=2
        ),
    ),
    "lecturers": (
        Column(
            "id",
            "The person's name.",
            ("lecturer", "lecturer_id", "name", "speaker", "teacher"),
            phrases=(f"{_SPEAKER}(_name)?|name|person|participant",),
        ),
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
        Column(
            "title",
            "As the timetable shows it.",
            phrases=(f"({TALK}_)*title(_{TALK})*", f"{TALK}_name|name_{TALK}"),
        ),
        Column(
            "lecturers",
            "Who could give it; one is chosen: Ada; Bo. Empty: anyone.",
            ("lecturer", "speaker", "speakers", "teacher", "teachers"),
            phrases=(
                f"presenting_{_SPEAKER}",
                f"(names?_)?{_LEADING}(speaker|presenter)s?(_1)?{_NAMED}",
                f"(names?_)?{_LEADING}{_SPEAKER}(_1)?{_NAMED}",
            ),
            variants=("speakers", "presenters"),
        ),
        Column(
            "co_lecturers",
            "Who must be there as well.",
            ("colecturers", "co_lecturer", "co_speakers", "with"),
            phrases=(rf"(names?_)?({_FURTHER}{_SPEAKER}(_\d)?|{_SPEAKER}_[2-9]){_NAMED}",),
        ),
        Column(
            "audience",
            "Expected listeners. A smaller room is a poor fit.",
            ("attendees", "students"),
            phrases=("(estimated_)?(number_)?(attendance|attendees|participants|audience_size)",),
        ),
        Column(
            "needs",
            "A room without these features is a poor fit.",
            ("requires", "requirements"),
            variants=("requirements",),
        ),
        Column("length", "How many slots in a row. Empty: 1."),
        Column("groups", "Audiences, such as Year 1. Lectures that share one never overlap.", ("group",)),
        Column("slots", f"Only then. {_SLOT_LISTS} Empty: any.", ("slot", "available", "availability")),
        _UNAVAILABLE,
        Column(
            "rooms", "Only there. Empty: any room.", ("room",), phrases=(r"venue|location|hall|room_\w*name",)
        ),
        Column("after", "Lectures that must be over before this one starts.", version=2),
        Column(
            "track",
            "Lectures of one track never overlap, and rules can name it.",
            ("tracks",),
            phrases=(
                f"(({TALK}|conference|preferred|accepted|type)_)?track(_name)?",
                "(reviewed|submitted)_tracks",
            ),
            variants=("tracks",),
        ),
        Column("track_label", "A track whose lectures may overlap: only a name for rules.", version=2),
        Column(
            "minutes",
            "How long it lasts, in place of a length in slots.",
            version=2,
            phrases=(
                f"{_DURATION}(_({TALK}|min|mins|minutes|hours|slots))*",
                f"how_long(_(need|want|like|take|last|{TALK}))*|time_(needed|required)",
            ),
            variants=("hours",),
        ),
        Column("changeover", "Minutes after it in which nothing starts in its room.", version=2),
        Column("no_lecturer", "yes for a poster hour or a reception.", version=2),
        Column("drop_cost", "It may be left out, at this cost. Empty: it must be held.", version=2),
        Column("plenary", "yes for a keynote: nothing else runs at that time.", version=2),
    ),
    "rules": (
        Column(
            "rule",
            f"Optional sheet. One of: {', '.join(map(spoken, RULE_KINDS))}.",
            ("rules",),
            choices=tuple(map(spoken, RULE_KINDS)),
        ),
        Column(
            "weight",
            "Empty or must: it has to hold. A number makes it a wish, and each breach costs that much.",
            ("cost", "penalty"),
        ),
        Column(
            "each",
            f"Fill in one of these seven columns. This one is for every {listed(SET_KINDS, joiner='or')}.",
            ("for_each", "every"),
            choices=SET_KINDS,
        ),
        Column("lectures", "Just these, in this order: intro; flows", ("lecture", "talks")),
        Column("track", "The lectures of this track."),
        Column("tracks", "The lectures of these tracks together: Algebra; Logic"),
        Column("group", "The lectures of this group."),
        Column("lecturer", "The lectures that this person takes part in.", ("speaker", "teacher")),
        Column("room", "The lectures held in this room."),
        Column("limit", f"The number for {_rules_taking('limit')}."),
        Column("minutes", f"For {_rules_taking('minutes')}: the least pause between two."),
        Column(
            "per",
            "block: same room within each block. slot: apart costs for each slot shared.",
            choices=tuple(kind.per for kind in RULE_KINDS.values() if kind.per),
        ),
        Column("at", f"For {_rules_taking('at')}: that of the first one listed. Empty: 1."),
        Column("slots", f"For {_rules_taking('slots')}: the blocks of these slots. Empty: any block."),
        Column("rooms", f"For {_rules_taking('rooms')}: these rooms. Empty: any room."),
        Column("hours", f"For {_rules_taking('hours')}: such as 08:00-21:00."),
        Column("timezone", f"For {_rules_taking('timezone')}: such as Asia/Tokyo.", ("time_zone",)),
    ),
    "costs": (
        Column("room", "Optional sheet of preferences. Fill in two of these four columns, or all four."),
        Column("lecturer", "A lecturer goes with a slot or a lecture."),
        Column(
            "lecture", "A lecture, or a track for all of its own, goes with a room, a lecturer or a slot."
        ),
        Column("track", "", version=2),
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
SETTINGS = (
    Column("name", "The event's name. Keep it when you plan again, so that calendars update."),
    Column("timezone", "Such as Europe/Berlin. Needed for calendars and conference apps.", ("time_zone",)),
    Column("max_parallel", "The most lectures at one time. Empty: no limit."),
    Column("mismatch_cost", "The cost of each poor room fit. Empty: 1."),
    Column("short_seat_cost", "Added to that for each listener without a seat. Empty: 0.", version=2),
    Column("changeover", "Minutes after each lecture in which nothing starts in its room.", version=2),
    Column("version", "Of this file's format. Leave it as it is."),
)
AVAILABILITY = "availability"
"""The kind of a sheet that only says who is free when. There may be several."""


def _read_only(name: str, *phrases: str, variants: tuple[str, ...] = ()) -> Column:
    is_older = name in ("first_name", "last_name", "timezone", "status", "type")
    return Column(name, "", version=2 if is_older else 3, phrases=phrases, variants=variants)


_EDGES = tuple(
    _read_only(f"{sense}_{edge}", variants=(f"{sense}_{without}",))
    for sense in SENSES
    for edge, without in (("from", "after"), ("until", "before"))
)
_PERSON = (
    *_EDGES,
    _read_only("first_name", f"({_SPEAKER}_)?(first_?name|given_name|forename)"),
    _read_only("last_name", f"({_SPEAKER}_)?(last_?name|family_name|surname)"),
    _read_only("timezone", f"({_SPEAKER}_|home_|local_)?time_?zone"),
)
_FROM_FORMS = {
    "slots": (_read_only("room", "rooms|room_name|venue|location|hall"), _read_only("capacity", "seats")),
    "rooms": _EDGES,
    "lecturers": (*_PERSON, _read_only("code")),
    "lectures": (
        *_PERSON,
        _read_only("status", f"({TALK}_|review_|final_)?(state|status|decision|verdict)", "accepted"),
        _read_only("type", variants=("format",)),
        _read_only("speaker_ids", f"{_SPEAKER}_(ids?|codes?)"),
        _read_only("address", r"(speaker_)?e_?mail(_address)?"),
        _read_only("start", r"(event_|session_)?(starts?|begins?)(_at|_date_time|_?time)?|scheduled_at"),
        _read_only("end", r"(event_|session_)?ends?(_at|_date_time|_?time)?"),
        _read_only(
            "repeats",
            r"(lessons|sessions|classes|periods|meetings|times|hours)_(per_)?week|weekly_(lessons|sessions|periods)",
            r"slot_count|repeat|repetitions|occurrences|(number|no)_(lessons|sessions|runs|times)",
        ),
    ),
}
_OTHER_SHEET_NAMES = {
    "time_slots": "slots",
    "timeslots": "slots",
    "speakers": "lecturers",
    "teachers": "lecturers",
    "talks": "lectures",
    **dict.fromkeys(headings([_UNAVAILABLE])[:3], AVAILABILITY),
    **dict.fromkeys(("availability", "availabilities", "available"), AVAILABILITY),
}
_LIKELY_NAMES = {
    "slots": "times?|dates|days|periods|hours",
    "rooms": "venues?|locations|halls",
    "lectures": "sessions|submissions?|proposals|responses|papers|presentations|cfp",
    AVAILABILITY: "doodle|framadate|when2meet|poll|sondage|umfrage",
}


def columns_of(kind: str) -> tuple[Column, ...]:
    """Those of a sheet, and those that forms have and we read but never write."""
    if kind == AVAILABILITY:
        return (
            COLUMNS["lecturers"][0],
            _AVAILABLE,
            _UNAVAILABLE,
            *_PERSON,
            _read_only("date", "day|weekday"),
            _read_only("answer"),
        )
    return COLUMNS[kind] + _FROM_FORMS.get(kind, ())


def sheet_kind(name: str) -> str | None:
    """Which of COLUMNS a sheet of this name is, if any; or AVAILABILITY."""
    word = heading(name)
    return next((kind for kind in COLUMNS if word in (kind, kind[:-1])), _OTHER_SHEET_NAMES.get(word))


def likely_kind(name: str) -> str | None:
    """Which sheet one with a name such as `Times` may be, if no other is called so."""
    words = re.split(r"[\W_]+", folded(name))
    return next(
        (kind for kind, names in _LIKELY_NAMES.items() if any(re.fullmatch(names, w) for w in words)), None
    )


def sheet_names(file: str) -> list[str]:
    """What a CSV file's sheet may be called: `event - Rooms.csv` is how online spreadsheets export Rooms."""
    stem, _, extension = file.rpartition(".")
    if extension.lower() not in ("csv", "tsv") or file.startswith((".", "~$")):
        return []
    return [stem, stem.rpartition("-")[2].strip(), file]


def file_kind(name: str, columns: Mapping[str, str] | None = None) -> str | None:
    """Which sheet a CSV file is, or is likely to be. `columns` says what names mean."""
    meanings, names = {folded(theirs): ours for theirs, ours in (columns or {}).items()}, sheet_names(name)
    kinds = [sheet_kind(own) or sheet_kind(meanings.get(folded(own), "")) for own in names]
    return next(filter(None, [*kinds, *map(likely_kind, names[:1])]), None)
