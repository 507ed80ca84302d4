"""The MIP that only allocates rooms: it knows no times, but how many slots each room has in all."""

import numpy as np

from scheduler_core.arrays import Ints
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.mip.program import Program, Sums, TooLargeError
from scheduler_core.solvers.objective.objective import Objective
from scheduler_core.solvers.objective.symmetry import classes_of
from scheduler_core.solvers.objective.terms.counts import Count, Unit
from scheduler_core.solvers.problem.sets import ANY


def limits_on_rooms(objective: Objective) -> list[tuple[Count, int]]:
    """The terms that keep a fixed set of lectures to few rooms, with their weights."""
    return [
        (term, weight)
        for term, weight in objective.terms
        if isinstance(term, Count) and term.unit is Unit.ROOM and term.most is not None
        if term.members.lecturer == term.members.room == ANY
    ]


def allocation(objective: Objective, most_entries: int, budget: Budget) -> Program:
    """Variable n is how many lectures of a class are in a room. Those that may be left out are ignored.

    It charges only what `Rooms.COUNTED` does not: rooms beyond a set's limit, and room fit beyond each
    lecture's best. So the optima of the two add up to a bound. Raises TooLargeError beyond `most_entries`.
    """
    problem, program = objective.problem, Program(most_entries)
    size = np.zeros(problem.lectures, dtype=np.int64)
    allowed = np.zeros((problem.lectures, problem.rooms), dtype=bool)
    for members in classes_of(objective):
        budget.check()
        if not problem.optional[first := members[0]]:
            size[first], allowed[first] = len(members), problem.start_options(first)[1].any(axis=1)
    if not program.has_room(2 * int(allowed.sum())):
        raise TooLargeError
    lecture, room = allowed.nonzero()
    held = program.variables(len(lecture), size[lecture], integer=True)
    program.equal((held.regrouped(lecture, problem.lectures) - size).take(np.flatnonzero(size)))
    slots_used = (held * problem.length[lecture]).regrouped(room, problem.rooms)
    program.at_most(slots_used - problem.room_places.sum(axis=1))
    if (fit := objective.costs.lecture_room) is not None:
        best_fit = fit.min(axis=1, where=allowed, initial=fit.max())
        program.charge(held, fit[lecture, room] - best_fit[lecture])
    for term, weight in limits_on_rooms(objective):
        budget.check()
        own = np.flatnonzero(np.isin(lecture, term.members.lectures))
        excess = _rooms_used(program, own, room[own], size[lecture[own]]) - (term.most or 0)
        if term.hard:
            program.at_most(excess)
        else:
            program.charge(program.positive_part(excess), weight)
    return program


def _rooms_used(program: Program, variables: Ints, room: Ints, upper: Ints) -> Sums:
    rooms, flag = np.unique(room, return_inverse=True)
    flags = program.variables(len(rooms), integer=True)
    program.at_most(Sums.of(np.arange(len(variables)), variables, len(variables)) - flags.take(flag) * upper)
    return flags.total()
