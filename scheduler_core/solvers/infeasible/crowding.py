"""Proofs by counting that the rules beyond the paper leave too little room."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scheduler_core.arrays import Bools, Ints
from scheduler_core.model.result import Explanation, Limit
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.flow.min_cost import fits_in
from scheduler_core.solvers.infeasible.cut import ids
from scheduler_core.solvers.infeasible.nowhere import why_nowhere
from scheduler_core.solvers.infeasible.parts import fewest_to_save
from scheduler_core.solvers.infeasible.phrases import Phrases, room_named
from scheduler_core.solvers.infeasible.reach import shortfall
from scheduler_core.solvers.objective.terms import terms_of
from scheduler_core.solvers.objective.terms.overlaps import Alone
from scheduler_core.solvers.problem.features import Feature
from scheduler_core.solvers.problem.problem import Problem
from scheduler_core.solvers.problem.sets import ANY
from scheduler_core.wording import counted, listed

# A lecture with more room-slots than this to choose from is left out of the count by room-slot.
_FEW_CELLS = 300
_MAX_ASIDES = 2


class _Crowd(NamedTuple):
    """Lectures that cannot all be held."""

    lectures: Ints
    limit: Limit
    missing: int
    """At least so many of them must go."""
    short: int = 0
    """The slots that they lack, where those were counted."""


class _Overflow(NamedTuple):
    """Lectures whose lengths add up to more than the places that they can use hold."""

    lectures: Ints
    places: Ints
    need: int
    short: int
    missing: int


def explain_crowding(problem: Problem, budget: Budget) -> Explanation | None:
    """None if counting proves nothing. Its `placeable` is only an upper bound."""
    counts = _Counts(problem, budget)
    crowds = counts.nowhere or [*counts.of_attendees(), *counts.of_places()] or list(counts.of_whole_rooms())
    if not crowds:
        return None
    missing, counted_in = 0, np.zeros(problem.lectures, dtype=bool)
    crowds.sort(key=lambda crowd: (-crowd.missing, len(crowd.lectures), -crowd.short))
    for crowd in crowds:
        if not counted_in[crowd.lectures].any():
            missing += crowd.missing
            counted_in[crowd.lectures] = True
    lectures, limit, *_ = crowds[0]
    names, words = ids(problem.instance.lectures, lectures), counts.words
    narrowing = words.demands([problem.instance.lectures[k] for k in lectures.tolist()], ("slots", "rooms"))
    if len(narrowing) > _MAX_ASIDES or len(names) == problem.lectures > 2 * _MAX_ASIDES:
        narrowing = ()
    aside = f" ({'; '.join(one.message for one in narrowing)})" if narrowing else ""
    return Explanation(
        message=f"{words.cannot_hold(names)}: {limit.message}{aside}.",
        lectures=names,
        limits=(limit, *narrowing),
        placeable=problem.lectures - missing,
    )


class _Counts:
    """Where each lecture could be if it were alone, and the crowds that follow from that."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem, self.budget, self.words = problem, budget, Phrases(problem.instance)
        self.starts, self.covers = np.zeros((2, problem.lectures, problem.slots), dtype=bool)
        self.fits = np.zeros((problem.lectures, problem.rooms), dtype=bool)
        self.cells: dict[int, Ints] = {}
        self.nowhere: list[_Crowd] = []
        self.duties: list[list[int]] = [[] for _ in range(problem.attendees)]
        for k in range(problem.lectures):
            budget.check()
            with_pair, in_room = problem.start_options(k)
            starts = in_room & with_pair.any(axis=0)
            if not starts.any():
                self.nowhere.append(_Crowd(np.array([k]), why_nowhere(problem, k, with_pair, in_room), 1))
                continue
            covered = starts.copy()
            for shift in range(1, problem.length[k]):
                covered[:, shift:] |= starts[:, :-shift]
            self.covers[k], self.fits[k] = covered.any(axis=0), covered.any(axis=1)
            self.starts[k] = starts.any(axis=0)
            if covered.sum() <= _FEW_CELLS:
                self.cells[k] = np.flatnonzero(covered)
            crews = problem.crews[problem.first_pair[k] : problem.first_pair[k + 1]]
            for attendee in set(crews[0]).intersection(*crews[1:]):
                self.duties[attendee].append(k)

    def of_attendees(self) -> Iterator[_Crowd]:
        problem = self.problem
        assert problem.demands is not None
        for attendee, duty in enumerate(self.duties):
            if problem.people <= attendee and not problem.binding_attendees[attendee]:
                continue
            lectures, load = np.array(duty, dtype=np.int64), int(problem.attendee_load[attendee])
            person = problem.instance.lecturers[attendee].id if attendee < problem.people else None
            group = None if person else problem.demands.groups[attendee - problem.lecturers].name
            if len(duty) > load:
                why = f"each needs {person}, who will give at most {load}"
                limit = Limit(kind="max_lectures", message=why, capacity=load, lecturer=person)
                yield _Crowd(lectures, limit, len(duty) - load)
            if len(duty) < 2:
                continue
            bond = f"they share the group {group}" if group else "a rule keeps them apart"
            bond = f"each needs {person}" if person else bond
            for crowded, why, slots, missing in self._one_at_a_time(lectures):
                kind, names = (
                    "lecturer_clash" if person else "group_clash",
                    ids(problem.instance.slots, slots),
                )
                limit = Limit(kind=kind, message=f"{bond}, {why}", lecturer=person, group=group, slots=names)
                yield _Crowd(crowded, limit, missing)

    def _one_at_a_time(self, lectures: Ints) -> Iterator[tuple[Ints, str, Ints, int]]:
        """Of lectures that never overlap: those that are too many, why, their slots, and how many must go."""
        problem, words, covers = self.problem, self.words, self.covers[lectures]
        length = problem.length[lectures]
        if covers.sum(axis=1).min() < length.sum():
            one_each = np.ones(problem.slots, dtype=np.int64)
            if over := self._overflow(lectures, covers.nonzero(), one_each):
                why = f"so they take {self._too_long(over)} {words.when(over.places.tolist())}"
                yield over.lectures, why, over.places, over.missing
        for least in set(length.tolist()) - {1}:
            long = lectures[length >= least]
            if (fitting := _most_runs(self.starts[long].any(axis=0), least)) < len(long):
                slots = np.flatnonzero(self.covers[long].any(axis=0))
                why = f"and at {self._each(long)} each only {fitting} fit {words.when(slots.tolist())}"
                yield long, why, slots, len(long) - fitting

    def of_places(self) -> Iterator[_Crowd]:
        problem, words = self.problem, self.words
        instance, lectures = problem.instance, np.arange(problem.lectures)
        if self.cells:
            narrow, sizes = np.array(list(self.cells)), [len(own) for own in self.cells.values()]
            arcs = np.arange(len(narrow)).repeat(sizes), np.concatenate(list(self.cells.values()))
            if over := self._overflow(narrow, arcs, problem.room_places.ravel()):
                rooms, slots = (np.unique(part) for part in np.divmod(over.places, problem.slots))
                where = f"in {self._rooms(rooms)} {words.when(slots.tolist())}"
                why = f"they take {self._too_long(over)} {where}{self._closures(over.lectures)}"
                limit = Limit(kind="room_clash", message=why, slots=ids(instance.slots, slots))
                yield _Crowd(over.lectures, limit, over.missing, over.short)
        if over := self._overflow(lectures, self.fits.nonzero(), problem.room_places.sum(axis=1)):
            why = f"they take {self._too_long(over)} in {self._rooms(over.places)}"
            limit = Limit(kind="room_available", message=why + self._closures(over.lectures))
            yield _Crowd(over.lectures, limit, over.missing, over.short)
        if over := self._overflow(lectures, self.covers.nonzero(), self._at_a_time(), each=1):
            yield self._short_of_places(over, f"they take {self._too_long(over)}")
        yield from self._beside_plenaries()
        yield from self._with_changeovers()

    def _beside_plenaries(self) -> Iterator[_Crowd]:
        """A lecture that nothing can run beside takes every place there is."""
        problem, at_a_time = self.problem, self._at_a_time()
        if 0 < len(plenaries := self._plenaries) < problem.lectures:
            need = problem.length.copy()
            need[plenaries] *= [at_a_time[self.covers[k]].min() for k in plenaries]
            if over := self._overflow_of_all(need, at_a_time[self.covers.any(axis=0)].sum()):
                titles = self.words.lectures(ids(problem.instance.lectures, plenaries))
                taking = f"with nothing beside {titles}, they take {self._too_long(over)}"
                yield self._short_of_places(over, taking)

    def _with_changeovers(self) -> Iterator[_Crowd]:
        """In each stretch for which a room is open, every lecture but the last takes its changeover too."""
        problem, timing = self.problem, self.problem.timing
        if Feature.CHANGEOVER not in problem.features or Feature.SHARED_ROOMS in problem.features:
            return
        block, cleared = timing.block, timing.cleared[timing.shape]
        followed = self.starts & (cleared < block.searchsorted(block, side="right"))
        spans = (cleared - np.arange(problem.slots)).min(axis=1, where=followed, initial=problem.slots)
        need = np.where(followed.any(axis=1), spans, problem.length)
        pause, is_open = int((need - problem.length).max()), problem.room_open
        for k in self._plenaries.tolist():  # it cuts a stretch of each other room in two
            others = max(int(is_open[:, self.covers[k]].all(axis=1).sum()) - 1, 0)
            need[k] += others * max(problem.length[k] - pause, 0)
        stretches = is_open.sum() - (is_open[:, 1:] & is_open[:, :-1] & (block[1:] == block[:-1])).sum()
        if over := self._overflow_of_all(need, is_open.sum() + stretches * pause):
            lacking = f"with their changeovers they take at least {self.words.time(over.short)} more"
            why = f"{lacking} than there is in the rooms{self._closures(over.lectures)}"
            yield _Crowd(over.lectures, Limit(kind="room_available", message=why), over.missing, over.short)

    def _overflow_of_all(self, need: Ints, capacity: int) -> _Overflow | None:
        if (short := int(need.sum() - capacity)) <= 0:
            return None
        slots = np.flatnonzero(self.covers.any(axis=0))
        return _Overflow(np.arange(len(need)), slots, int(need.sum()), short, fewest_to_save(need, short))

    @cached_property
    def _plenaries(self) -> Ints:
        problem = self.problem
        rivals = [1 << k for k in range(problem.lectures)]  # one bit a lecture
        for duty in self.duties:
            together = sum(1 << k for k in duty)
            for k in duty:
                rivals[k] |= together
        found = {k for k, own in enumerate(rivals) if own.bit_count() == problem.lectures}
        for term in terms_of(problem):
            if term.hard and isinstance(term, Alone) and term.members.lecturer == term.members.room == ANY:
                found.update(term.members.lectures)
        return np.array(sorted(found), dtype=np.int64)

    def of_whole_rooms(self) -> Iterator[_Crowd]:
        """Long lectures leave the ends of blocks unused, and a changeover takes time between them."""
        problem, timing = self.problem, self.problem.timing
        for least in set(problem.length.tolist()):
            if least == 1 and Feature.CHANGEOVER not in problem.features:
                continue
            long = np.flatnonzero(problem.length >= least)
            rooms, starts = np.flatnonzero(self.fits[long].any(axis=0)), self.starts[long].any(axis=0)
            soonest = timing.cleared[np.unique(timing.shape[long])].min(axis=0)
            slots, fitting = np.arange(problem.slots), 0
            for i in rooms.tolist():
                usable, shared = starts & (slots + least <= problem.open_until[i]), int(problem.at_once[i])
                fitting += shared * _most_runs(usable, least, None if shared > 1 else soonest)
                if fitting >= len(long):
                    break
            else:
                pause = " and a changeover" if Feature.CHANGEOVER in problem.features else ""
                why = f"at {self._each(long)} each{pause}, only {fitting} fit in {self._rooms(rooms)}"
                limit = Limit(kind="room_available", message=why + self._closures(long), capacity=fitting)
                yield _Crowd(long, limit, len(long) - fitting)

    def _at_a_time(self) -> Ints:
        places: Ints = np.minimum(self.problem.room_places.sum(axis=0), self.problem.parallel)
        return places

    def _short_of_places(self, over: _Overflow, taking: str) -> _Crowd:
        problem, slots = self.problem, over.places
        names = ids(problem.instance.slots, slots)
        when = "" if len(slots) == problem.slots else f" {self.words.when(slots.tolist())}"
        if (problem.parallel < problem.room_places.sum(axis=0))[slots].any():
            kind, why = "max_parallel", f"{taking} with max_parallel of {problem.parallel}{when}"
        else:
            kind, why = "room_available", f"{taking} in the rooms{when}{self._closures(over.lectures)}"
        return _Crowd(over.lectures, Limit(kind=kind, message=why, slots=names), over.missing, over.short)

    def _overflow(
        self, lectures: Ints, arcs: tuple[Ints, ...], capacity: Ints, each: int | None = None
    ) -> _Overflow | None:
        """`arcs` are (position in `lectures`, place). One lecture takes at most `each` of one place."""
        if not fits_in(self.budget, len(arcs[0]) + len(capacity), len(lectures)):
            return None
        count, need = len(lectures), self.problem.length[lectures]
        places = count + np.arange(len(capacity))
        found = shortfall(
            np.concatenate([need, np.zeros(len(capacity), dtype=np.int64), [-need.sum()]]),
            np.concatenate([arcs[0], places]),
            np.concatenate([count + arcs[1], np.full(len(capacity), count + len(capacity))]),
            np.concatenate(
                [need[arcs[0]] + 1 if each is None else np.where(need[arcs[0]] > 1, each, 2), capacity]
            ),
        )
        if found is None:
            return None
        crowded, full = found.reached[:count], np.flatnonzero(found.reached[count:-1])
        own = need[crowded]
        return _Overflow(
            lectures[crowded], full, int(own.sum()), found.short, fewest_to_save(own, found.short)
        )

    def _too_long(self, over: _Overflow) -> str:
        return f"{self.words.time(over.need)}, which is {self.words.time(over.short)} more than there is"

    def _each(self, lectures: Ints) -> str:
        own = [self.problem.instance.lectures[k] for k in lectures.tolist()]
        length, minutes = self.problem.length[lectures], {lecture.minutes or 0 for lecture in own}
        if min(minutes):
            return counted(min(minutes), "minute") + " or more" * (len(minutes) > 1)
        return self.words.time(int(length.min())) + " or more" * bool(length.max() > length.min())

    def _rooms(self, rooms: Ints) -> str:
        names = ids(self.problem.instance.rooms, rooms)
        if len(names) == 1:
            return room_named(names[0])
        return "the rooms" if len(names) == self.problem.rooms else f"rooms {listed(names)}"

    def _closures(self, lectures: Ints) -> str:
        """The rooms that these lectures could use if they were open."""
        assert self.problem.demands is not None
        rooms = np.flatnonzero(self.problem.demands.rooms[lectures].any(axis=0))
        starts = self.problem.demands.starts[lectures].any(axis=0)
        slots = np.flatnonzero(starts | self.covers[lectures].any(axis=0))
        closed = self.words.closures(rooms.tolist(), slots.tolist())
        return closed and f", as {closed}"


def _most_runs(starts: Bools, length: int, cleared: Ints | None = None) -> int:
    """How many runs of this length fit side by side, if each begins at one of these starts."""
    count = free_from = 0
    for start in np.flatnonzero(starts).tolist():
        if start >= free_from:
            count, free_from = count + 1, max(start + length, 0 if cleared is None else int(cleared[start]))
    return count
