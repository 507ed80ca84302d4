"""Terms that count pairs of lectures at the same time."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from math import comb
from typing import TYPE_CHECKING

import numpy as np

from scheduler_core.arrays import Ints
from scheduler_core.solvers.objective.terms.term import Members, Term, Timetable

if TYPE_CHECKING:
    from scheduler_core.solvers.mip.formulation import Formulation
    from scheduler_core.solvers.mip.program import Sums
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

    def unmergeable_lectures(self, problem: "Problem") -> Sequence[int]:
        single_slots = not self.minutes and problem.longest[list(self.members.lectures)].max() == 1
        return () if self.hard or single_slots else self.members.lectures

    def formulate(self, mip: "Formulation", own: Ints) -> "list[Sums]":
        if self.members.disjoint and not self.minutes:
            return []
        until = mip.by_column(mip.problem.timing.after(self.minutes))
        running = mip.covering(own, until)
        if self.hard:
            return [running - 1]
        if not self.unmergeable_lectures(mip.problem):
            return _pairs_in_each_slot(mip, self.members, running)
        each = [mip.covering(columns, until) for columns in mip.by_lecture(own).values()]
        return [mip.program.largest(one + other - 1) for one, other in combinations(each, 2)]


@dataclass(frozen=True, kw_only=True)
class SharedSlots(Term):
    """A breach for each two of the set and each slot that they share."""

    def most_breaches(self, problem: "Problem") -> int:
        return len(self.members.lectures) ** 2 * int(problem.longest.max())

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        running = Counter(slot for k in own for slot in range(timetable.start[k], timetable.end[k]))
        return sum(comb(count, 2) for count in running.values())

    def formulate(self, mip: "Formulation", own: Ints) -> "list[Sums]":
        return _pairs_in_each_slot(mip, self.members, mip.covering(own, mip.end))


def _pairs_in_each_slot(mip: "Formulation", members: Members, running: "Sums") -> "list[Sums]":
    """n at once are n (n - 1) / 2 pairs: one for each beyond the first, one beyond the second, and so on."""
    most = min(len(members.lectures), mip.most_at_once)
    running = mip.program.define(running)
    return [running - level for level in range(1, most)]


@dataclass(frozen=True, kw_only=True)
class Alone(Term):
    """A breach for each lecture of the set and each other lecture beside it."""

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        starts, ends = timetable.edges
        beside = (bisect_left(starts, timetable.end[k]) - bisect_right(ends, timetable.start[k]) for k in own)
        return sum(beside) - len(own)

    def unmergeable_lectures(self, problem: "Problem") -> Sequence[int]:
        return () if self.hard else range(problem.lectures)

    def formulate(self, mip: "Formulation", own: Ints) -> "list[Sums]":
        if self.hard:
            most = mip.most_at_once
            return [mip.running + mip.covering(own, mip.end) * (most - 1) - most]
        everyone = mip.by_lecture(np.arange(len(mip.slot)))
        others = {k: mip.covering(columns, mip.end) for k, columns in everyone.items()}
        excesses = []
        for k, columns in mip.by_lecture(own).items():
            inside = mip.covering(columns, mip.end)
            excesses += [mip.program.largest(inside + other - 1) for j, other in others.items() if j != k]
        return excesses
