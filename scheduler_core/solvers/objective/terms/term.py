"""A term: one rule applied to one set of lectures. A few kinds of term carry all the named rules."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scheduler_core.arrays import Ints, grouped
from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.problem.problem import Problem
from scheduler_core.solvers.problem.sets import ANY, Members


class Timetable:
    """A schedule as lists by lecture, for counting breaches. The start is -1 for one that is left out."""

    def __init__(self, problem: Problem, schedule: Columns) -> None:
        self.problem, self.timing = problem, problem.timing
        self._schedule = schedule
        self.start: list[int] = np.where(schedule.pair < 0, -1, schedule.slot).tolist()
        self.room: list[int] = schedule.room.tolist()
        self.end = self._by_lecture(self.timing.end)
        self.cleared = self._by_lecture(self.timing.cleared)
        self._until: dict[int, list[int]] = {}
        self.day: list[int] = self.timing.day[schedule.slot].tolist()
        self.held = [k for k, start in enumerate(self.start) if start >= 0]

    def until(self, minutes: int) -> list[int]:
        """For each lecture, the first slot that begins at least so long after it."""
        if minutes not in self._until:
            self._until[minutes] = self._by_lecture(self.timing.after(minutes))
        return self._until[minutes]

    def _by_lecture(self, table: Ints) -> list[int]:
        entries: list[int] = table[self.timing.shape, self._schedule.slot].tolist()
        return entries

    def own(self, members: Members) -> list[int]:
        """The lectures that are in the set."""
        if members.room != ANY:
            return self.in_room[members.room]
        held = [k for k in members.lectures if self.start[k] >= 0]
        if members.lecturer == ANY:
            return held
        return [k for k in held if members.lecturer in self.problem.crews[self._schedule.pair[k]]]

    @cached_property
    def block(self) -> list[int]:
        blocks: list[int] = self.timing.block[self._schedule.slot].tolist()
        return blocks

    @cached_property
    def track(self) -> list[int]:
        tracks: list[int] = self.problem.track.tolist()
        return tracks

    @cached_property
    def in_room(self) -> list[list[int]]:
        held = np.array(self.held, dtype=np.int64)
        return grouped(self._schedule.room[held], held, self.problem.rooms)

    @cached_property
    def edges(self) -> tuple[list[int], list[int]]:
        """The starts and the ends of all lectures that are held, each sorted."""
        return sorted(self.start[k] for k in self.held), sorted(self.end[k] for k in self.held)


@dataclass(frozen=True, kw_only=True)
class Term(ABC):
    """Each kind counts its breaches three ways: here, in `mip.term_rows` and in `anneal.kernel.terms`."""

    rule: int
    """Its position in the instance's rules."""
    hard: bool
    members: Members

    @abstractmethod
    def breaches(self, own: list[int], timetable: Timetable) -> int:
        """How often the set breaks the rule, given the lectures in it, of which there is at least one."""

    def most_breaches(self, problem: Problem) -> int:
        """No schedule has more."""
        return max(len(self.members.lectures) * problem.lectures, problem.slots * problem.timing.days)

    @property
    def needs_rooms(self) -> bool:
        """Whether it cannot be judged from times alone."""
        return self.members.room != ANY

    @property
    def needs_tracks(self) -> bool:
        """Whether it matters to it which track a lecture is in."""
        return False

    def unmergeable_lectures(self, problem: Problem) -> Sequence[int]:
        """The lectures that its rows need one by one, so that a MIP may not merge them with their like."""
        return ()
