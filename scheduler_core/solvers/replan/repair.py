"""A first re-plan: the fewest lectures that end all clashes make way, and each takes the nearest free place.

No schedule moves fewer, so this one is optimal if they all find a place.
"""

from contextlib import suppress

import numpy as np

from scheduler_core.arrays import Bools, Ints
from scheduler_core.solvers.budget import Budget, OutOfTimeError
from scheduler_core.solvers.lp.resources import Resources
from scheduler_core.solvers.mip.program import Program, Sums
from scheduler_core.solvers.objective.incumbent import Incumbent
from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.replan.disruption import DisruptionMeter
from scheduler_core.solvers.replan.occupancy import Occupancy


def repair(best: Incumbent, budget: Budget, seed: int) -> Bools | None:
    """For an Incumbent whose only cost is 1 a move. If that is settled, the lectures that may move."""
    problem, baseline = best.costs.problem, best.costs.baseline
    assert baseline is not None
    schedule = Columns(*np.array(baseline.placed))
    staying, resources = np.flatnonzero(schedule.pair >= 0), Resources(problem, None)
    column, resource = resources.used_by(schedule.take(staying))
    excess = np.bincount(resource, minlength=resources.count) - resources.capacity
    clashing = excess[resource] > 0
    troubled, bound = schedule.pair < 0, baseline.displaced
    if clashing.any():
        lectures, position = np.unique(staying[column[clashing]], return_inverse=True)
        overfull, row = np.unique(resource[clashing], return_inverse=True)
        users = Sums.of(row, position, len(overfull))
        # Of two that clash, the one with more places to go to makes way.
        choices = [int(np.prod([o.any(axis=0).sum() for o in problem.start_options(k)])) for k in lectures]
        reluctance = np.argsort(np.argsort(-np.array(choices), kind="stable"))
        leaving, fewest = _making_way(users * -1.0 + excess[overfull], reluctance, budget, seed)
        bound += fewest
        best.prove(bound, "mip")
        if leaving is None:
            return None
        troubled[lectures], schedule.pair[lectures[leaving]] = True, -1
    occupancy = Occupancy(DisruptionMeter(baseline), schedule.held())
    homeless = np.flatnonzero((schedule.pair < 0) & baseline.counted)
    for k in homeless[np.argsort(-problem.length[homeless], kind="stable")].tolist():
        budget.check()
        places = occupancy.places(k)
        if len(places.pair):
            place = places.take(np.lexsort(occupancy.disruptions(places)[::-1])[:1])
            occupancy.book(place)
            schedule.pair[k], schedule.slot[k], schedule.room[k] = (part[0] for part in place)
        elif not problem.optional[k]:
            return None
    best.offer(Columns(schedule.pair, np.maximum(schedule.slot, 0), np.maximum(schedule.room, 0)))
    return troubled if best.cost == bound else None


def _making_way(shortfalls: Sums, reluctance: Ints, budget: Budget, seed: int) -> tuple[Bools | None, int]:
    """The fewest lectures whose leaving brings every shortfall to 0, and a bound on their number."""
    from scheduler_core.solvers.lp.highs import Solver
    from scheduler_core.solvers.mip.whole import pass_program

    program, move = Program(len(shortfalls.row)), int(reluctance.sum()) + 1
    program.charge(program.variables(len(reluctance), integer=True), reluctance + move)
    program.at_most(shortfalls)
    solver = Solver(program.cost.max(), seed)
    pass_program(solver, program, program.cost / solver.divisor)
    found: list[Bools] = []
    bounds = [0.0]
    with suppress(OutOfTimeError):
        solver.run_mip(budget.share(0.5), lambda values: found.append(values > 0.5), bounds.append)
    return found[-1] if found else None, int(max(bounds)) // move
