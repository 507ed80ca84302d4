"""The MIP that gives sessions to tracks. Of a lecture it knows only the block."""

from itertools import combinations

import numpy as np

from scheduler_core.arrays import Floats, Ints
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.mip import choices
from scheduler_core.solvers.mip.program import Program, Sums, TooLargeError
from scheduler_core.solvers.objective.objective import Objective
from scheduler_core.solvers.objective.terms.counts import Count, Unit
from scheduler_core.solvers.objective.terms.sessions import (
    Avoided,
    Consecutive,
    OneTrack,
    RoomsInABlock,
    TracksApart,
)
from scheduler_core.solvers.objective.terms.term import Term
from scheduler_core.solvers.problem.sets import ANY

_ENTRIES_A_SESSION = 8
_TIMES_AN_ENTRY = 10


class SessionMip:
    """A relaxation, in which variable n says whether a track has a session.

    It has the terms on whole tracks, and ignores the other terms, people, and lectures that may be left out.
    Raises TooLargeError beyond `most_entries`.
    """

    def __init__(self, objective: Objective, most_entries: int, budget: Budget) -> None:
        self._problem = problem = objective.problem
        self.program = program = Program(most_entries)
        self._blocks = problem.timing.blocks
        self._places = np.zeros((self._blocks, problem.rooms), dtype=np.int64)
        np.add.at(self._places, problem.timing.block, problem.room_places.T)
        if not program.has_room(_ENTRIES_A_SESSION * problem.tracks * self._places.size):
            raise TooLargeError
        self._block, self._room = self._places.nonzero()
        self._used = [program.variables(len(self._room), integer=True) for _ in range(problem.tracks)]
        self._in_block = [program.define(used.regrouped(self._block, self._blocks)) for used in self._used]
        self._present: dict[int, Sums] = {}
        self._sizes = np.bincount(problem.track[problem.track >= 0], minlength=problem.tracks)
        self._hold_lectures(_cheapest_by_block(objective, _TIMES_AN_ENTRY * most_entries, budget))
        for term, weight in objective.terms:
            budget.check()
            for excess in self._excesses(term):
                if term.hard:
                    program.at_most(excess)
                else:
                    program.charge(program.positive_part(excess), weight)

    def _hold_lectures(self, cheapest: Floats) -> None:
        problem, program = self._problem, self.program
        everyone = program.variables(0).regrouped(self._block[:0], self._blocks)
        for track in range(-1, problem.tracks):
            own = np.flatnonzero((problem.track == track) & ~problem.optional)
            if not len(own):
                continue
            traits = np.column_stack([problem.length[own], cheapest[own]])
            alike, counts = np.unique(traits, axis=0, return_counts=True)
            kind, block = np.isfinite(alike[:, 1:]).nonzero()
            held = program.variables(len(kind), counts[kind])
            program.charge(held, alike[kind, 1 + block])
            program.equal(held.regrouped(kind, len(alike)) - counts)
            slots = (held * alike[kind, 0]).regrouped(block, self._blocks)
            everyone += slots
            if track >= 0:
                self._seat(track, slots, int(problem.length[own].sum()))
                program.at_most(held - self._in_block[track].take(block) * counts[kind])
            if track >= 0 and len(own) == self._sizes[track]:
                program.at_most(self._in_block[track] - held.regrouped(block, self._blocks))
        program.at_most(everyone - self._places.sum(axis=1))

    def _seat(self, track: int, slots: Sums, in_all: int) -> None:
        """A track's sessions have room for its lectures."""
        used, places = self._used[track], np.minimum(self._places[self._block, self._room], in_all)
        self.program.at_most(slots - (used * places).regrouped(self._block, self._blocks))
        self.program.at_most(used.total() * -1 + np.ceil(in_all / places.max(initial=1)))

    def _whole_tracks(self, term: Term) -> list[int]:
        """The tracks that make up its set; none if they do not."""
        members = term.members
        if members.lecturer != ANY or members.room != ANY:
            return []
        tracks = np.unique(self._problem.track[list(members.lectures)])
        whole = tracks[0] >= 0 and self._sizes[tracks].sum() == len(members.lectures)
        return list(tracks) if whole else []

    def _excesses(self, term: Term) -> list[Sums]:
        if isinstance(term, OneTrack):
            here = np.flatnonzero(self._room == term.members.room)
            taken = [used.take(here) for used in self._used]
            return [sum(taken[1:], taken[0]) - 1]
        tracks = self._whole_tracks(term)
        if isinstance(term, TracksApart):
            return [self._presence(one) + self._presence(other) - 1 for one, other in combinations(tracks, 2)]
        if len(tracks) != 1:
            return []
        used, in_block = self._used[tracks[0]], self._in_block[tracks[0]]
        match term:
            case Avoided():
                return [used.take(np.flatnonzero(term.sessions(self._problem)[self._block, self._room]))]
            case RoomsInABlock():
                return [in_block - 1]
            case Consecutive():
                present = self._presence(tracks[0])
                return [self.program.largest(self.program.between(present) - present)]
            case Count(unit=Unit.ROOM, most=int(most)):
                return [self._any_of(used, self._room, self._problem.rooms).total() - most]
        return []

    def _presence(self, track: int) -> Sums:
        """By block, whether the track has a session in it."""
        if track not in self._present:
            self._present[track] = self._any_of(self._used[track], self._block, self._blocks)
            self.program.at_most(self._present[track] - self._in_block[track])
        return self._present[track]

    def _any_of(self, used: Sums, unit: Ints, units: int) -> Sums:
        flags = self.program.variables(units, integer=True)
        self.program.at_most(used - flags.take(unit))
        return flags


def _cheapest_by_block(objective: Objective, most: int, budget: Budget) -> Floats:
    """By lecture and block; infinite where it cannot start."""
    problem = objective.problem
    times = choices.times(objective, list(range(problem.lectures)), most, budget, graded=False)
    cheapest = np.full((problem.lectures, problem.timing.blocks), np.inf)
    np.minimum.at(cheapest, (problem.pair_lecture[times.pair], problem.timing.block[times.slot]), times.cost)
    return cheapest
