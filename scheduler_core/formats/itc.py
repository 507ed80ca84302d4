"""Curriculum-based course timetabling, as in track 3 of ITC-2007: `.ctt` instances and `.sol` solutions.

Every hard constraint is kept. Of the four soft ones only room capacity is: a point for each student over it.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.agenda import Agenda
from scheduler_core.formats.disk import read_bytes
from scheduler_core.formats.notes import note
from scheduler_core.formats.text import composed, decode_saved
from scheduler_core.model.entities import Lecture, Lecturer, Room, Slot
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import LONGEST_TEXT, MOST_COUNT, MOST_TEXT_FILE_BYTES
from scheduler_core.model.result import Placement, Result
from scheduler_core.model.tables import CostTable
from scheduler_core.model.validation import size_mistakes
from scheduler_core.wording import quoted, unknown

_SECTIONS = {
    "courses": "courses",
    "rooms": "rooms",
    "curricula": "curricula",
    "unavailability_constraints": "constraints",
}
"""Each section, and the header line that counts its rows."""
_HEADERS = ("name", "days", "periods_per_day", *_SECTIONS.values())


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


def _sections(path: Path) -> tuple[dict[str, _Line], dict[str, list[_Line]]]:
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
        elif colon and not rest and label in _SECTIONS:
            rows = sections.setdefault(label, [])
        elif rows is not None:
            rows.append(line)
        elif not colon or label not in _HEADERS or label in header:
            raise line.fault(
                f"{label} is given twice" if label in header else unknown("header", label, _HEADERS)
            )
        else:
            header[label] = _Line(line.number, rest.split())
    if not header and not sections:
        raise InputError("is empty")
    for label in _HEADERS[1:]:
        if label not in header:
            raise InputError(f"has no header line '{label.capitalize()}:'")
    for section, counter in _SECTIONS.items():
        if (found := len(sections.setdefault(section, []))) != header[counter].count(0):
            raise header[counter].fault(
                f"announces {header[counter].count(0)} {counter}, but the file has {found}"
            )
    return header, sections


def _by_name(lines: list[_Line], what: str) -> dict[str, _Line]:
    found: dict[str, _Line] = {}
    for line in lines:
        if found.setdefault(line.words[0], line) is not line:
            raise line.fault(f"the {what} {quoted(line.words[0])} is listed twice")
    return found


def read(path: Path) -> Instance:
    header, sections = _sections(path)
    days, periods = header["days"].count(0), header["periods_per_day"].count(0)
    courses = _by_name(
        [line.shaped("course teacher lectures days students") for line in sections["courses"]], "course"
    )
    halls = _by_name([line.shaped("room capacity") for line in sections["rooms"]], "room")
    teachers = dict.fromkeys(line.words[1] for line in courses.values())
    sizes = {"slots": days * periods, "rooms": len(halls), "lecturers": len(teachers)}
    if mistakes := list(
        size_mistakes({**sizes, "lectures": sum(line.count(2) for line in courses.values())})
    ):
        raise InputError(mistakes)

    def known(line: _Line, course: str) -> str:
        if course not in courses:
            raise line.fault(unknown("course", course, courses))
        return course

    groups, closed = defaultdict(list), defaultdict(set)
    for curriculum, line in _by_name(sections["curricula"], "curriculum").items():
        if line.count(1) != len(line.words) - 2:
            raise line.fault(f"announces {line.count(1)} courses, but lists {len(line.words) - 2}")
        for course in dict.fromkeys(line.words[2:]):
            groups[known(line, course)].append(curriculum)
    for line in sections["unavailability_constraints"]:
        line.shaped("course day period")
        closed[known(line, line.words[0])].add(_slot_id(line.count(1, days), line.count(2, periods)))
    slots = [
        Slot(_slot_id(day, period), block=f"day {day}")
        for day in range(days if periods else 0)
        for period in range(periods)
    ]
    rooms = [Room(name, line.count(1)) for name, line in halls.items()]
    lectures: list[Lecture] = []
    for course, line in courses.items():
        allowed = (
            tuple(slot.id for slot in slots if slot.id not in closed[course]) if closed[course] else None
        )
        lectures += [
            Lecture(
                f"{course}#{n}",
                lecturers=(line.words[1],),
                audience=line.count(4),
                slots=allowed,
                groups=tuple(groups[course]),
            )
            for n in range(1, line.count(2) + 1)
        ]
    students = np.array([lecture.audience for lecture in lectures], dtype=np.float64)
    seats = np.array([room.capacity for room in rooms], dtype=np.float64)
    note(
        "cost is students over capacity; minimum working days, curriculum compactness and room "
        "stability are left out"
    )
    return Instance(
        name=" ".join(header["name"].words)[:LONGEST_TEXT] or None if "name" in header else None,
        mismatch_cost=0,
        slots=tuple(slots),
        rooms=tuple(rooms),
        lecturers=tuple(map(Lecturer, teachers)),
        lectures=tuple(lectures),
        costs={"room_lecture": CostTable.of(np.maximum(students - seats[:, None], 0))},
    )


def _slot_id(day: int, period: int) -> str:
    return f"d{day}p{period}"


def write_solution(agenda: Agenda) -> bytes:
    lines = []
    for row in agenda.result.schedule or ():
        course, slot = re.fullmatch(r"(\S+)#\d+", row.lecture), re.fullmatch(r"d(\d+)p(\d+)", row.slot)
        if not course or not slot or len(row.room.split()) != 1:
            raise InputError("the .sol format fits only instances that come from a .ctt file")
        lines.append(f"{course[1]} {row.room} {slot[1]} {slot[2]}\n")
    return "".join(lines).encode()


def read_solution(path: Path, instance: Instance | None) -> Result:
    if instance is None:
        raise InputError("a .sol file can only be read with its instance")
    teachers = {
        lecture.id.rpartition("#")[0]: (lecture.lecturers or ("",))[0] for lecture in instance.lectures
    }
    held: Counter[str] = Counter()
    rows = []
    for line in _lines(path):
        course, room = line.shaped("course room day period").words[:2]
        held[course] += 1
        slot = _slot_id(line.count(2), line.count(3))
        rows.append(Placement(f"{course}#{held[course]}", teachers.get(course, "?"), room, slot))
    return Result(status="feasible", schedule=tuple(rows))
