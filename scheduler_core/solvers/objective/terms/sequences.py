"""Terms on the neighbours in a list of lectures. Where one is left out, those beside it become neighbours."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from scheduler_core.arrays import Ints
from scheduler_core.solvers.objective.terms.term import Term, Timetable

if TYPE_CHECKING:
    from scheduler_core.solvers.mip.formulation import Formulation
    from scheduler_core.solvers.mip.program import Sums
    from scheduler_core.solvers.problem.problem import Problem


@dataclass(frozen=True, kw_only=True)
class _Neighbours(Term):
    @abstractmethod
    def _follows(self, first: int, second: int, timetable: Timetable) -> bool:
        """Whether two neighbours lie as they should."""

    @abstractmethod
    def _fails(self, mip: "Formulation", first: Ints, second: Ints) -> "Sums":
        """Given two lectures' columns: sums of which the largest is 1 if both are held and lie wrongly."""

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        return sum(not self._follows(first, second, timetable) for first, second in pairwise(own))

    def unmergeable_lectures(self, problem: "Problem") -> Sequence[int]:
        return self.members.lectures

    def formulate(self, mip: "Formulation", own: Ints) -> "list[Sums]":
        columns = mip.by_lecture(own)
        excesses = []
        for first, second, between in self._possible_neighbours(mip, columns):
            fails = self._fails(mip, first, second)
            fails -= mip.taken(between).repeated(fails.size)
            excesses.append(fails if self.hard else mip.program.largest(fails))
        return excesses

    def _possible_neighbours(
        self, mip: "Formulation", columns: dict[int, Ints]
    ) -> Iterator[tuple[Ints, Ints, Ints]]:
        """The columns of two lectures, and of all those listed between them."""
        listed = [k for k in self.members.lectures if k in columns]
        for position, first in enumerate(listed):
            between = np.zeros(0, dtype=np.int64)
            for second in listed[position + 1 :]:
                yield columns[first], columns[second], between
                if not mip.problem.optional[second]:
                    break
                between = np.concatenate([between, columns[second]])


@dataclass(frozen=True, kw_only=True)
class Order(_Neighbours):
    """A breach for each lecture that starts before the one listed before it is over."""

    def _follows(self, first: int, second: int, timetable: Timetable) -> bool:
        return timetable.start[second] >= timetable.end[first]

    def _fails(self, mip: "Formulation", first: Ints, second: Ints) -> "Sums":
        slots, program = mip.problem.slots, mip.program
        backwards = np.arange(slots)[::-1]
        unfinished = program.running_total(mip.count(first, slots - mip.end[first], slots)).take(backwards)
        started = program.running_total(mip.count(second, mip.slot[second], slots))
        return unfinished + started - 1


@dataclass(frozen=True, kw_only=True)
class InARow(_Neighbours):
    """A breach for each lecture that is not the next in the room and block after the one listed before it."""

    @property
    def needs_rooms(self) -> bool:
        return True

    def _follows(self, first: int, second: int, timetable: Timetable) -> bool:
        start, room, block = timetable.start, timetable.room[first], timetable.timing.block
        pause = range(timetable.end[first], start[second])
        return (
            room == timetable.room[second]
            and pause.start <= pause.stop
            and block[start[first]] == block[start[second]]
            and not any(start[k] in pause for k in timetable.in_room[room])
        )

    def _fails(self, mip: "Formulation", first: Ints, second: Ints) -> "Sums":
        """A token leaves the first lecture and waits in its room until the second takes it, if it can."""
        problem, program = mip.problem, mip.program
        cells = np.arange(problem.rooms * problem.slots)
        room, slot = np.divmod(cells, problem.slots)
        block = problem.timing.block
        carries_on = (slot > 0) & (block[slot] == block[slot - 1])
        waiting = program.variables(len(cells), integer=True)
        taken = program.variables(len(cells))
        leaving = mip.count(first, mip.room[first] * problem.slots + mip.end[first] - 1, len(cells))
        program.at_most(waiting + taken - (waiting + leaving).take(cells - 1) * carries_on)
        program.at_most(
            taken - mip.count(second, mip.room[second] * problem.slots + mip.slot[second], len(cells))
        )
        at_once = np.minimum(problem.at_once, problem.lectures)[room]
        program.at_most(waiting * at_once + mip.starting_in_rooms - at_once)
        return mip.taken(first) + mip.taken(second) - 1 - taken.total()
