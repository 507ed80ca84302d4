"""What the fields of lectures, rooms and lecturers demand: allowed choices, no clashes, and limits."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from scheduler_core.checker.held import Held, ids
from scheduler_core.checker.timetable import Timetable, sets_by
from scheduler_core.checker.verdict import Violation
from scheduler_core.model.instance import Instance
from scheduler_core.wording import counted, listed


def choices(held: list[Held]) -> Iterator[Violation]:
    """Lecturers, rooms and slots that a lecture may not have."""
    for row in held:
        lecture, room, name = row.lecture, row.room, row.lecture.id
        if row.lecturer is None:
            if not lecture.no_lecturer:
                yield Violation("lecturer_missing", f"{name} has no lecturer", (name,))
        elif lecture.no_lecturer:
            yield Violation("no_lecturer", f"{name} takes no lecturer, but has {row.lecturer}", (name,))
        elif lecture.lecturers is not None and row.lecturer not in lecture.lecturers:
            yield Violation("lecturer_allowed", f"{row.lecturer} cannot give {name}", (name,))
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


def clashes(held: list[Held]) -> Iterator[Violation]:
    """Rooms, people and groups that have more lectures in a slot than they can take."""
    grouped = [row for row in held if row.lecture.groups]
    bookings = {
        "room": [(row.room.id, slot) for row in held for slot in row.slots],
        "lecturer": [(person.id, slot) for row in held for person in row.people for slot in row.slots],
        "group": [(group, slot) for row in grouped for group in row.lecture.groups for slot in row.slots],
    }
    for kind, booked in bookings.items():
        # Nearly every schedule has no booking twice, which is quick to see.
        if len(set(booked)) < len(booked):
            for owner, members in sets_by(kind, held).items():
                at_once = members[0].room.at_once if kind == "room" else 1
                yield from _clashes_of(kind, owner, members, at_once)


def _clashes_of(kind: str, owner: str, members: list[Held], at_once: int) -> Iterator[Violation]:
    shared_slots = defaultdict(list)
    for slot, together in _by_slot(members).items():
        if len(together) > at_once:
            shared_slots[ids(together)].append(slot)
    for names, slots in shared_slots.items():
        message = f"{kind} {owner} has {listed(names)} at once in {listed(slots, 3)}"
        if at_once > 1:
            message += f", over its at_once of {at_once}"
        yield Violation(f"{kind}_clash", message, names)


def limits(instance: Instance, held: list[Held]) -> Iterator[Violation]:
    """People over their `max_lectures`, and slots over `max_parallel`."""
    if ("lecturers", "max_lectures") in instance.fields_in_use:
        given: dict[str, list[Held]] = {person.id: [] for person in instance.lecturers}
        for row in held:
            for person in row.people:
                given[person.id].append(row)
        for person in instance.lecturers:
            if person.max_lectures is not None and len(given[person.id]) > person.max_lectures:
                load = counted(len(given[person.id]), "lecture")
                message = f"{person.id} gives {load}, over their max_lectures of {person.max_lectures}"
                yield Violation("max_lectures", message, ids(given[person.id]))

    if instance.max_parallel is not None:
        for slot, together in _by_slot(held).items():
            if len(together) > instance.max_parallel:
                load = counted(len(together), "lecture")
                message = f"{slot} has {load}, over max_parallel of {instance.max_parallel}"
                yield Violation("max_parallel", message, ids(together))


def changeovers(timetable: Timetable) -> Iterator[Violation]:
    """Lectures that start before their room is cleared of the one before."""
    for room, members in timetable.sets("room").items():
        if members[0].room.at_once > 1:
            continue
        for earlier, later in pairwise(members):
            minutes = timetable.changeover(earlier)
            # A start within the earlier one's own slots is a clash, and is reported as one.
            if earlier.stop <= later.first < timetable.first_slot_after(earlier, minutes):
                message = (
                    f"{later.lecture.id} starts in room {room} during the changeover "
                    f"of {counted(minutes, 'minute')} after {earlier.lecture.id}"
                )
                yield Violation("changeover", message, ids((earlier, later)))


def _by_slot(held: list[Held]) -> dict[str, list[Held]]:
    together = defaultdict(list)
    for row in held:
        for slot in row.slots:
            together[slot].append(row)
    return together
