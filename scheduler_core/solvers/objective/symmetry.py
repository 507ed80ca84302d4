"""Finds the lectures that are interchangeable."""

from collections import defaultdict
from collections.abc import Hashable

from scheduler_core.solvers.objective.objective import Objective
from scheduler_core.solvers.problem.sets import ANY


def classes_of(objective: Objective) -> list[list[int]]:
    """The lectures in classes within which any two can change places at no cost."""
    problem, costs = objective.problem, objective.costs
    if costs.full is not None or costs.baseline:
        return [[k] for k in range(problem.lectures)]
    sets: defaultdict[int, list[int]] = defaultdict(list)
    alone: set[int] = set()
    for number, (term, _) in enumerate(objective.terms):
        alone.update(term.unmergeable_lectures(problem))
        for k in term.members.lectures if term.members.room == ANY else ():
            sets[k].append(number)
    tables = [costs.lecture_room, costs.lecture_start, costs.drop, problem.optional, problem.timing.shape]
    if any(term.needs_tracks for term, _ in objective.terms):
        tables.append(problem.track)
    if problem.demands:
        tables += [problem.demands.starts, problem.demands.rooms]
    classes: defaultdict[Hashable, list[int]] = defaultdict(list)
    for k in range(problem.lectures):
        pairs = slice(problem.first_pair[k], problem.first_pair[k + 1])
        rows = [costs.pair[pairs], *(table[k] for table in tables if table is not None)]
        key = (*(row.tobytes() for row in rows), tuple(problem.crews[pairs]), tuple(sets[k]))
        classes[k if k in alone else key].append(k)
    return list(classes.values())
