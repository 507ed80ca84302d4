"""Terms on sessions. A session is a room in one block, and is numbered `block * rooms + room`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from math import comb
from typing import TYPE_CHECKING

import numpy as np

from scheduler_core.arrays import Bools, Ints, marks
from scheduler_core.solvers.objective.terms.term import ANY, Term, Timetable

if TYPE_CHECKING:
    from scheduler_core.solvers.mip.formulation import Formulation
    from scheduler_core.solvers.mip.program import Sums
    from scheduler_core.solvers.problem.problem import Problem


def _sessions(own: list[int], timetable: Timetable) -> set[tuple[int, int]]:
    return {(timetable.block[k], timetable.room[k]) for k in own}


def _sessions_used(mip: "Formulation", own: Ints) -> "Sums":
    rooms = mip.problem.rooms
    return mip.any_of(own, mip.block[own] * rooms + mip.room[own], mip.problem.timing.blocks * rooms)


def _by_block(sums: "Sums", blocks: int) -> "Sums":
    """For sums that lie block by block, equally many in each: their totals."""
    return sums.regrouped(np.arange(sums.size) * blocks // sums.size, blocks)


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

    def formulate(self, mip: "Formulation", own: Ints) -> "list[Sums]":
        return [_by_block(_sessions_used(mip, own), mip.problem.timing.blocks) - 1]


@dataclass(frozen=True, kw_only=True)
class OneTrack(SessionTerm):
    """For a room's set: a breach for each track beyond the first in a block."""

    @property
    def needs_tracks(self) -> bool:
        return True

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        present = {(timetable.block[k], timetable.track[k]) for k in own if timetable.track[k] >= 0}
        return len(present) - len({block for block, _ in present})

    def formulate(self, mip: "Formulation", own: Ints) -> "list[Sums]":
        tracks, blocks, track = mip.problem.tracks, mip.problem.timing.blocks, mip.problem.track[mip.lecture]
        if not len(own := own[track[own] >= 0]):
            return []
        return [_by_block(mip.any_of(own, mip.block[own] * tracks + track[own], blocks * tracks), blocks) - 1]


@dataclass(frozen=True, kw_only=True)
class Avoided(SessionTerm):
    """A breach for each of the set's sessions in these rooms and in the blocks of these slots."""

    slots: Sequence[str] | None
    rooms: Sequence[str] | None

    def sessions(self, problem: "Problem") -> Bools:
        """By block and room, whether it is one of them."""
        positions, blocks = problem.instance.positions, np.zeros(problem.timing.blocks, dtype=bool)
        blocks[problem.timing.block[marks([self.slots], positions["slots"])[0]]] = True
        avoided: Bools = blocks[:, None] & marks([self.rooms], positions["rooms"])
        return avoided

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        avoided = self.sessions(timetable.problem)
        return sum(int(avoided[session]) for session in _sessions(own, timetable))

    def formulate(self, mip: "Formulation", own: Ints) -> "list[Sums]":
        own = own[self.sessions(mip.problem)[mip.block[own], mip.room[own]]]
        return [_sessions_used(mip, own)] if len(own) else []


@dataclass(frozen=True, kw_only=True)
class Consecutive(SessionTerm):
    """One breach if a block between the set's first and last has none of it."""

    @property
    def needs_rooms(self) -> bool:
        return self.members.room != ANY

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        blocks = {timetable.block[k] for k in own}
        return int(max(blocks) - min(blocks) >= len(blocks))

    def formulate(self, mip: "Formulation", own: Ints) -> "list[Sums]":
        block, blocks = mip.block[own], mip.problem.timing.blocks
        inside = mip.program.between(mip.any_of(own, block, blocks))
        return [mip.program.largest(inside - mip.count(own, block, blocks))]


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

    def formulate(self, mip: "Formulation", own: Ints) -> "list[Sums]":
        rooms, blocks, track = (
            mip.problem.rooms,
            mip.problem.timing.blocks,
            mip.problem.track[mip.lecture[own]],
        )
        used = [_sessions_used(mip, own[track == number]) for number in np.unique(track)]
        block = np.arange(blocks).repeat(rooms)
        excesses = []
        for one, other in combinations(used, 2):
            # Each session of the one pays for all that the other has in its block.
            beside = mip.program.define(_by_block(other, blocks)).take(block)
            excesses.append(beside - (one * -1 + 1) * rooms)
        return excesses


@dataclass(frozen=True, kw_only=True)
class Position(SessionTerm):
    """For a track's set: a breach for each listed lecture that is not at its position, from `at` on."""

    listed: Sequence[str]
    at: int

    def lectures(self, problem: "Problem") -> list[int]:
        return [problem.instance.positions["lectures"][name] for name in self.listed]

    def unmergeable_lectures(self, problem: "Problem") -> Sequence[int]:
        return self.members.lectures

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        in_order = sorted(own, key=lambda k: (timetable.block[k], timetable.room[k], timetable.start[k], k))
        found = {k: position for position, k in enumerate(in_order, 1)}
        held = [k for k in self.lectures(timetable.problem) if k in found]
        return sum(found[k] != wanted for wanted, k in enumerate(held, self.at))

    def formulate(self, mip: "Formulation", own: Ints) -> "list[Sums]":
        program, size = mip.program, len(self.members.lectures)
        own = own[np.lexsort((mip.lecture[own], mip.slot[own], mip.room[own], mip.block[own]))]
        taken = mip.count(own, np.arange(len(own)), len(own))
        so_far = program.running_total(taken, size)
        wanted, excesses = mip.taken(own[:0]) + min(self.at, size + 1), []
        for k in self.lectures(mip.problem):
            places = np.flatnonzero(mip.lecture[own] == k)
            misplaced = program.variables(1, integer=True)
            error = so_far.take(places) - program.define(wanted).repeated(len(places))
            excused = (misplaced.repeated(len(places)) - taken.take(places) + 1) * (2 * size + 1)
            program.at_most(error - excused)
            program.at_most(error * -1 - excused)
            wanted += mip.taken(own[places])
            excesses.append(misplaced)
        return excesses
