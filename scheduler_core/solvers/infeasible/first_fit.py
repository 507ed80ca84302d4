"""A valid timetable at once: each lecture in turn takes the cheapest place that is still free."""

import numpy as np

from scheduler_core.arrays import Bools, Ints, run_ends
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.objective.costs import Costs
from scheduler_core.solvers.objective.terms import terms_of
from scheduler_core.solvers.objective.terms.term import Timetable
from scheduler_core.solvers.problem.columns import Columns, nothing_held
from scheduler_core.solvers.problem.problem import Problem

_MAX_PLACES_PRICED = 2_000


def first_fit(costs: Costs, published: Columns | None, budget: Budget) -> Columns:
    """Those that must be held go first, the most confined and shortest ahead. It stops when the time is up.

    A published place, which must be possible in itself, is kept while it is free.
    """
    problem, occupancy = costs.problem, _Occupancy(costs.problem)
    choices = problem.demands.starts.sum(axis=1) if problem.demands else np.ones_like(problem.length)
    confined = np.minimum(choices, max(problem.slots // 4, 2))
    new = np.ones(problem.lectures, dtype=bool) if published is None else published.pair < 0
    for k in np.lexsort((problem.length, confined, new, problem.optional)).tolist():
        if not budget.left:
            break
        places = occupancy.places(k, None if published is None or new[k] else published.take(np.array([k])))
        if not len(places.pair) and not new[k]:
            places = occupancy.places(k)
        if len(places.pair):
            cheapest = costs.of(places).argmin()
            occupancy.book(k, *(int(part[cheapest]) for part in places))
    return _keeping_musts(problem, occupancy.schedule)


class _Occupancy:
    """What is still free of rooms, people and groups."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.schedule = problem, nothing_held(problem.lectures)
        self._rooms: Ints = np.broadcast_to(problem.at_once[:, None], problem.room_open.shape).copy()
        self._busy = np.zeros((problem.attendees, problem.slots), dtype=bool)
        self._load = problem.attendee_load.copy()
        self._parallel = np.full(problem.slots, problem.parallel)

    def places(self, k: int, only: Columns | None = None) -> Columns:
        """Some of the places that are free for a lecture, all with one lecturer, earliest first."""
        problem = self.problem
        with_pair, in_room = problem.start_options(k)
        end, until = self._ends(k)
        in_room &= until <= run_ends(self._rooms > 0)
        if only is not None:
            wanted: Bools = np.zeros_like(in_room)
            wanted[only.room, only.slot] = True
            in_room &= wanted
        pairs = np.arange(problem.first_pair[k], problem.first_pair[k + 1]) if only is None else only.pair
        for pair in pairs.tolist():
            crew = list(problem.crews[pair])
            if self._load[crew].min() > 0:
                free = run_ends((~self._busy[crew].any(axis=0) & (self._parallel > 0))[None])[0]
                slot, room = (in_room & with_pair[pair - problem.first_pair[k]] & (end <= free)).T.nonzero()
                if count := min(len(slot), _MAX_PLACES_PRICED):
                    return Columns(np.full(count, pair), slot[:count], room[:count])
        return nothing_held(0)

    def book(self, k: int, pair: int, slot: int, room: int) -> None:
        end, until = self._ends(k)
        crew = list(self.problem.crews[pair])
        self._rooms[room, slot : until[room, slot]] -= 1
        self._busy[crew, slot : end[slot]] = True
        self._load[crew] -= 1
        self._parallel[slot : end[slot]] -= 1
        self.schedule.pair[k], self.schedule.slot[k], self.schedule.room[k] = pair, slot, room

    def _ends(self, k: int) -> tuple[Ints, Ints]:
        """By start: when the lecture is over, and for each room when that is free again."""
        timing = self.problem.timing
        end, cleared = timing.end[timing.shape[k]], timing.cleared[timing.shape[k]]
        return end, np.where(self.problem.at_once[:, None] > 1, end, cleared)


def _keeping_musts(problem: Problem, schedule: Columns) -> Columns:
    """Takes lectures out of each set that breaks a must, until none does. An empty set breaks nothing."""
    musts, broken = [term for term in terms_of(problem) if term.hard], True
    while musts and broken:
        timetable, broken = Timetable(problem, schedule), False
        for term in musts:
            own = [k for k in timetable.own(term.members) if schedule.pair[k] >= 0]
            if own and term.breaches(own, timetable):
                broken = True
                # What is left of the set is judged again in the next round, on a fresh timetable.
                while own and term.breaches(own, timetable):
                    schedule.pair[own.pop()] = -1
    return schedule
