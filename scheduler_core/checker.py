"""Judges a schedule from the instance's own lists, sharing nothing with the solvers."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import pairwise, product

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from scheduler_core.arrays import Ints
from scheduler_core.model.clock import continues
from scheduler_core.model.entities import TABLE_AXES, Lecture, Lecturer, Room
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Breakdown, Placement, Result, placements_of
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
    breakdown: Breakdown | None = None
    """The cost by table and by wish."""
    dropped: tuple[str, ...] = ()

    @property
    def valid(self) -> bool:
        return not self.violations


class _Held(Struct, gc=False):
    lecture: Lecture
    room: Room
    slots: tuple[str, ...]
    people: tuple[Lecturer, ...]
    """The one who gives it first."""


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
    named = [row.lecture for row in rows]
    if named == list(instance.positions["lectures"]):
        return
    times = Counter(named)
    for name in instance.positions["lectures"]:
        if times[name] != 1:
            how = f"is held {times[name]} times" if times[name] else "is not held"
            yield Violation("held_once", f"{name} {how}", (name,))


def _look_up(instance: Instance, rows: list[Placement], violations: list[Violation]) -> list[_Held]:
    known = [instance.positions[f"{field}s"] for field in Placement._fields]
    lectures, lecturers, rooms, slots = known
    held = []
    for row in rows:
        try:
            lecture = instance.lectures[lectures[row.lecture]]
            entry = _Held(
                lecture,
                instance.rooms[rooms[row.room]],
                (row.slot,),
                (instance.lecturers[lecturers[row.lecturer]],),
            )
            first = slots[row.slot]
        except KeyError:
            violations += [
                Violation("unknown_id", f"{row.lecture}: {unknown(field, name, ids.keys())}", (row.lecture,))
                for field, name, ids in zip(Placement._fields, row, known, strict=True)
                if name not in ids
            ]
            continue
        if lecture.length > 1:
            run = instance.slots[first : first + lecture.length]
            entry.slots = tuple(slot.id for slot in run)
            if len(run) < lecture.length or not all(
                continues(*two, instance.timezone) for two in pairwise(run)
            ):
                message = (
                    f"{lecture.id} takes {lecture.length} slots from {row.slot}, past the end of the block"
                )
                violations.append(Violation("length", message, (lecture.id,)))
        if lecture.co_lecturers:
            names = dict.fromkeys((row.lecturer, *lecture.co_lecturers))
            entry.people = tuple(instance.lecturers[lecturers[name]] for name in names)
        held.append(entry)
    return held


def _choices(held: list[_Held]) -> Iterator[Violation]:
    for row in held:
        lecture, room, name = row.lecture, row.room, row.lecture.id
        if lecture.lecturers is not None and row.people[0].id not in lecture.lecturers:
            yield Violation("lecturer_allowed", f"{row.people[0].id} cannot give {name}", (name,))
        if lecture.rooms is not None and room.id not in lecture.rooms:
            yield Violation("room_allowed", f"{name} may not use room {room.id}", (name,))
        for slot in row.slots:
            if lecture.slots is not None and slot not in lecture.slots:
                yield Violation("slot_allowed", f"{name} may not be held in {slot}", (name,))
            if room.available is not None and slot not in room.available:
                yield Violation("room_available", f"{name}: room {room.id} is closed in {slot}", (name,))
            for person in row.people:
                if person.available is not None and slot not in person.available:
                    message = f"{name}: {person.id} is not available in {slot}"
                    yield Violation("lecturer_available", message, (name,))


def _clashes(held: list[_Held]) -> Iterator[Violation]:
    owners: dict[str, Callable[[_Held], Iterable[str]]] = {
        "room": lambda row: (row.room.id,),
        "lecturer": lambda row: [person.id for person in row.people],
        "group": lambda row: dict.fromkeys(row.lecture.groups),
    }
    bookings = {
        "room": [(row.room.id, slot) for row in held for slot in row.slots],
        "lecturer": [(person.id, slot) for row in held for person in row.people for slot in row.slots],
        "group": [
            (g, slot)
            for row in held
            if row.lecture.groups
            for g in set(row.lecture.groups)
            for slot in row.slots
        ],
    }
    for kind, booked in bookings.items():
        if len(set(booked)) < len(booked):
            yield from _name_clashes(kind, held, owners[kind])


def _name_clashes(
    kind: str, held: list[_Held], owners: Callable[[_Held], Iterable[str]]
) -> Iterator[Violation]:
    booked: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for row in held:
        for booking in product(owners(row), row.slots):
            booked[booking].append(row.lecture.id)
    overlaps: defaultdict[tuple[str, tuple[str, ...]], list[str]] = defaultdict(list)
    for (owner, slot), lectures in booked.items():
        if len(lectures) > 1:
            overlaps[owner, tuple(lectures)].append(slot)
    for (owner, together), shared in overlaps.items():
        yield Violation(
            f"{kind}_clash", f"{kind} {owner} has {listed(together)} at once in {listed(shared, 3)}", together
        )


def _limits(instance: Instance, held: list[_Held]) -> Iterator[Violation]:
    loads = Counter([person.id for row in held for person in row.people])
    for person in instance.lecturers:
        if person.max_lectures is not None and loads.get(person.id, 0) > person.max_lectures:
            given = tuple(row.lecture.id for row in held if person in row.people)
            message = (
                f"{person.id} gives {counted(len(given), 'lecture')}, "
                f"over their max_lectures of {person.max_lectures}"
            )
            yield Violation("max_lectures", message, given)
    if instance.max_parallel is not None:
        for slot, count in Counter([slot for row in held for slot in row.slots]).items():
            if count > instance.max_parallel:
                message = (
                    f"{slot} has {counted(count, 'lecture')}, over max_parallel of {instance.max_parallel}"
                )
                yield Violation(
                    "max_parallel", message, tuple(row.lecture.id for row in held if slot in row.slots)
                )


def _cost(instance: Instance, held: list[_Held]) -> float:
    choosy = [row for row in held if row.lecture.audience or row.lecture.needs]
    terms = [instance.mismatch_cost for row in choosy if misfit(row.lecture, row.room)]
    if instance.costs and held:
        once = per_slot = per_person = _positions(instance, held)
        if any(row.lecture.length > 1 or row.lecture.co_lecturers for row in held):
            hours = [replace(row, slots=(slot,)) for row in held for slot in row.slots]
            per_slot = _positions(instance, hours)
            per_person = _positions(
                instance, [replace(row, people=(p,)) for row in hours for p in row.people]
            )
        counted_by = {"room_slot": per_slot, "lecture_slot": per_slot, "lecturer_slot": per_person}
        for name, table in instance.costs.items():
            terms += table.at(*map(counted_by.get(name, once).__getitem__, TABLE_AXES[name])).tolist()
    return math.fsum(terms)


def _positions(instance: Instance, held: list[_Held]) -> dict[str, Ints]:
    i, j, k, t = (instance.positions[kind] for kind in TABLE_AXES["full"])
    return {
        "rooms": np.array([i[row.room.id] for row in held]),
        "lecturers": np.array([j[row.people[0].id] for row in held]),
        "lectures": np.array([k[row.lecture.id] for row in held]),
        "slots": np.array([t[row.slots[0]] for row in held]),
    }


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
