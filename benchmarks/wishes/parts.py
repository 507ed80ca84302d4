"""What is measured: each part's files, time limit and peer."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from scheduler_core import Instance, read_instance

COPIES = 10


class Part(NamedTuple):
    """One table of the benchmark."""

    files: str
    """A pattern within the data folder."""
    limit: float
    peer: str | None = None
    known: str | None = None
    """A CSV file with a row of figures for each instance."""
    seeded: bool = True
    """Whether chance matters enough to run several seeds."""


PARTS = {
    "tiny": Part("wishes/tiny-*.json", 60, known="wishes/expected.csv", seeded=False),
    "planted": Part("wishes/planted-*.json", 60, known="wishes/expected.csv"),
    "itc": Part("data/itc2007/*.ctt", 60, "CP-SAT", known="data/itc2007-best.csv"),
    "cosplib": Part("data/cosplib/*.xlsx", 60, known="data/cosplib/best.csv"),
    "enrolment": Part("hard/enrolment-*.json", 60, "CP-SAT"),
    "preferences": Part("hard/preferences-*.json", 60, "HiGHS"),
    "rooms-and-hours": Part("hard/rooms-and-hours-*.json", 20, "HiGHS"),
    "copies": Part("data/itc2007/comp07.ctt", 10),
}


def instances_of(part: str, data: Path) -> Iterator[tuple[str, dict[str, float | None]]]:
    """The name of each instance of a part, and what is known about it."""
    known = {}
    if listing := PARTS[part].known:
        with (data / listing).open(newline="") as file:
            for row in csv.DictReader(file):
                name = row.pop("name")
                known[name] = {column: _figure(text) for column, text in row.items()}
    for path in sorted(data.glob(PARTS[part].files)):
        yield path.stem, known.get(path.stem, {})


def _figure(text: str) -> float | None:
    return float({"yes": 1, "no": 0}.get(text, text)) if text else None


def path_of(part: str, name: str, data: Path) -> Path:
    """The file of an instance."""
    return (data / PARTS[part].files).with_stem(name)


def load(part: str, name: str, data: Path) -> Instance:
    """An instance as its part solves it."""
    path = path_of(part, name, data)
    instance = read_instance(path, all_terms=True) if path.suffix == ".ctt" else read_instance(path)
    return side_by_side(instance, COPIES) if part == "copies" else instance


def side_by_side(faculty: Instance, copies: int) -> Instance:
    """Copies of an ITC instance in one week, each with its own rooms, people, courses and curricula.

    Any lecture may use any copy's rooms, so the instance does not fall apart into its copies.
    """
    rooms, lecturers, lectures = [], [], []
    rules = [rule for rule in faculty.rules if rule.each]
    for n in range(copies):
        rooms += [replace(room, id=f"{n}/{room.id}") for room in faculty.rooms]
        lecturers += [replace(person, id=f"{n}/{person.id}") for person in faculty.lecturers]
        lectures += [
            replace(
                lecture,
                id=f"{n}/{lecture.id}",
                track=f"{n}/{lecture.track}",
                lecturers=tuple(f"{n}/{name}" for name in lecture.lecturers or ()),
                groups=tuple(f"{n}/{name}" for name in lecture.groups),
            )
            for lecture in faculty.lectures
        ]
        rules += [replace(rule, track=f"{n}/{rule.track}") for rule in faculty.rules if not rule.each]
    return Instance(
        slots=faculty.slots,
        rooms=tuple(rooms),
        lecturers=tuple(lecturers),
        lectures=tuple(lectures),
        rules=tuple(rules),
        mismatch_cost=faculty.mismatch_cost,
        short_seat_cost=faculty.short_seat_cost,
    )
