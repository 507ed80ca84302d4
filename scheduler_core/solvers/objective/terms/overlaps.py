"""Terms that count pairs of lectures at the same time."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

from scheduler_core.solvers.objective.terms.term import Term, Timetable
from scheduler_core.solvers.problem.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Apart(Term):
    """A breach for each two of the set that overlap, once each is lengthened by `minutes`."""

    minutes: int

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        until = timetable.until(self.minutes)
        starts = sorted(timetable.start[k] for k in own)
        kept_apart = sum(len(own) - bisect_left(starts, until[k]) for k in own)
        return len(own) * (len(own) - 1) // 2 - kept_apart

    def unmergeable_lectures(self, problem: Problem) -> Sequence[int]:
        single_slots = not self.minutes and problem.longest[list(self.members.lectures)].max() == 1
        return () if self.hard or single_slots else self.members.lectures


@dataclass(frozen=True, kw_only=True)
class SharedSlots(Term):
    """A breach for each two of the set and each slot that they share."""

    def most_breaches(self, problem: Problem) -> int:
        return len(self.members.lectures) ** 2 * int(problem.longest.max())

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        running = Counter(slot for k in own for slot in range(timetable.start[k], timetable.end[k]))
        return sum(comb(count, 2) for count in running.values())


@dataclass(frozen=True, kw_only=True)
class Alone(Term):
    """A breach for each lecture of the set and each other lecture beside it."""

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        starts, ends = timetable.edges
        beside = (bisect_left(starts, timetable.end[k]) - bisect_right(ends, timetable.start[k]) for k in own)
        return sum(beside) - len(own)

    def unmergeable_lectures(self, problem: Problem) -> Sequence[int]:
        return () if self.hard else range(problem.lectures)
