"""Holds as many lectures as can be: by the flow where that is exact, else by first fit and then search."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from scheduler_core.model.result import Partial, Placement
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.driver import fullest_search
from scheduler_core.solvers.driver.context import Context
from scheduler_core.solvers.infeasible.first_fit import first_fit
from scheduler_core.solvers.infeasible.fullest_flow import fullest_flow
from scheduler_core.solvers.objective.costs import Costs
from scheduler_core.solvers.problem.baseline import Baseline
from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.problem.features import Feature
from scheduler_core.solvers.problem.problem import Problem

_OF_THE_FLOW = Feature.NO_LECTURER | Feature.SHARED_ROOMS | Feature.OPTIONAL


class Fullest(NamedTuple):
    partial: Partial
    missing: int
    """It is proven that so many of the lectures that must be held cannot be."""


def fullest_of(
    costs: Costs, missing: int, published: Mapping[str, Placement] | None, budget: Budget, seed: int
) -> Fullest:
    """For a problem that is proven to lack a place for at least `missing` lectures that must be held."""
    problem, optional = costs.problem, int(costs.problem.optional.sum())
    placed = None if published is None else Baseline.of(problem, published).placed
    schedule, searched = None, False
    if problem.features in _OF_THE_FLOW:
        reluctance = np.where(problem.optional, 1, 3)
        if placed:
            reluctance += placed.pair >= 0
        schedule = fullest_flow(costs, reluctance, budget)
    if schedule:
        bound = _loss(problem, schedule)
    else:
        schedule, bound = first_fit(costs, placed, budget), missing * (optional + 1)
        if searched := _loss(problem, schedule) > bound and budget.left > 0:
            schedule, bound = fullest_search.with_more(problem, schedule, bound, budget, seed)
        schedule = fullest_search.with_pinned(problem, schedule, budget, seed)
    if budget.left and (schedule.pair >= 0).any():
        if published is not None:
            schedule = fullest_search.with_fewest_moves(problem, schedule, published, budget, seed)
        elif costs.weights or searched:
            schedule = fullest_search.cheaper(problem, schedule, budget, seed)
    partial = partial_of(problem, schedule, maximal=_loss(problem, schedule) <= bound)
    return Fullest(partial, max(bound // (optional + 1), missing))


def fullest_so_far(context: Context, published: Mapping[str, Placement] | None, grace: Budget) -> Partial:
    """After a solve that ran out of time: what its search had reached, or else a first fit."""
    problem, schedule = context.problem, fullest_search.reached_by(context)
    if not (schedule and (schedule.pair >= 0).any()):
        placed = None if published is None else Baseline.of(problem, published).placed
        schedule = first_fit(context.costs, placed, grace)
    return partial_of(problem, schedule, maximal=False)


def partial_of(problem: Problem, schedule: Columns, *, maximal: bool) -> Partial:
    left_out = tuple(problem.instance.lectures[k].id for k in np.flatnonzero(schedule.pair < 0).tolist())
    return Partial(schedule=problem.placements(schedule), left_out=left_out, maximal=maximal)


def _loss(problem: Problem, schedule: Columns) -> int:
    return int(fullest_search.prices(problem)[schedule.pair < 0].sum())
