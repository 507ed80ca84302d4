"""Terms that count a set's lectures by start, room or day."""

from collections import Counter
from dataclasses import dataclass
from enum import IntEnum

from scheduler_core.solvers.objective.terms.term import Term, Timetable
from scheduler_core.solvers.problem.problem import Problem


class Unit(IntEnum):
    """What the lectures are counted by."""

    START = 0
    ROOM = 1
    DAY = 2


@dataclass(frozen=True, kw_only=True)
class Count(Term):
    """A breach for each unit used beyond `most` or short of `least`, and each lecture over `each` in one."""

    unit: Unit
    most: int | None = None
    least: int = 0
    each: int | None = None

    @property
    def needs_rooms(self) -> bool:
        return self.unit is Unit.ROOM or super().needs_rooms

    def most_breaches(self, problem: Problem) -> int:
        return 2 * len(self.members.lectures) + self.least

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        unit_of = (timetable.start, timetable.room, timetable.day)[self.unit]
        counts = Counter(unit_of[k] for k in own)
        breaches = max(self.least - len(counts), 0)
        if self.most is not None:
            breaches += max(len(counts) - self.most, 0)
        if self.each is not None:
            breaches += sum(max(count - self.each, 0) for count in counts.values())
        return breaches
