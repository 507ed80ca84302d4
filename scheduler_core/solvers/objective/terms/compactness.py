"""Terms on how closely a set's lectures of one day lie together."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from scheduler_core.solvers.objective.terms.term import Term, Timetable


def _days(own: list[int], timetable: Timetable) -> Iterable[list[int]]:
    by_day = defaultdict(list)
    for k in own:
        by_day[timetable.day[k]].append(k)
    return by_day.values()


@dataclass(frozen=True, kw_only=True)
class Gaps(Term):
    """A breach for each slot between a day's first and last lecture that no lecture or changeover takes."""

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        idle = 0
        for day in _days(own, timetable):
            day.sort(key=timetable.start.__getitem__)
            taken_until = timetable.start[day[0]]
            for k in day:
                idle += max(timetable.start[k] - taken_until, 0)
                taken_until = max(taken_until, timetable.cleared[k])
        return idle


@dataclass(frozen=True, kw_only=True)
class Isolation(Term):
    """A breach for each lecture with none of the set just before or just after it on its day."""

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        start, end, day = timetable.start, timetable.end, timetable.day
        starts, ends = {(day[k], start[k]) for k in own}, {(day[k], end[k]) for k in own}
        return sum((day[k], start[k]) not in ends and (day[k], end[k]) not in starts for k in own)
