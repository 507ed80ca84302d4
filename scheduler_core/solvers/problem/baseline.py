"""A published schedule that re-planning is to change as little as possible."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from scheduler_core.arrays import Bools, Ints
from scheduler_core.errors import InputError
from scheduler_core.model.result import Move, Placement
from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.problem.problem import Problem
from scheduler_core.wording import quoted


@dataclass(frozen=True)
class Baseline:
    """A published schedule in a problem's terms, and how far a new one may stray from it."""

    problem: Problem
    placed: Columns
    """The pair is -1 for a lecture that is new or cannot stay; a slot or room that is gone is -1 too."""
    lecturer: Ints
    """Who was to give each lecture, even if it cannot stay; -1 if it is new or they are gone."""
    lost_slots: Mapping[int, str]
    """The id of the published slot, for each lecture whose slot is gone."""
    counted: Bools
    """False for a new lecture that may be left out: whether to hold it is a matter of cost, not of moves."""
    most_moves: int
    movable: Bools | None = None
    """Where it is known that `most_moves` leaves no move for the others: the lectures that may move."""

    @classmethod
    def of(cls, problem: Problem, published: Mapping[str, Placement]) -> "Baseline":
        positions, nowhere = problem.instance.positions, Placement("", "", "", "")
        rows = [published.get(lecture.id, nowhere) for lecture in problem.instance.lectures]
        lecturer, slot, room = (
            np.array([positions[f"{field}s"].get(getattr(row, field), -1) for row in rows], dtype=np.int64)
            for field in ("lecturer", "slot", "room")
        )
        for k, lecture in enumerate(problem.instance.lectures):
            if lecture.no_lecturer and rows[k].lecturer is None:
                lecturer[k] = problem.pair_lecturer[problem.first_pair[k]]
        pair = problem.pair_index(np.arange(problem.lectures), lecturer)
        pair[(lecturer < 0) | (slot < 0) | (room < 0)] = -1
        known = np.flatnonzero(pair >= 0)
        pair[known[~_possible(problem, Columns(pair, slot, room).take(known))]] = -1
        new = np.array([row is nowhere for row in rows])
        lost = {k: rows[k].slot for k in np.flatnonzero((slot < 0) & ~new).tolist()}
        counted = ~(new & problem.optional)
        return cls(problem, Columns(pair, slot, room), lecturer, lost, counted, problem.lectures)

    @property
    def displaced(self) -> int:
        """How many lectures must move because they are new or cannot stay."""
        return int((self.counted & (self.placed.pair < 0)).sum())

    @property
    def limits_moves(self) -> bool:
        return self.most_moves < self.problem.lectures

    def strays(self, columns: Columns) -> Bools:
        """Which of these placements are moves."""
        lecture = self.problem.pair_lecture[columns.pair]
        differs: Bools = (np.array(columns) != np.array(self.placed.take(lecture))).any(axis=0)
        return differs & self.counted[lecture]

    def kept_in(self, schedule: Columns) -> Bools:
        """The lectures that are held as published."""
        same: Bools = (np.array(schedule) == np.array(self.placed)).all(axis=0)
        return same & (schedule.pair >= 0)

    def moves_in(self, schedule: Columns) -> int:
        """Leaving a published lecture out is a move too."""
        return int((self.counted & ~self.kept_in(schedule)).sum())


def _possible(problem: Problem, columns: Columns) -> Bools:
    """Which of these placements could be made if each were the only one."""
    pair, slot, room = columns
    lecture = problem.pair_lecture[pair]
    end = problem.ends(lecture, slot)
    possible: Bools = end <= problem.open_until[room, slot]
    if problem.demands:
        possible &= problem.demands.starts[lecture, slot] & problem.demands.rooms[lecture, room]
    which, attendee = problem.crews_of(pair)
    which, person = which[attendee < problem.lecturers], attendee[attendee < problem.lecturers]
    possible[which[end[which] > problem.free_until[person, slot[which]]]] = False
    return possible


def by_lecture(rows: Iterable[Placement]) -> dict[str, Placement]:
    """Raises InputError if a lecture has two rows."""
    published: dict[str, Placement] = {}
    for row in rows:
        if published.setdefault(row.lecture, row) is not row:
            raise InputError(f"the baseline holds lecture {quoted(row.lecture)} twice")
    return published


def moves(published: Mapping[str, Placement], schedule: Sequence[Placement]) -> tuple[Move, ...]:
    """How a schedule differs from the published one."""
    held = {row.lecture for row in schedule}
    changed = [
        Move(lecture=row.lecture, before=published.get(row.lecture), after=row)
        for row in schedule
        if published.get(row.lecture) != row
    ]
    gone = [Move(lecture=name, before=row, after=None) for name, row in published.items() if name not in held]
    return (*changed, *gone)
