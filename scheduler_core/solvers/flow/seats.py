"""Breaks ties between equally cheap schedules: an audience that fits no room still gets a large one."""

import math

import numpy as np

from scheduler_core.arrays import Floats, Ints, run_ends, spans
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.objective.costs import Costs
from scheduler_core.solvers.objective.objective import Objective
from scheduler_core.solvers.problem.columns import Columns

_MAX_ROUNDS = 8
_SECONDS_TO_CHECK = 2
_MAX_CANDIDATES = 200_000


def seat_more(objective: Objective, schedule: Columns, budget: Budget) -> Columns:
    """Move or swap overfull lectures into larger rooms, at the same time and for exactly the same cost."""
    problem = objective.problem
    audience = np.array([lecture.audience or 0 for lecture in problem.instance.lectures])
    seats = np.array([math.inf if r.capacity is None else r.capacity for r in problem.instance.rooms])
    # Rules on rooms make each swap a matter for the whole objective.
    price = objective.price(schedule) if any(term.needs_rooms for term, _ in objective.terms) else None
    checks = budget.share(1, _SECONDS_TO_CHECK)
    for _ in range(_MAX_ROUNDS):
        before, touched = schedule, set[tuple[int, int]]()
        for k, there, other, until in _free_swaps(objective.costs, schedule, audience, seats):
            here, start = int(before.room[k]), int(before.slot[k])
            cells = {(i, t) for i in (here, there) for t in range(start, until)}
            if not touched.isdisjoint(cells):
                continue
            swapped = schedule._replace(room=schedule.room.copy())
            swapped.room[k] = there
            if other >= 0:
                swapped.room[other] = here
            if price is None or (checks.left and objective.price(swapped) == price):
                schedule = swapped
                touched |= cells
        if schedule is before:
            break
    return schedule


def _free_swaps(costs: Costs, schedule: Columns, audience: Ints, seats: Floats) -> list[list[int]]:
    """As (lecture, larger room, its occupant or -1, when both are free again), the best first."""
    problem, (pair, slot, room) = costs.problem, schedule
    single = problem.at_once == 1
    held = np.flatnonzero((pair >= 0) & single[room])
    overfull = held[audience[held] > seats[room[held]]][: _MAX_CANDIDATES // problem.rooms]
    row, there = ((seats > seats[room[overfull], None]) & single).nonzero()
    if not len(row):
        return []
    k = overfull[row]
    here, start = room[k], slot[k]
    timing = problem.timing
    end, cleared = timing.end[timing.shape, slot], timing.cleared[timing.shape, slot]
    occupant = np.full((problem.rooms, problem.slots), -1)
    which, covered = spans(slot[held], (cleared - slot)[held])
    occupant[room[held[which]], covered] = held[which]
    other = occupant[there, start]
    empty = (run_ends(occupant < 0)[there, start] >= cleared[k]) & (
        problem.open_until[there, start] >= end[k]
    )
    alike = (other >= 0) & (slot[other] == start) & (end[other] == end[k]) & (cleared[other] == cleared[k])
    possible = empty | alike
    if problem.demands:
        possible &= problem.demands.rooms[k, there] & (empty | problem.demands.rooms[other, here])
    partner = np.where(alike, other, k)
    who, where = np.concatenate([k, k, partner, partner]), np.concatenate([there, here, here, there])

    def change(values: Ints | Floats) -> Floats:
        k_there, k_here, other_here, other_there = values.reshape(4, -1)
        return np.asarray(k_there - k_here + (other_here - other_there) * alike)

    gain = change(np.minimum(audience[who], seats[where]))
    good = possible & (gain > 0) & (change(costs.of(Columns(pair[who], slot[who], where))) == 0)
    swaps = np.array([k, there, other, cleared[k]]).T[good]
    best_first: list[list[int]] = swaps[(-gain[good]).argsort(kind="stable")].tolist()
    return best_first
