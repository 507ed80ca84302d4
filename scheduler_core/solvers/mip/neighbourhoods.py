"""For problems too large for one MIP: re-place a few related lectures at a time."""

import numpy as np

from scheduler_core.arrays import Ints
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.lp.pricer import Lagrangian, Pricer
from scheduler_core.solvers.mip.restricted import affordable_columns, improve_part
from scheduler_core.solvers.objective.incumbent import Incumbent

_FIRST_SIZE, _LARGEST_SIZE = 40, 400
_COLUMNS_A_LECTURE = 20
_FAILURES_BEFORE_GROWING = 4


def improve(
    best: Incumbent, pricer: Pricer, lagrangian: Lagrangian, budget: Budget, random: np.random.Generator
) -> None:
    """Runs until the gap is closed or the time is up."""
    size, failures = _FIRST_SIZE, 0
    while not best.settled:
        budget.check()
        before = best.cost
        most = min(size * _COLUMNS_A_LECTURE, affordable_columns(pricer, budget))
        lectures = _neighbourhood(best, pricer, lagrangian, size, random)
        improve_part(best, pricer, lagrangian, lectures, most, budget, int(random.integers(2**31)))
        failures = 0 if best.cost < before else failures + 1
        if failures >= _FAILURES_BEFORE_GROWING:
            size, failures = _FIRST_SIZE if size >= _LARGEST_SIZE else size * 3 // 2, 0


def _neighbourhood(
    best: Incumbent, pricer: Pricer, lagrangian: Lagrangian, size: int, random: np.random.Generator
) -> Ints:
    """Lectures that cost more than they need to, and others that share their rooms, hours or lecturers."""
    schedule, problem = best.schedule, pricer.problem
    assert schedule is not None
    reduced = pricer.reduced_costs(lagrangian, schedule)
    urgency = (reduced + 1e-3 * reduced.max() + 1e-9) * random.random(problem.lectures)
    culprits = np.argsort(-urgency)[: max(size // 8, 1)]
    lecturer = problem.pair_lecturer[schedule.pair]
    nearness = random.random(problem.lectures)
    nearness += np.isin(lecturer, problem.pair_lecturer[problem.pairs_of(culprits)[1]]) * 0.5
    # Slots or rooms are freed whole, in a random order that starts with some of the culprits'.
    place, count = (schedule.slot, problem.slots) if random.random() < 0.6 else (schedule.room, problem.rooms)
    rank = random.random(count)
    rank[place[culprits[:2]]] += 1
    nearness += 3 * rank[place]
    nearness[culprits] = np.inf
    return np.sort(np.argsort(-nearness)[:size])
