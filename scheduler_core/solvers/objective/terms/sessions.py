"""Terms on sessions. A session is a room in one block, and is numbered `block * rooms + room`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

import numpy as np

from scheduler_core.arrays import Bools, marks
from scheduler_core.solvers.objective.terms.term import Term, Timetable
from scheduler_core.solvers.problem.problem import Problem
from scheduler_core.solvers.problem.sets import ANY


def _sessions(own: list[int], timetable: Timetable) -> set[tuple[int, int]]:
    return {(timetable.block[k], timetable.room[k]) for k in own}


@dataclass(frozen=True, kw_only=True)
class SessionTerm(Term):
    """A term that is best served by moving whole sessions."""

    @property
    def needs_rooms(self) -> bool:
        return True


@dataclass(frozen=True, kw_only=True)
class RoomsInABlock(SessionTerm):
    """A breach for each room beyond the first that the set uses in a block."""

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        sessions = _sessions(own, timetable)
        return len(sessions) - len({block for block, _ in sessions})


@dataclass(frozen=True, kw_only=True)
class OneTrack(SessionTerm):
    """For a room's set: a breach for each track beyond the first in a block."""

    @property
    def needs_tracks(self) -> bool:
        return True

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        present = {(timetable.block[k], timetable.track[k]) for k in own if timetable.track[k] >= 0}
        return len(present) - len({block for block, _ in present})


@dataclass(frozen=True, kw_only=True)
class Avoided(SessionTerm):
    """A breach for each of the set's sessions in these rooms and in the blocks of these slots."""

    slots: Sequence[str] | None
    rooms: Sequence[str] | None

    def sessions(self, problem: Problem) -> Bools:
        """By block and room, whether it is one of them."""
        positions, blocks = problem.instance.positions, np.zeros(problem.timing.blocks, dtype=bool)
        blocks[problem.timing.block[marks([self.slots], positions["slots"])[0]]] = True
        avoided: Bools = blocks[:, None] & marks([self.rooms], positions["rooms"])
        return avoided

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        avoided = self.sessions(timetable.problem)
        return sum(int(avoided[session]) for session in _sessions(own, timetable))


@dataclass(frozen=True, kw_only=True)
class Consecutive(SessionTerm):
    """One breach if a block between the set's first and last has none of it."""

    @property
    def needs_rooms(self) -> bool:
        return self.members.room != ANY

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        blocks = {timetable.block[k] for k in own}
        return int(max(blocks) - min(blocks) >= len(blocks))


@dataclass(frozen=True, kw_only=True)
class TracksApart(SessionTerm):
    """A breach for each two sessions of different tracks in one block. The members come track by track."""

    @property
    def needs_tracks(self) -> bool:
        return True

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        sessions = {(timetable.block[k], timetable.track[k], timetable.room[k]) for k in own}
        in_block = Counter(block for block, _, _ in sessions)
        of_track = Counter((block, track) for block, track, _ in sessions)
        return sum(comb(n, 2) for n in in_block.values()) - sum(comb(n, 2) for n in of_track.values())


@dataclass(frozen=True, kw_only=True)
class Position(SessionTerm):
    """For a track's set: a breach for each listed lecture that is not at its position, from `at` on."""

    listed: Sequence[str]
    at: int

    def lectures(self, problem: Problem) -> list[int]:
        return [problem.instance.positions["lectures"][name] for name in self.listed]

    def unmergeable_lectures(self, problem: Problem) -> Sequence[int]:
        return self.members.lectures

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        in_order = sorted(own, key=lambda k: (timetable.block[k], timetable.room[k], timetable.start[k], k))
        found = {k: position for position, k in enumerate(in_order, 1)}
        held = [k for k in self.lectures(timetable.problem) if k in found]
        return sum(found[k] != wanted for wanted, k in enumerate(held, self.at))
