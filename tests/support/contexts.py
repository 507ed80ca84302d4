"""The inside of a solve, for tests that run one stage with no other to cover for it."""

from dataclasses import replace

from scheduler_core import Placement
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.driver.context import Context
from scheduler_core.solvers.objective.costs import Costs
from scheduler_core.solvers.objective.incumbent import Incumbent
from scheduler_core.solvers.objective.objective import Objective
from scheduler_core.solvers.objective.scaled_costs import costs_of
from scheduler_core.solvers.problem.baseline import Baseline, by_lecture
from scheduler_core.solvers.problem.problem import Problem

AMPLE_SECONDS = 3600


def context_of(instance, start=None, *, on_change=None, cancel=None, seed=0):
    """A solve for the least cost that has proven nothing, and holds only the schedule `start`."""
    best = Incumbent(Objective(costs_of(Problem.of(instance))), on_change)
    if start is not None:
        assert best.offer(_baseline(best.costs.problem, start).placed)
    return Context(best, Budget(AMPLE_SECONDS, cancel), seed)


def context_of_moves(instance, published, seed=0):
    """A solve whose only cost is 1 for each move away from `published`."""
    problem = Problem.of(instance)
    costs = replace(Costs.zero(problem), baseline=_baseline(problem, published), move=1)
    return Context(Incumbent(Objective(costs)), Budget(AMPLE_SECONDS), seed)


def figures(context):
    """The bound and the cost in the user's terms. Either may be infinite."""
    best = context.best
    return tuple(
        units if units == float("inf") else best.costs.real(units) for units in (best.bound, best.cost)
    )


def schedule_of(context):
    return context.problem.placements(context.best.schedule)


def _baseline(problem, rows):
    return Baseline.of(problem, by_lecture(map(Placement._make, rows)))
