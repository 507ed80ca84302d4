"""Linear assignments, each exact with the rest of a schedule held still."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from scheduler_core.arrays import Ints
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.objective.costs import Costs
from scheduler_core.solvers.objective.incumbent import Incumbent
from scheduler_core.solvers.problem.columns import Columns

_MAX_SEATS = 400


def polish(best: Incumbent, start: Columns, budget: Budget, random: np.random.Generator) -> None:
    """For the paper's rules: take turns at three assignments until a round of them gains nothing."""
    schedule, cost = start, int(best.costs.of(start).sum())
    while not best.settled:
        for step in (_rooms_within_slots, _lectures_over_seats, _lecturers_within_slots):
            schedule = Columns(*(part.copy() for part in schedule))
            step(best.costs, schedule, budget, random)
            best.offer(schedule)
        before, cost = cost, int(best.costs.of(schedule).sum())
        if cost >= before:
            return


def with_rooms(costs: Costs, timed: Columns) -> Columns | None:
    """Rooms for a schedule of times, start by start. None if that fails, though it might be possible."""
    problem, timing = costs.problem, costs.problem.timing
    pair, slot, room = timed.pair, timed.slot, np.zeros_like(timed.room)
    end, cleared = timing.end[timing.shape, slot], timing.cleared[timing.shape, slot]
    places = np.arange(problem.rooms).repeat(np.minimum(problem.at_once, problem.lectures))
    free_from = np.zeros_like(places)
    for start in np.unique(slot[pair >= 0]):
        held, free = np.flatnonzero((slot == start) & (pair >= 0)), np.flatnonzero(free_from <= start)
        usable = end[held, None] <= problem.open_until[places[free], start]
        if problem.demands:
            usable &= problem.demands.rooms[held[:, None], places[free]]
        try:
            taken = free[_assign(costs, np.where(usable, pair[held, None], -1), start, places[free])]
            room[held] = places[taken]
        except ValueError:  # SciPy's word for no assignment
            return None
        free_from[taken] = np.where(problem.at_once[room[held]] > 1, end[held], cleared[held])
    return Columns(pair, slot, room)


def _rooms_within_slots(costs: Costs, schedule: Columns, budget: Budget, _: np.random.Generator) -> None:
    for slot in np.unique(schedule.slot):
        budget.check()
        held = np.flatnonzero(schedule.slot == slot)
        rooms = np.flatnonzero(costs.problem.room_open[:, slot])
        schedule.room[held] = rooms[_assign(costs, schedule.pair[held, None], slot, rooms)]


def _lectures_over_seats(
    costs: Costs, schedule: Columns, budget: Budget, random: np.random.Generator
) -> None:
    """A seat is a lecturer, a slot and a room that the schedule uses together."""
    problem = costs.problem
    lectures = random.permutation(problem.lectures)
    if problem.lectures > _MAX_SEATS:  # keep each lecturer's seats together: they can always be swapped
        lectures = random.permutation(problem.lecturers)[problem.pair_lecturer[schedule.pair]].argsort()
    for held in np.array_split(lectures, -(-problem.lectures // _MAX_SEATS)):
        budget.check()
        seats = schedule.take(held)
        pairs = problem.pair_index(held[:, None], problem.pair_lecturer[seats.pair])
        seat = _assign(costs, pairs, seats.slot, seats.room)
        schedule.pair[held] = pairs[np.arange(len(held)), seat]
        schedule.slot[held], schedule.room[held] = seats.slot[seat], seats.room[seat]


def _lecturers_within_slots(costs: Costs, schedule: Columns, budget: Budget, _: np.random.Generator) -> None:
    problem = costs.problem
    spare = problem.load - np.bincount(problem.pair_lecturer[schedule.pair], minlength=problem.lecturers)
    for slot in np.unique(schedule.slot):
        budget.check()
        held = np.flatnonzero(schedule.slot == slot)
        spare[problem.pair_lecturer[schedule.pair[held]]] += 1
        able = np.unique(problem.pair_lecturer[problem.pairs_of(held)[1]])
        able = able[(spare[able] > 0) & problem.lecturer_free[able, slot]]
        pairs = problem.pair_index(held[:, None], able)
        chosen = _assign(costs, pairs, slot, schedule.room[held, None])
        schedule.pair[held] = pairs[np.arange(len(held)), chosen]
        spare[able[chosen]] -= 1


def _assign(costs: Costs, pairs: Ints, slots: Ints, rooms: Ints) -> Ints:
    """The column that each row takes, in the matrix to which these broadcast. Pair -1 is not allowed."""
    options = Columns(*np.broadcast_arrays(pairs, slots, rooms))
    allowed = options.pair >= 0
    if len(allowed) > allowed.shape[1]:
        raise ValueError("more rows than columns")
    matrix = np.full(allowed.shape, np.inf)
    matrix[allowed] = costs.of(options.take(allowed))
    chosen: Ints = linear_sum_assignment(matrix)[1]
    return chosen
