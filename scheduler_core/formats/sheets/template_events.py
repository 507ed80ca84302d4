"""The small events that `seminarq template` fills in, typed as an organiser would type them.

Each table is a header and rows. The rules name no lecture, track or day, so they still fit once the rest is
typed over.
"""

from datetime import datetime, timedelta
from typing import NamedTuple

from scheduler_core.formats.sheets.cells import Cell, Sheet
from scheduler_core.formats.sheets.mapping import ColumnMap, SheetMap

Table = list[tuple[Cell, ...]]


class Event(NamedTuple):
    """The tables of a template, by sheet, and its settings."""

    tables: dict[str, Table]
    settings: dict[str, Cell]


_RULES = ("rule", "weight", "each", "lectures", "limit", "notes")
_EVEN_DAYS = ("max per day", 2, None, "all", "even", "The days are about equally full.")
_NO_EMPTY_DAY = ("min days", 50, None, "all", "all", "No day is empty.")

_CONFERENCE = Event(
    {
        "slots": [
            ("id", "start", "end", "step"),
            ("thu", datetime(2027, 6, 10, 9), "15:00", 15),
            ("fri", datetime(2027, 6, 11, 9), "15:00", 15),
        ],
        "breaks": [
            ("title", "date", "start", "end"),
            ("Coffee", "every day", "10:30", "11:00"),
            ("Lunch", "every day", "12:30", "13:30"),
        ],
        "rooms": [("id", "capacity"), ("Auditorium", 250), ("Studio", 90)],
        "lecturers": [
            ("id", "available", "unavailable"),
            ("Ada", None, None),
            ("Bo", None, "Fri"),
            ("Chen", "Thu 11:00-15:00", None),
            ("Dara", None, "Thu morning"),
            ("Eli", None, None),
            ("Femi", None, None),
        ],
        "lectures": [
            ("id", "title", "lecturers", "minutes", "track", "audience", "slots", "plenary", "after"),
            ("opening", "Opening keynote", "Ada", 45, None, 220, "Thu 9:00", "yes", None),
            ("frames", "Data frames at scale", "Bo", 45, "Data", 150, None, None, None),
            ("streams", "Streams and windows", "Chen", 45, "Data", 120, None, None, None),
            ("lineage", "Where did this number come from?", "Femi", 45, "Data", 100, None, None, None),
            ("pipes-1", "Tutorial: pipelines, part 1", "Dara", 90, "Data", 60, None, None, None),
            ("pipes-2", "Tutorial: pipelines, part 2", "Dara", 90, "Data", 60, None, None, "pipes-1"),
            ("tests", "Testing with real data", "Ada", 45, "Data", 110, None, None, None),
            ("forms", "Accessible forms", "Eli", 45, "Web", 80, None, None, None),
            ("caching", "Caching, twice", "Bo", 30, "Web", 70, None, None, None),
            ("layout", "Layout without tears", "Femi", 30, "Web", 60, None, None, None),
            ("passkeys", "Passkeys in practice", "Eli", 30, "Web", 80, None, None, None),
            ("htmx", "Less JavaScript", "Dara", 45, "Web", 70, None, None, None),
            ("sockets", "Sockets that stay open", "Ada", 45, "Web", 60, None, None, None),
            ("fonts", "Fonts that load", "Femi", 45, "Web", 50, None, None, None),
            ("offline", "Workshop: offline first", "Ada", 90, "Web", 40, None, None, None),
            ("closing", "Closing keynote", "Eli", 45, None, 220, "Fri 14:15", "yes", None),
        ],
        "rules": [
            _RULES,
            ("same room", 30, "track", None, None, "A track stays in one room."),
            ("no gaps", 1, "group", None, None, "A track's talks follow each other and the plenaries."),
            _EVEN_DAYS,
            _NO_EMPTY_DAY,
        ],
    },
    {"name": "Two-day conference", "timezone": "Europe/Berlin", "mismatch_cost": 5},
)

_SCHOOL = Event(
    {
        "slots": [
            ("id", "start", "end", "step"),
            ("mon", datetime(2027, 7, 5, 9), "15:30", 90),
            ("tue", datetime(2027, 7, 6, 9), "15:30", 90),
            ("wed", datetime(2027, 7, 7, 9), "12:30", 90),
            ("thu", datetime(2027, 7, 8, 9), "15:30", 90),
        ],
        "breaks": [
            ("title", "date", "start", "end"),
            ("Coffee", "every day", "10:30", "11:00"),
            ("Lunch", "every day", "12:30", "14:00"),
            ("Excursion", "Wed", "14:00", "18:00"),
        ],
        "rooms": [("id", "capacity"), ("Lecture hall", 80), ("Seminar room", 40)],
        "lecturers": [
            ("id", "available", "unavailable"),
            ("Ada", None, None),
            ("Bo", None, "Mon morning"),
            ("Chen", "Mon-Wed", None),
        ],
        "lectures": [
            ("id", "title", "lecturers", "track", "groups", "after", "audience", "slots"),
            ("welcome", "Welcome", "Ada", None, "students", None, 60, "Mon 9:00"),
            ("graphs-1", "Graphs I", "Ada", "Graphs", "students", None, 60, None),
            ("graphs-2", "Graphs II", "Ada", "Graphs", "students", "graphs-1", 60, None),
            ("graphs-3", "Graphs III", "Ada", "Graphs", "students", "graphs-2", 60, None),
            ("sampling-1", "Sampling I", "Chen", "Sampling", "students", None, 60, None),
            ("sampling-2", "Sampling II", "Chen", "Sampling", "students", "sampling-1", 60, None),
            ("sampling-3", "Sampling III", "Chen", "Sampling", "students", "sampling-2", 60, None),
            ("flows-1", "Flows I", "Bo", "Flows", "students", "graphs-1", 60, None),
            ("flows-2", "Flows II", "Bo", "Flows", "students", "flows-1", 60, None),
            ("flows-3", "Flows III", "Bo", "Flows", "students", "flows-2", 60, None),
        ],
        "rules": [
            _RULES,
            ("same room", 10, "track", None, None, "A course stays in one room."),
            ("same room", 2, "group", None, None, "An audience stays in one room."),
            ("max per day", 3, "track", None, 1, "A course meets once a day."),
            ("no gaps", 4, "group", None, None, "An audience has no idle hours."),
            _EVEN_DAYS,
            _NO_EMPTY_DAY,
        ],
        "costs": [
            ("lecture", "slot", "cost", "notes"),
            ("any", "pm", 1, "Mornings are filled first."),
        ],
    },
    {"name": "Summer school", "timezone": "Europe/Berlin", "mismatch_cost": 20},
)

_FIRST_WEEK = datetime(2027, 10, 6, 16, 15)
_SERIES = Event(
    {
        "slots": [
            ("id", "start", "end"),
            *(
                (f"w{week}", _FIRST_WEEK + timedelta(weeks=week - 1), "17:15")
                for week in (1, 2, 3, 4, 6, 7, 8)
            ),
        ],
        "breaks": [
            ("title", "date", "start", "end"),
            ("No seminar: reading week", "2027-11-03", "16:15", "17:15"),
        ],
        "rooms": [("id", "capacity", "unavailable"), ("Seminar room", 40, None), ("Library", 30, "w1..w3")],
        "lecturers": [
            ("id", "available", "unavailable"),
            ("Ada", "w1", None),
            ("Bo", "w2; w3", None),
            ("Chen", "2027-11-10", None),
            ("Dara", None, "w1..w4"),
            ("Eli", None, None),
            ("Femi", None, None),
        ],
        "lectures": [
            ("id", "title", "lecturers", "after"),
            ("flows", "Network flows", "Ada", None),
            ("matchings", "Matchings", "Bo", None),
            ("duality", "Duality", "Chen", "flows"),
            ("cuts", "Cutting planes", "Dara", None),
            ("annealing", "Annealing in practice", "Eli", None),
            ("femi", "To be announced", "Femi", None),
        ],
        "rules": [
            _RULES,
            ("same room", 10, None, "all", None, "The series stays in one room."),
            ("max per day", 20, None, "all", "even", "No date has two talks while another is free."),
            ("no gaps", 2, None, "all", None, "The talks of one date follow each other."),
        ],
    },
    {"name": "Seminar series", "timezone": "Europe/London", "mismatch_cost": 20},
)

EVENTS = {"conference": _CONFERENCE, "school": _SCHOOL, "series": _SERIES}


def wishes_of(kind: str) -> tuple[Sheet, SheetMap]:
    """The sheet Rules of one of EVENTS, and its mapping."""
    label, rows = f"the wishes of a {kind}", EVENTS[kind].tables["rules"]
    columns = tuple(
        ColumnMap(text=name, meaning=name, field=name, position=n) for n, name in enumerate(_RULES[:-1])
    )
    mapped = SheetMap(text="", label=label, meaning="rules", basis="given", header_rows=(1,), columns=columns)
    return Sheet("", label, [(number, list(row)) for number, row in enumerate(rows, 1)]), mapped
