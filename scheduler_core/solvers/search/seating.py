"""Breaks ties between equally cheap schedules: an audience that fits no room still gets a large one."""

import math

import numpy as np

from scheduler_core.arrays import Floats, Ints, spans
from scheduler_core.solvers.costs import Costs
from scheduler_core.solvers.problem import Columns

_MOST_ROUNDS = 8
_MOST_CANDIDATES = 200_000


def seat_more(costs: Costs, schedule: Columns) -> Columns:
    """Move or swap overfull lectures into larger rooms, at the same time and for exactly the same cost."""
    problem = costs.problem
    audience = np.array([lecture.audience or 0 for lecture in problem.instance.lectures])
    seats = np.array([math.inf if r.capacity is None else r.capacity for r in problem.instance.rooms])
    for _ in range(_MOST_ROUNDS):
        if not (swaps := _free_swaps(costs, schedule, audience, seats)):
            break
        room, touched = schedule.room.copy(), set[tuple[int, int]]()
        for k, there, other in swaps:
            here, start = int(schedule.room[k]), int(schedule.slot[k])
            cells = {(i, t) for i in (here, there) for t in range(start, start + problem.length[k])}
            if touched.isdisjoint(cells):
                touched |= cells
                room[k] = there
                if other >= 0:
                    room[other] = here
        schedule = schedule._replace(room=room)
    return schedule


def _free_swaps(costs: Costs, schedule: Columns, audience: Ints, seats: Floats) -> list[list[int]]:
    """As (lecture, larger room, its occupant or -1), those that seat the most people first."""
    problem, (pair, slot, room), length = costs.problem, schedule, costs.problem.length
    overfull = (audience > seats[room]).nonzero()[0][: _MOST_CANDIDATES // problem.rooms]
    row, there = (seats > seats[room[overfull], None]).nonzero()
    if not len(row):
        return []
    k = overfull[row]
    here, start = room[k], slot[k]
    occupant = np.full((problem.rooms, problem.slots), -1)
    which, covered = spans(slot, length)
    occupant[room[which], covered] = which
    other = occupant[there, start]
    vacant = np.zeros((problem.rooms, problem.slots + 1), dtype=np.int64)
    vacant[:, 1:] = (problem.room_open & (occupant < 0)).cumsum(axis=1)
    empty = vacant[there, start + length[k]] - vacant[there, start] == length[k]
    alike = (other >= 0) & (slot[other] == start) & (length[other] == length[k])
    possible = empty | alike
    if problem.demands:
        possible &= problem.demands.rooms[k, there] & (empty | problem.demands.rooms[other, here])

    who, where = np.concatenate([k, k, other, other]), np.concatenate([there, here, here, there])

    def change(values: Ints | Floats) -> Floats:
        k_there, k_here, other_here, other_there = values.reshape(4, -1)
        return np.asarray(k_there - k_here + (other_here - other_there) * alike)

    gain = change(np.minimum(audience[who], seats[where]))
    good = possible & (gain > 0) & (change(costs.of(Columns(pair[who], slot[who], where))) == 0)
    swaps: list[list[int]] = (
        np.array([k, there, other]).T[good][(-gain[good]).argsort(kind="stable")].tolist()
    )
    return swaps
