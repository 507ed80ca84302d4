"""The rows of a schedule, with their ids looked up in the instance."""

from collections.abc import Iterable, Iterator

from msgspec import Struct

from scheduler_core.checker.timeline import Timeline
from scheduler_core.checker.verdict import Violation
from scheduler_core.model.entities import Lecture, Lecturer, Room
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Placement
from scheduler_core.wording import counted, unknown

_NOBODY = -1
"""The position of the lecturer of a lecture that has none."""


class Held(Struct, gc=False):
    """A lecture in its place."""

    lecture: Lecture
    room: Room
    lecturer: str | None
    people: tuple[Lecturer, ...]
    """Its lecturer, if any, and its co-lecturers."""
    slots: tuple[str, ...]
    first: int
    """The position of its first slot."""
    positions: tuple[int, int, int, int]
    """Of its room, lecturer, lecture and first slot: its cell in the `full` table."""

    @property
    def stop(self) -> int:
        """The position just after its last slot."""
        return self.first + len(self.slots)


def ids(rows: Iterable[Held]) -> tuple[str, ...]:
    """The ids of these lectures."""
    return tuple([row.lecture.id for row in rows])


def look_up(
    instance: Instance, timeline: Timeline, rows: list[Placement]
) -> tuple[list[Held], list[Violation]]:
    """The rows whose ids are known, and the faults of those with unknown ids or too few slots ahead."""
    positions = instance.positions
    lectures, lecturers = positions["lectures"], positions["lecturers"]
    rooms, slots = positions["rooms"], positions["slots"]
    held: list[Held] = []
    violations: list[Violation] = []
    for row in rows:
        name, lecturer, room, slot = row
        try:
            i, k, t = rooms[room], lectures[name], slots[slot]
            j = _NOBODY if lecturer is None else lecturers[lecturer]
        except KeyError:
            violations += _unknown_ids(instance, row)
            continue
        lecture = instance.lectures[k]
        people = () if lecturer is None else (instance.lecturers[j],)
        entry = Held(lecture, instance.rooms[i], lecturer, people, (slot,), t, (i, j, k, t))
        if lecture.co_lecturers:
            others = dict.fromkeys(lecture.co_lecturers)
            entry.people += tuple([instance.lecturers[lecturers[p]] for p in others if p != lecturer])
        if lecture.length > 1 or lecture.minutes:
            length = timeline.slots_for(t, lecture.minutes) if lecture.minutes else lecture.length
            entry.slots = tuple([covered.id for covered in instance.slots[t : t + length]])
            if not timeline.in_one_block(t, t + length):
                violations.append(_overrun(lecture, slot))
        held.append(entry)
    return held, violations


def _unknown_ids(instance: Instance, row: Placement) -> Iterator[Violation]:
    for field, name in row._asdict().items():
        known = instance.positions[f"{field}s"].keys()
        if name not in known and (field, name) != ("lecturer", None):
            yield Violation(
                "unknown_id", f"{row.lecture}: {unknown(field, name or '', known)}", (row.lecture,)
            )


def _overrun(lecture: Lecture, slot: str) -> Violation:
    takes = counted(lecture.minutes, "minute") if lecture.minutes else counted(lecture.length, "slot")
    message = f"{lecture.id} takes {takes} from {slot}, past the end of the block"
    return Violation("length", message, (lecture.id,))
