"""Terms on how closely a set's lectures of one day lie together."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from scheduler_core.arrays import Ints, spans
from scheduler_core.solvers.objective.terms.term import Term, Timetable

if TYPE_CHECKING:
    from scheduler_core.solvers.mip.formulation import Formulation
    from scheduler_core.solvers.mip.program import Sums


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

    def formulate(self, mip: "Formulation", own: Ints) -> "list[Sums]":
        program, excesses = mip.program, []
        for day in np.unique(mip.day[own]):
            columns = own[mip.day[own] == day]
            first = mip.slot[columns].min()
            start = mip.slot[columns] - first
            slots = int(start.max()) + 1
            starting = mip.any_of(columns, start, slots, exclusive=self.members.disjoint)
            which, covered = spans(start, np.minimum(mip.cleared[columns] - first, slots) - start)
            excesses.append(program.between(starting) - mip.count(columns[which], covered, slots))
        return excesses


@dataclass(frozen=True, kw_only=True)
class Isolation(Term):
    """A breach for each lecture with none of the set just before or just after it on its day."""

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        start, end, day = timetable.start, timetable.end, timetable.day
        starts, ends = {(day[k], start[k]) for k in own}, {(day[k], end[k]) for k in own}
        return sum((day[k], start[k]) not in ends and (day[k], end[k]) not in starts for k in own)

    def formulate(self, mip: "Formulation", own: Ints) -> "list[Sums]":
        width = mip.problem.slots + 1
        start, end = (mip.day[own] * width + edge[own] for edge in (mip.slot, mip.end))
        edges, edge = np.unique(np.concatenate([start, end]), return_inverse=True)
        start, end = edge.reshape(2, -1)
        runs, run = np.unique(start * len(edges) + end, return_inverse=True)
        run_start, run_end = np.divmod(runs, len(edges))
        beside = mip.count(own, end, len(edges)).take(run_start) + mip.count(own, start, len(edges)).take(
            run_end
        )
        most = 1 if self.members.disjoint else len(self.members.lectures)
        isolated = mip.program.positive_part(mip.count(own, run, len(runs)) - beside * most)
        mip.note_isolation(
            self.members, own, isolated.regrouped(edges[run_start] // width, mip.problem.timing.days)
        )
        return [isolated]
