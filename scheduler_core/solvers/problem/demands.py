"""What lectures need beyond a lecturer, a room and a slot: allowed starts and rooms, length, company."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from scheduler_core.arrays import Bools, Ints, marks, run_ends
from scheduler_core.model.entities import Lecture
from scheduler_core.model.instance import Instance
from scheduler_core.solvers.problem.timing import Timing
from scheduler_core.wording import counted, listed


class Group(NamedTuple):
    """Lectures that never overlap, as if one person attended them all."""

    name: str | None
    """None where it stands for a rule that they be apart."""
    lectures: Sequence[int]


class Demands:
    """The lectures' own restrictions, as arrays with a row for each lecture.

    Attributes:
        starts: The slots in which it may start.
        rooms: The rooms that it may use.
        length: The fewest slots that it covers from any of those starts; `longest` has the most.
        companions: The attendees that it occupies whoever gives it. Groups are numbered after the lecturers.
    """

    def __init__(self, instance: Instance, timing: Timing, lecturers: int, apart: Sequence[Group]) -> None:
        lectures, positions, slots = instance.lectures, instance.positions, len(instance.slots)
        end = timing.end[timing.shape]
        self.starts: Bools = timing.in_block[timing.shape]
        if ("lectures", "slots") in instance.fields_in_use:
            self.starts &= end <= run_ends(marks([k.slots for k in lectures], positions["slots"]))
        self.rooms = marks([k.rooms for k in lectures], positions["rooms"])
        covered = end - np.arange(slots)
        # Every length past the last slot is equally impossible; the cap keeps loops over it short.
        stated = np.array([min(k.length, slots + 1) for k in lectures], dtype=np.int64)
        self.longest: Ints = np.maximum(covered.max(axis=1, where=self.starts, initial=0), stated)
        self.length: Ints = np.minimum(
            covered.min(axis=1, where=self.starts, initial=slots + 1), self.longest
        )

        members: dict[str, list[int]] = {}
        for k, lecture in enumerate(lectures):
            for name in dict.fromkeys(lecture.groups):
                members.setdefault(name, []).append(k)
        self.groups = [*(Group(name, own) for name, own in members.items()), *apart]
        self.companions = [[positions["lecturers"][name] for name in k.co_lecturers] for k in lectures]
        for attendee, group in enumerate(self.groups, lecturers):
            for k in group.lectures:
                self.companions[k].append(attendee)


def _slots_in_words(lecture: Lecture) -> str:
    return (
        f"may only be held in {listed(lecture.slots, joiner='or')}" if lecture.slots else "is allowed no slot"
    )


def _rooms_in_words(lecture: Lecture) -> str:
    return (
        f"may only use room {listed(lecture.rooms, joiner='or')}" if lecture.rooms else "is allowed no room"
    )


DEMANDS: dict[str, Callable[[Lecture], str]] = {
    "length": lambda lecture: f"takes {lecture.length} slots in a row",
    "minutes": lambda lecture: f"takes {counted(lecture.minutes or 0, 'minute')}",
    "changeover": lambda lecture: f"has a changeover of {counted(lecture.changeover or 0, 'minute')}",
    "slots": _slots_in_words,
    "rooms": _rooms_in_words,
    "co_lecturers": lambda lecture: f"also needs {listed(lecture.co_lecturers)}",
    "groups": lambda lecture: f"is in group {listed(lecture.groups)}",
}
"""The fields of a lecture that make a demand, each with its words for explanations."""

UNDEMANDING = Lecture("any")


def demands(lecture: Lecture, field: str) -> bool:
    """Whether the lecture sets this field."""
    return bool(getattr(lecture, field) != getattr(UNDEMANDING, field))
