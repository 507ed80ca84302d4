"""The columns of the whole MIP: the placements of each class of interchangeable lectures."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scheduler_core.arrays import Bools, Ints
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.mip.program import TooLargeError
from scheduler_core.solvers.objective.objective import Objective
from scheduler_core.solvers.problem.columns import Columns


class Choices(NamedTuple):
    """A column is a pair, a start and a *set* of rooms, at the cost of the cheapest of them."""

    pair: Ints
    slot: Ints
    room_set: Ints
    cost: Ints
    move: Ints
    """1 where it is certain to be a move away from the baseline."""
    room_sets: Bools


def placements(objective: Objective, lectures: list[int], most: int, budget: Budget) -> Choices:
    """Every placement of these lectures, each in one room. Raises TooLargeError beyond `most`."""
    problem, baseline, found, count = objective.problem, objective.baseline, [], 0
    for k in lectures:
        budget.check()
        if baseline and baseline.movable is not None and not baseline.movable[k]:
            found.append(baseline.placed.take(np.array([k])))
            continue
        with_pair, in_room = problem.start_options(k)
        count += int(with_pair.sum(axis=0) @ in_room.sum(axis=0))
        if count > most:
            raise TooLargeError
        pair, slot = with_pair.nonzero()
        start, room = in_room.T[slot].nonzero()
        found.append(Columns(problem.first_pair[k] + pair[start], slot[start], room))
    columns = Columns.join(found)
    move = baseline.strays(columns) * 1 if baseline else np.zeros_like(columns.pair)
    return Choices(*columns, objective.costs.of(columns), move, np.eye(problem.rooms, dtype=bool))


def times(objective: Objective, lectures: list[int], most: int, budget: Budget, *, graded: bool) -> Choices:
    """Every start of these lectures, in any of its rooms. Raises TooLargeError beyond `most`.

    If `graded`, each start comes twice: in one of its cheapest rooms, or in any at the next cost up.
    """
    problem, costs, baseline = objective.problem, objective.costs, objective.baseline
    sets: dict[bytes, int] = {np.ones(problem.rooms, dtype=bool).tobytes(): 0}
    running = np.pad(costs.room_slot.cumsum(axis=1), ((0, 0), (1, 0))) if costs.room_slot.any() else None
    found, fits, count = [], [np.zeros(0, dtype=np.int64)], 0
    for k in lectures:
        budget.check()
        with_pair, in_room = problem.start_options(k)
        for rooms, fit in _grades(objective, k, np.asarray(in_room.any(axis=1)), graded):
            usable = in_room[rooms]
            pair, slot = (with_pair & usable.any(axis=0)).nonzero()
            count += len(pair)
            if count > most:
                raise TooLargeError
            fits.append(np.full(len(pair), fit))
            if running is not None:
                hire = running[rooms][:, problem.timing.end[problem.timing.shape[k]]] - running[rooms, :-1]
                fits[-1] += hire.min(axis=0, where=usable, initial=hire.max())[slot]
            room_set = np.full(len(pair), sets.setdefault(rooms.tobytes(), len(sets)))
            found.append(Columns(problem.first_pair[k] + pair, slot, room_set))
    pair, slot, room_set = Columns.join(found)
    move = np.zeros_like(pair)
    if baseline:
        move = baseline.strays(Columns(pair, slot, baseline.placed.room[problem.pair_lecture[pair]])) * 1
    cost = costs.of_times(pair, slot) + np.concatenate(fits) + costs.move * move
    return Choices(pair, slot, room_set, cost, move, np.array([np.frombuffer(key, bool) for key in sets]))


def _grades(objective: Objective, lecture: int, allowed: Bools, graded: bool) -> Iterator[tuple[Bools, int]]:
    table = objective.costs.lecture_room
    if not allowed.any():
        return
    if table is None:
        yield allowed, 0
        return
    fits = np.unique(table[lecture, allowed]).tolist()
    if graded and len(fits) > 1:
        yield allowed & (table[lecture] == fits.pop(0)), int(table[lecture, allowed].min())
    yield allowed, fits[0]
