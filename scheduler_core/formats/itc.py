"""Curriculum-based course timetabling (ITC-2007, track 3): `.ctt` and `.ectt` instances, `.sol` solutions.

Every hard constraint is kept. Of the four soft ones, room capacity is always read, and the others on request.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.agenda import Agenda
from scheduler_core.formats.disk import read_bytes
from scheduler_core.formats.notes import warn
from scheduler_core.formats.text import composed, decode_saved
from scheduler_core.model.entities import Lecture, Lecturer, Room, Rule, Slot
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import LONGEST_TEXT, MOST_COUNT, MOST_TEXT_FILE_BYTES
from scheduler_core.model.result import Placement, Result
from scheduler_core.model.tables import CostTable
from scheduler_core.model.validation import size_mistakes
from scheduler_core.wording import quoted, unknown


class _Dialect(NamedTuple):
    """The layout of a `.ctt` file, or of the extended `.ectt`."""

    sections: dict[str, str]
    """Each section, and the header line that counts its rows."""
    course_row: str
    room_row: str
    other_headers: tuple[str, ...] = ()


_COMMON_SECTIONS = {"courses": "courses", "rooms": "rooms", "curricula": "curricula"}
_PLAIN = _Dialect(
    {**_COMMON_SECTIONS, "unavailability_constraints": "constraints"},
    "course teacher lectures days students",
    "room capacity",
)
_EXTENDED = _Dialect(
    {
        **_COMMON_SECTIONS,
        "unavailability_constraints": "unavailabilityconstraints",
        "room_constraints": "roomconstraints",
    },
    "course teacher lectures days students double",
    "room capacity site",
    ("min_max_daily_lectures",),
)
_WORKING_DAY_WEIGHT, _ISOLATION_WEIGHT, _ROOM_WEIGHT = 5, 2, 1


class _Line(NamedTuple):
    number: int
    words: list[str]

    def fault(self, cause: str) -> InputError:
        return InputError([Mistake(cause, place=f"line {self.number}")])

    def shaped(self, form: str) -> "_Line":
        if len(self.words) != len(form.split()):
            raise self.fault(f"expected {quoted(form)}, not {quoted(' '.join(self.words))}")
        return self

    def count(self, position: int, below: int = MOST_COUNT) -> int:
        word = self.words[position] if position < len(self.words) else ""
        if not re.fullmatch(r"[0-9]{1,10}", word) or int(word) >= below:
            raise self.fault(f"expected a whole number from 0 to {below - 1:,}, not {quoted(word)}")
        return int(word)


def _lines(path: Path) -> Iterator[_Line]:
    whole = composed(decode_saved(read_bytes(path, MOST_TEXT_FILE_BYTES)))
    for number, text in enumerate(whole.split("\n"), 1):
        if (words := text.split()) and not words[0].startswith("#"):
            line = _Line(number, words)
            if len(text) > LONGEST_TEXT - 20 and max(map(len, words)) > LONGEST_TEXT - 20:
                raise line.fault(f"a name is longer than the limit of {LONGEST_TEXT - 20} characters")
            yield line


def _sections(path: Path, dialect: _Dialect) -> tuple[dict[str, _Line], dict[str, list[_Line]]]:
    """The header's lines and the sections' rows, by their labels in lower case."""
    required = ("days", "periods_per_day", *dialect.sections.values())
    headers = ("name", *required, *dialect.other_headers)
    header: dict[str, _Line] = {}
    sections: dict[str, list[_Line]] = {}
    rows, ended = None, False
    for line in _lines(path):
        label, colon, rest = " ".join(line.words).partition(":")
        label = label.strip().lower()
        if ended:
            raise line.fault("more follows 'END.'")
        if label in ("end.", "end"):
            ended = True
        elif colon and not rest and label in dialect.sections:
            rows = sections.setdefault(label, [])
        elif rows is not None:
            rows.append(line)
        elif label in header:
            raise line.fault(f"{label} is given twice")
        elif colon and label in headers:
            header[label] = _Line(line.number, rest.split())
        elif label in _EXTENDED.other_headers:
            raise line.fault("this header is of the extended format; end the file's name in .ectt")
        else:
            raise line.fault(unknown("header", label, headers))
    if not header and not sections:
        raise InputError("is empty")
    for label in required:
        if label not in header:
            raise InputError(f"has no header line '{label.capitalize()}:'")
    for section, counter in dialect.sections.items():
        announced, found = header[counter].count(0), len(sections.setdefault(section, []))
        if found != announced:
            raise header[counter].fault(f"announces {announced} {counter}, but the file has {found}")
    return header, sections


def _by_name(lines: list[_Line], what: str) -> dict[str, _Line]:
    found: dict[str, _Line] = {}
    for line in lines:
        if found.setdefault(line.words[0], line) is not line:
            raise line.fault(f"the {what} {quoted(line.words[0])} is listed twice")
    return found


def read(path: Path, all_terms: bool) -> Instance:
    """The instance in a `.ctt` or `.ectt` file; with `all_terms`, with the competition's whole objective."""
    dialect = _EXTENDED if path.suffix.lower() == ".ectt" else _PLAIN
    header, sections = _sections(path, dialect)
    days, periods = header["days"].count(0), header["periods_per_day"].count(0)
    courses = _by_name([line.shaped(dialect.course_row) for line in sections["courses"]], "course")
    halls = _by_name([line.shaped(dialect.room_row) for line in sections["rooms"]], "room")
    teachers = dict.fromkeys(line.words[1] for line in courses.values())
    sizes = {
        "slots": days * periods,
        "rooms": len(halls),
        "lecturers": len(teachers),
        "lectures": sum(line.count(2) for line in courses.values()),
    }
    if mistakes := list(size_mistakes(sizes)):
        raise InputError(mistakes)

    curricula = _curricula_by_course(sections["curricula"], courses)
    closed = defaultdict(set)
    for line in sections["unavailability_constraints"]:
        course = _known(line.shaped("course day period"), line.words[0], courses)
        closed[course].add(_slot_id(line.count(1, days), line.count(2, periods)))
    slots = tuple(
        Slot(_slot_id(day, period), **{"day" if all_terms else "block": f"day {day}"})
        for day in range(days if periods else 0)
        for period in range(periods)
    )
    lectures: list[Lecture] = []
    for course, line in courses.items():
        allowed = tuple(slot.id for slot in slots if slot.id not in closed[course])
        lectures += [
            Lecture(
                f"{course}#{n}",
                lecturers=(line.words[1],),
                audience=line.count(4),
                slots=allowed if closed[course] else None,
                groups=tuple(curricula[course]),
                track=course if all_terms else None,
            )
            for n in range(1, line.count(2) + 1)
        ]
    rooms = tuple(Room(name, line.count(1)) for name, line in halls.items())
    if dialect is _EXTENDED:
        warn(
            "unused-constraints",
            "ITC-2007 has no daily limits, double lectures, sites or room constraints, so these are not used",
            place=f"line {header['roomconstraints'].number}",
        )
    name = " ".join(header["name"].words) if "name" in header else ""
    return Instance(
        name=name[:LONGEST_TEXT] or None,
        slots=slots,
        rooms=rooms,
        lecturers=tuple(map(Lecturer, teachers)),
        lectures=tuple(lectures),
        mismatch_cost=0,
        **(_whole_objective(courses) if all_terms else _capacity_objective(lectures, rooms)),
    )


def _known(line: _Line, course: str, courses: dict[str, _Line]) -> str:
    if course not in courses:
        raise line.fault(unknown("course", course, courses))
    return course


def _curricula_by_course(lines: list[_Line], courses: dict[str, _Line]) -> dict[str, list[str]]:
    curricula = defaultdict(list)
    for curriculum, line in _by_name(lines, "curriculum").items():
        if line.count(1) != len(line.words) - 2:
            raise line.fault(f"announces {line.count(1)} courses, but lists {len(line.words) - 2}")
        for course in dict.fromkeys(line.words[2:]):
            curricula[_known(line, course, courses)].append(curriculum)
    return curricula


def _capacity_objective(lectures: Sequence[Lecture], rooms: Sequence[Room]) -> dict[str, Any]:
    warn(
        "capacity-only",
        "cost is students over capacity; minimum working days, curriculum compactness and room "
        "stability are left out; --all-terms reads them too",
        left_out=("min_days", "no_isolated", "same_room"),
    )
    students = np.array([lecture.audience for lecture in lectures], dtype=np.float64)
    seats = np.array([room.capacity for room in rooms], dtype=np.float64)
    return {"costs": {"room_lecture": CostTable.of(np.maximum(students - seats[:, None], 0))}}


def _whole_objective(courses: dict[str, _Line]) -> dict[str, Any]:
    rules = []
    for course, line in courses.items():
        lectures, working_days = line.count(2), line.count(3)
        if lectures and working_days > 1:  # one day is always reached
            rules.append(Rule("min_days", track=course, limit=working_days, weight=_WORKING_DAY_WEIGHT))
        elif working_days and not lectures:
            warn(
                "empty-course",
                f"{quoted(course)} has no lectures, so its working days are not counted",
                place=f"line {line.number}",
                course=course,
            )
    rules.append(Rule("no_isolated", each="group", weight=_ISOLATION_WEIGHT))
    rules.append(Rule("same_room", each="track", weight=_ROOM_WEIGHT))
    return {"short_seat_cost": 1, "rules": tuple(rules)}


def _slot_id(day: int, period: int) -> str:
    return f"d{day}p{period}"


def write_solution(agenda: Agenda) -> bytes:
    """A `.sol` file: a line for each lecture, with its course, room, day and period."""
    lines = []
    for row in agenda.schedule or ():
        course, slot = re.fullmatch(r"(\S+)#\d+", row.lecture), re.fullmatch(r"d(\d+)p(\d+)", row.slot)
        if not course or not slot or len(row.room.split()) != 1:
            raise InputError("the .sol format fits only instances that come from a .ctt file")
        lines.append(f"{course[1]} {row.room} {slot[1]} {slot[2]}\n")
    return "".join(lines).encode()


def read_solution(path: Path, instance: Instance | None) -> Result:
    """The schedule in a `.sol` file. A course's lines are its lectures, in their order."""
    if instance is None:
        raise InputError("a .sol file can only be read with its instance")
    teachers = {
        lecture.id: None if lecture.no_lecturer else next(iter(lecture.lecturers or ()), "?")
        for lecture in instance.lectures
    }
    held: Counter[str] = Counter()
    rows = []
    for line in _lines(path):
        course, room = line.shaped("course room day period").words[:2]
        held[course] += 1
        slot = _slot_id(line.count(2), line.count(3))
        lecture, teacher = f"{course}#{held[course]}", teachers.get(f"{course}#1", "?")
        rows.append(Placement(lecture, teachers.get(lecture, teacher), room, slot))
    return Result(status="feasible", schedule=tuple(rows))
