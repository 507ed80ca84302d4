"""Lays an objective's terms out for `kernel.terms`."""

from collections.abc import Hashable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from scheduler_core.arrays import Ints, grouped
from scheduler_core.solvers.anneal.kernel import terms as kernel
from scheduler_core.solvers.anneal.kernel.state import MAX_MOVED, NONE
from scheduler_core.solvers.objective.objective import Objective
from scheduler_core.solvers.objective.terms.compactness import Gaps, Isolation
from scheduler_core.solvers.objective.terms.counts import Count, Unit
from scheduler_core.solvers.objective.terms.hours import OutOfHours
from scheduler_core.solvers.objective.terms.overlaps import Alone, Apart, SharedSlots
from scheduler_core.solvers.objective.terms.sequences import InARow, Order
from scheduler_core.solvers.objective.terms.sessions import (
    Avoided,
    Consecutive,
    OneTrack,
    Position,
    RoomsInABlock,
    TracksApart,
)
from scheduler_core.solvers.objective.terms.term import Term
from scheduler_core.solvers.problem.problem import Problem
from scheduler_core.solvers.problem.sets import ANY

_UNLIMITED = 2**31
_SLOTS_IN_A_WORD = 62
_NEVER = 2**20
"""To mix tracks counts as so many breaches. The moves on sessions never need to, and work badly after it."""
_RECOUNTED = {
    SharedSlots: kernel.SHARED_SLOTS,
    RoomsInABlock: kernel.ROOMS_IN_A_BLOCK,
    Avoided: kernel.AVOIDED,
    Consecutive: kernel.CONSECUTIVE,
    TracksApart: kernel.TRACKS_APART,
    Position: kernel.POSITION,
}


def firsts(sizes: Sequence[int] | Ints) -> Ints:
    """Where each of some lists starts, and the last one ends, once they are laid end to end."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def encode_terms(objective: Objective) -> dict[str, Any]:
    """The attributes of a State that are about terms."""
    problem = objective.problem
    layout = _Layout(problem)
    for term, weight in objective.terms:
        layout.add(term, weight)
    of_sessions = layout.session_fields() if objective.has_sessions else {}
    table = np.array(layout.rows, dtype=np.int64).reshape(-1, kernel.DATA + 1)
    watchers = np.flatnonzero(table[:, kernel.KIND] == kernel.IN_A_ROW)
    overlaps = layout.reserve(6 * problem.slots) if kernel.ALONE in table[:, kernel.KIND] else NONE
    room_starts = layout.reserve(problem.rooms * problem.slots) if len(watchers) else NONE
    sizes = np.array(list(map(len, layout.lists)))
    own, by_lecturer, by_room = np.split(sizes, [problem.lectures, problem.lectures + problem.lecturers])
    most_terms = own.max() + by_lecturer.max() * problem.largest_crew + by_room.max() + 1
    writes_a_term = 2 * (problem.longest.max() + 1) if overlaps != NONE else 3
    most_recounts = min(MAX_MOVED * 2 * most_terms + len(watchers), len(table) * problem.timing.days)
    return {
        **of_sessions,
        "first_term": firsts(sizes),
        "terms": np.fromiter(chain.from_iterable(layout.lists), np.int64),
        "term": table,
        "discount": np.zeros(len(table)),
        "members": np.array(layout.members),
        "until": np.concatenate([problem.timing.after(minutes) for minutes in layout.pauses or [0]]),
        "outside": np.concatenate(
            [problem.timing.outside(*key) for key in layout.hours] or [np.zeros((0, 0), dtype=bool)]
        ),
        "term_data": np.concatenate(layout.data),
        "tally": np.zeros(
            (6, max(problem.slots, len(of_sessions) and problem.timing.blocks * problem.rooms))
        ),
        "room_term": layout.room_term,
        "solo": layout.solo,
        "watchers": watchers,
        "follows_schedule": int(sizes[problem.lectures :].any()),
        "overlaps": overlaps,
        "room_starts": room_starts,
        "memory": np.zeros(layout.reserve(0)),
        "recounted": np.zeros(layout.reserve(0)),
        "log": np.zeros((MAX_MOVED * 2 * most_terms * writes_a_term + 2 * most_recounts, 2)),
        "to_recount": np.zeros((most_recounts, 2)),
    }


class _Layout:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._words = problem, 0
        self.rows: list[list[int]] = []
        self.members = list(range(problem.lectures))  # the sets of rooms all share this first run
        self.lists: list[list[int]] = [
            [] for _ in range(problem.lectures + problem.lecturers + problem.rooms)
        ]
        self.pauses: dict[int, int] = {}
        self.hours: dict[tuple[str, str], int] = {}
        self.data: list[Ints] = [np.zeros(0, dtype=np.int64)]
        self._data_size = 0
        self._prices: dict[Hashable, Ints] = {}
        self._position, self._one_track = np.zeros(problem.lectures), np.zeros(problem.rooms)
        self.room_term = np.full(problem.lectures, NONE)
        self.solo = np.zeros(problem.lectures)
        timing = problem.timing
        short_days = np.bincount(timing.day).max() <= _SLOTS_IN_A_WORD and (np.diff(timing.day) >= 0).all()
        one_slot = (timing.cleared - np.arange(problem.slots)).max(axis=1) == 1
        self._fits_a_bit = one_slot[timing.shape] & short_days

    def reserve(self, words: int) -> int:
        self._words += words
        return self._words - words

    def add(self, term: Term, weight: int) -> None:
        problem, members, number = self._problem, term.members, len(self.rows)
        data, hard = self._data_size, int(term.hard)
        limits = (term.most, term.least, term.each) if isinstance(term, Count) else (1, 0, None)
        if isinstance(term, Avoided):
            if not self._add_prices(term, weight):
                return
            weight = 1 - hard
        elif isinstance(term, Position):
            listed = term.lectures(problem)
            self._store(np.array([term.at, len(listed), *listed]))
            self._position[listed] = term.at + np.arange(len(listed))
        elif isinstance(term, OneTrack) and hard:
            self._one_track[members.room], hard = 1, _NEVER
        kind, offset = self._kind_and_offset(term)
        first = 0 if members.room != ANY else len(self.members)
        run = (first, first + len(members.lectures))
        limited = (_UNLIMITED if limit is None else limit for limit in limits)
        self.rows.append([kind, offset, weight, hard, *limited, *run, members.lecturer, members.room, data])
        if members.room != ANY:
            self.lists[problem.lectures + problem.lecturers + members.room].append(number)
            return
        self.members += members.lectures
        if members.lecturer != ANY:
            self.lists[problem.lectures + members.lecturer].append(number)
            return
        for k in members.lectures:
            self.lists[k].append(number)
        if kind in (kernel.BY_ROOM, kernel.IN_A_ROW):
            self.room_term[list(members.lectures)] = number
        if kind == kernel.ALONE and term.hard:
            self.solo[list(members.lectures)] = 1

    def _store(self, data: Ints) -> Ints:
        self.data.append(data)
        self._data_size += len(data)
        return data

    def _add_prices(self, term: Avoided, weight: int) -> bool:
        """All that one set avoids is a single term with a price for each session. True if that is new."""
        members, prices = term.members, term.sessions(self._problem).ravel() * (weight or 1)
        key = (term.hard, members.lecturer, members.room, members.room == ANY and tuple(members.lectures))
        if key in self._prices:
            self._prices[key] += prices
            return False
        self._prices[key] = self._store(prices)
        return True

    def session_fields(self) -> dict[str, Any]:
        """The attributes that the moves on sessions need. It adds each track's run to the members."""
        problem, tracked = self._problem, np.flatnonzero(self._problem.track >= 0)
        tracks = grouped(problem.track[tracked], tracked, problem.tracks)
        first_of_track = len(self.members) + firsts(list(map(len, tracks)))
        self.members += chain.from_iterable(tracks)
        return {
            "track": problem.track,
            "tracks": problem.tracks,
            "first_of_track": first_of_track,
            "position": self._position,
            "one_track": self._one_track if self._one_track.any() else np.zeros(0),
            "session": np.zeros((2 * MAX_MOVED, 5)),
            "meant_for": np.zeros(MAX_MOVED),
            "track_lifted": np.zeros(problem.tracks),
        }

    def _kind_and_offset(self, term: Term) -> tuple[int, int]:
        problem, days = self._problem, self._problem.timing.days
        if type(term) in _RECOUNTED:
            return _RECOUNTED[type(term)], self.reserve(1)
        match term:
            case OneTrack():
                return kernel.ONE_TRACK, self.reserve(problem.timing.blocks * (1 + problem.tracks))
            case OutOfHours():
                table = self.hours.setdefault((term.hours, term.timezone), len(self.hours))
                return kernel.OUT_OF_HOURS, table * len(problem.timing.end)
            case Count():
                kind, units = {
                    Unit.START: (kernel.BY_START, problem.slots),
                    Unit.ROOM: (kernel.BY_ROOM, problem.rooms),
                    Unit.DAY: (kernel.BY_DAY, days),
                }[term.unit]
                return kind, self.reserve(1 + units)
            case Apart():
                table = self.pauses.setdefault(term.minutes, len(self.pauses))
                return kernel.APART, table * len(problem.timing.end)
            case Alone():
                return kernel.ALONE, 0
            case Order():
                return kernel.ORDER, self.reserve(1)
            case InARow():
                return kernel.IN_A_ROW, self.reserve(2)
            case Gaps():
                return kernel.GAP_BITS if self._in_bits(term) else kernel.GAPS, self.reserve(days)
            case Isolation():
                return kernel.ISOLATED_BITS if self._in_bits(term) else kernel.ISOLATED, self.reserve(days)
        raise NotImplementedError(f"the search has no code for {type(term).__name__}")

    def _in_bits(self, term: Term) -> bool:
        return term.members.disjoint and bool(self._fits_a_bit[list(term.members.lectures)].all())
