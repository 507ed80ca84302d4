"""Terms on the neighbours in a list of lectures. Where one is left out, those beside it become neighbours."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from scheduler_core.solvers.objective.terms.term import Term, Timetable
from scheduler_core.solvers.problem.problem import Problem


@dataclass(frozen=True, kw_only=True)
class _Neighbours(Term):
    @abstractmethod
    def _follows(self, first: int, second: int, timetable: Timetable) -> bool:
        """Whether two neighbours lie as they should."""

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        return sum(not self._follows(first, second, timetable) for first, second in pairwise(own))

    def unmergeable_lectures(self, problem: Problem) -> Sequence[int]:
        return self.members.lectures


@dataclass(frozen=True, kw_only=True)
class Order(_Neighbours):
    """A breach for each lecture that starts before the one listed before it is over."""

    def _follows(self, first: int, second: int, timetable: Timetable) -> bool:
        return timetable.start[second] >= timetable.end[first]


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
