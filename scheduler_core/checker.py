"""Judges a schedule from the instance's own lists, sharing nothing with the solvers."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from scheduler_core.clock import continues
from scheduler_core.entities import TABLE_AXES, Lecture, Lecturer, Room
from scheduler_core.instance import Instance
from scheduler_core.result import Placement, Result, placements_of
from scheduler_core.wording import counted, figure, listed, unknown


class Violation(Struct, frozen=True):
    """One broken rule."""

    rule: str
    message: str
    lectures: tuple[str, ...] = ()


class Verdict(Struct, frozen=True):
    """What the checker found."""

    violations: tuple[Violation, ...]
    cost: float | None
    """None when a rule of the timetable is broken."""

    @property
    def valid(self) -> bool:
        return not self.violations


class _Held(NamedTuple):
    lecture: Lecture
    lecturer: Lecturer
    room: Room
    slots: Sequence[str]
    people: Sequence[Lecturer]


def check(instance: Instance, schedule: Result | Iterable[Placement | Mapping[str, str]]) -> Verdict:
    """Name every rule that a schedule breaks, and price it. Of a result, judge the figures too."""
    result = schedule if isinstance(schedule, Result) else None
    rows = placements_of(schedule)
    violations = list(_each_lecture_once(instance, rows))
    held = _look_up(instance, rows, violations)
    violations += _choices(held)
    violations += _clashes(held)
    violations += _limits(instance, held)
    if violations:
        return Verdict(tuple(violations), None)
    cost = _cost(instance, held)
    return Verdict(tuple(_claims(result, cost)) if result else (), cost)


def misfit(lecture: Lecture, room: Room) -> str | None:
    """Why the room does not suit the lecture, if it does not."""
    if lecture.audience and room.capacity is not None and lecture.audience > room.capacity:
        return f"seats {room.capacity} of {lecture.audience}"
    if lecture.needs and (lacking := [need for need in lecture.needs if need not in room.features]):
        return f"has no {listed(lacking, joiner='or')}"
    return None


def _each_lecture_once(instance: Instance, rows: list[Placement]) -> Iterator[Violation]:
    times = dict.fromkeys(instance.positions["lectures"], 0)
    for row in rows:
        if row[0] in times:
            times[row[0]] += 1
    for name, count in times.items():
        if count != 1:
            how = f"is held {count} times" if count else "is not held"
            yield Violation("held_once", f"{name} {how}", (name,))


def _look_up(instance: Instance, rows: list[Placement], violations: list[Violation]) -> list[_Held]:
    known = [instance.positions[f"{field}s"] for field in Placement._fields]
    lectures, lecturers, rooms, slots = known
    held = []
    for row in rows:
        try:
            lecture = instance.lectures[lectures[row[0]]]
            lecturer = instance.lecturers[lecturers[row[1]]]
            room = instance.rooms[rooms[row[2]]]
            first = slots[row[3]]
        except KeyError:
            violations += [
                Violation("unknown_id", f"{row[0]}: {unknown(field, name, ids.keys())}", (row[0],))
                for field, name, ids in zip(Placement._fields, row, known, strict=True)
                if name not in ids
            ]
            continue
        covered, people = [row[3]], [lecturer]
        if lecture.length > 1:
            run = instance.slots[first : first + lecture.length]
            covered = [slot.id for slot in run]
            if len(run) < lecture.length or not all(
                continues(*two, instance.timezone) for two in pairwise(run)
            ):
                message = (
                    f"{lecture.id} takes {lecture.length} slots, and its block ends before that from {row[3]}"
                )
                violations.append(Violation("length", message, (lecture.id,)))
        if lecture.co_lecturers:
            names = dict.fromkeys((lecturer.id, *lecture.co_lecturers))
            people = [instance.lecturers[lecturers[name]] for name in names]
        held.append(_Held(lecture, lecturer, room, covered, people))
    return held


def _choices(held: list[_Held]) -> Iterator[Violation]:
    for lecture, lecturer, room, slots, people in held:
        name = lecture.id
        if lecture.lecturers is not None and lecturer.id not in lecture.lecturers:
            yield Violation("lecturer_allowed", f"{lecturer.id} cannot give {name}", (name,))
        if lecture.rooms is not None and room.id not in lecture.rooms:
            yield Violation("room_allowed", f"{name} may not use room {room.id}", (name,))
        for slot in slots:
            if lecture.slots is not None and slot not in lecture.slots:
                yield Violation("slot_allowed", f"{name} may not be held in {slot}", (name,))
            if room.available is not None and slot not in room.available:
                yield Violation("room_available", f"{name}: room {room.id} is closed in {slot}", (name,))
            for person in people:
                if person.available is not None and slot not in person.available:
                    message = f"{name}: {person.id} is not available in {slot}"
                    yield Violation("lecturer_available", message, (name,))


def _clashes(held: list[_Held]) -> Iterator[Violation]:
    booked: defaultdict[tuple[str, str, str], list[str]] = defaultdict(list)
    for lecture, _, room, slots, people in held:
        for slot in slots:
            booked["room", room.id, slot].append(lecture.id)
            for person in people:
                booked["lecturer", person.id, slot].append(lecture.id)
            if lecture.groups:
                for group in dict.fromkeys(lecture.groups):
                    booked["group", group, slot].append(lecture.id)
    overlaps: defaultdict[tuple[str, str, tuple[str, ...]], list[str]] = defaultdict(list)
    for (kind, owner, slot), lectures in booked.items():
        if len(lectures) > 1:
            overlaps[kind, owner, tuple(lectures)].append(slot)
    for (kind, owner, together), shared in overlaps.items():
        message = f"{kind} {owner} has {listed(together)} at once in {listed(shared, 3)}"
        yield Violation(f"{kind}_clash", message, together)


def _limits(instance: Instance, held: list[_Held]) -> Iterator[Violation]:
    given: defaultdict[str, list[str]] = defaultdict(list)
    running: defaultdict[str, list[str]] = defaultdict(list)
    for lecture, _, _, slots, people in held:
        for person in people:
            given[person.id].append(lecture.id)
        for slot in slots:
            running[slot].append(lecture.id)
    for person in instance.lecturers:
        if person.max_lectures is not None and len(given[person.id]) > person.max_lectures:
            load = counted(len(given[person.id]), "lecture")
            message = f"{person.id} gives {load}, over their max_lectures of {person.max_lectures}"
            yield Violation("max_lectures", message, tuple(given[person.id]))
    for slot, lectures in running.items():
        if instance.max_parallel is not None and len(lectures) > instance.max_parallel:
            message = f"{slot} has {counted(len(lectures), 'lecture')}, over max_parallel of {instance.max_parallel}"
            yield Violation("max_parallel", message, tuple(lectures))


def _cost(instance: Instance, held: list[_Held]) -> float:
    terms = [instance.mismatch_cost for row in held if misfit(row.lecture, row.room)]
    if instance.costs and held:
        i, j, k, t = (instance.positions[kind] for kind in TABLE_AXES["full"])
        once = [(i[r.room.id], j[r.lecturer.id], k[r.lecture.id], t[r.slots[0]]) for r in held]
        per_slot = per_person = starts = np.array(once).T
        if any(len(row.slots) > 1 or len(row.people) > 1 for row in held):
            pairs = list(zip(held, once, strict=True))
            per_slot = np.array([(*cell[:3], t[s]) for row, cell in pairs for s in row.slots]).T
            per_person = np.array([(0, j[p.id], 0, t[s]) for r in held for p in r.people for s in r.slots]).T
        counted_by = {"room_slot": per_slot, "lecture_slot": per_slot, "lecturer_slot": per_person}
        for name, table in instance.costs.items():
            cells = counted_by.get(name, starts)
            terms += table.at(*(cells[TABLE_AXES["full"].index(axis)] for axis in TABLE_AXES[name])).tolist()
    return math.fsum(terms)


def _claims(result: Result, cost: float) -> Iterator[Violation]:
    slack = 1e-6 * max(1.0, abs(cost))
    if result.objective is not None and not abs(result.objective - cost) <= slack:
        message = (
            f"the objective is given as {figure(result.objective)}, but the schedule costs {figure(cost)}"
        )
        yield Violation("objective", message)
    if result.bound is not None and not result.bound <= cost + slack:
        yield Violation("bound", f"the bound {figure(result.bound)} is above the cost {figure(cost)}")
    if result.status == "optimal" and (result.bound is None or result.bound < cost - slack):
        message = (
            f"called optimal, but the bound {figure(result.bound)} does not meet the cost {figure(cost)}"
        )
        yield Violation("status", message)
