"""The columns of the whole MIP as variables, and the counts of them from which rows are made."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from scheduler_core.arrays import Ints, spans
from scheduler_core.solvers.mip.choices import Choices
from scheduler_core.solvers.mip.program import Program, Sums, TooLargeError
from scheduler_core.solvers.problem.problem import Problem
from scheduler_core.solvers.problem.sets import ANY, Members


class Daily(NamedTuple):
    """Something that is known of a set for each day."""

    members: Members
    own: Ints
    sums: Sums


class Tally:
    """Variable n is how many lectures of a class take column n. The first lecture stands for its class."""

    def __init__(self, problem: Problem, program: Program, choices: Choices, size: Ints) -> None:
        """`size` is that of each lecture's class, and 0 unless it stands for the class."""
        self.problem, self.program, self._size = problem, program, size
        self.pair, self.slot, self.room = choices[:3]
        self.lecture: Ints = problem.pair_lecture[self.pair]
        self.end, self.cleared = self.by_column(problem.timing.end), self.by_column(problem.timing.cleared)
        self.day: Ints = problem.timing.day[self.slot]
        self.block: Ints = problem.timing.block[self.slot]
        self._all = np.arange(len(self.pair))
        self._days_reached: list[Daily] = []
        self._days_isolated: list[Daily] = []
        # Two lectures of a class never take one column, since they would share its lecturer.
        self.program.charge(self.program.variables(len(self.pair), integer=True), choices.cost)

    def by_column(self, table: Ints) -> Ints:
        """Each column's entry in a table by shape and start."""
        return table[self.problem.timing.shape[self.lecture], self.slot]

    def by_lecture(self, columns: Ints) -> dict[int, Ints]:
        lectures = self.lecture[columns]
        return {k: columns[lectures == k] for k in np.unique(lectures).tolist()}

    def count(self, columns: Ints, unit: Ints, units: int) -> Sums:
        """How many of these columns are taken in each unit."""
        return Sums.of(unit, columns, units)

    def taken(self, columns: Ints) -> Sums:
        """How many of these columns are taken."""
        return Sums.of(np.zeros_like(columns), columns, 1)

    def covering(self, columns: Ints, until: Ints) -> Sums:
        """For each slot, how many of these columns have started and not yet reached `until`."""
        return self._occupying(columns, until, np.zeros_like(columns), 1)

    def _occupying(self, columns: Ints, until: Ints, owner: Ints, owners: int) -> Sums:
        lengths, slots = until[columns] - self.slot[columns], self.problem.slots
        if not self.program.has_room(int(lengths.sum())):
            raise TooLargeError
        which, covered = spans(self.slot[columns], lengths)
        return Sums.of(owner[which] * slots + covered, columns[which], owners * slots)

    def any_of(self, columns: Ints, unit: Ints, units: int, *, exclusive: bool = False) -> Sums:
        """For each unit, at least 1 if a column in it is taken. If `exclusive`, no two can be."""
        if exclusive:
            return self.count(columns, unit, units)
        used, unit = np.unique(unit, return_inverse=True)
        flags = self.program.variables(len(used), integer=True)
        keys, key = np.unique(self.lecture[columns] * len(used) + unit, return_inverse=True)
        lecture, flag = np.divmod(keys, len(used))
        most = np.minimum(self._size[lecture], np.bincount(key))
        self.program.at_most(self.count(columns, key, len(keys)) - flags.take(flag) * most)
        return flags.regrouped(used, units)

    def reached(self, members: Members, own: Ints, unit: Ints, units: int, *, by_day: bool) -> Sums:
        """For each unit, at most 1, and 0 unless a column in it is taken."""
        flags = self.program.variables(units, integer=True)
        self.program.at_most(flags - self.count(own, unit, units))
        if by_day:
            self._days_reached.append(Daily(members, own, flags))
        return flags

    def occupied(self, members: Members, own: Ints) -> Sums:
        """At least 1 if the set is not empty."""
        fixed = members.lecturer == members.room == ANY
        if fixed and not self.problem.optional[list(members.lectures)].all():
            return self.taken(own[:0]) + 1
        return self.any_of(own, np.zeros_like(own), 1)

    def note_isolation(self, members: Members, own: Ints, by_day: Sums) -> None:
        self._days_isolated.append(Daily(members, own, by_day))

    @cached_property
    def most_at_once(self) -> int:
        problem = self.problem
        return max(min(int(problem.room_places.sum(axis=0).max()), problem.parallel, problem.lectures), 1)

    @cached_property
    def running(self) -> Sums:
        """How many lectures each slot has."""
        return self.program.define(self.covering(self._all, self.end))

    @cached_property
    def starting_in_rooms(self) -> Sums:
        """How many lectures start in each room and slot."""
        rooms, slots = self.problem.rooms, self.problem.slots
        return self.program.define(self.count(self._all, self.room * slots + self.slot, rooms * slots))
