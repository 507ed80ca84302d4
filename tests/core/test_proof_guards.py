"""A search that has seen only a part of the problem proves no more than that part allows.

Each test runs one stage alone: in a whole solve, the others would mostly cover for a false claim.
"""

import math
import threading
from contextlib import suppress
from functools import cache

import highspy
import numpy as np
import pytest

from scheduler_core import check, from_arrays, from_dict, generate, solve
from scheduler_core.formats import to_dict
from scheduler_core.solvers.budget import Budget, OutOfTimeError
from scheduler_core.solvers.driver import stages
from scheduler_core.solvers.lp.highs import Solver
from scheduler_core.solvers.lp.pricer import Lagrangian
from scheduler_core.solvers.lp.tree_search import branch
from scheduler_core.solvers.mip.restricted import improve_part, solve_over
from tests.support.brute import tiny_instance
from tests.support.contexts import AMPLE_SECONDS, context_of, figures, schedule_of
from tests.support.independent_mip import optimum_by_mip


@cache
def axial(size, seed=0):
    """An instance whose LP is far from whole, a schedule that ignores its costs, and its optimum."""
    instance = generate("axial", size, seed)
    careless = [(f"k{n}", f"p{n}", f"r{n}", "t0") for n in range(size)]
    return instance, careless, optimum_by_mip(to_dict(instance))


def cheapest_columns(context, most):
    """So many placements, and the least that a schedule with any other costs."""
    lagrangian = context.relaxation.lagrangian
    columns, floor = context.pricer.select(lagrangian, most, math.inf)
    return columns, lagrangian.bound(floor)


@pytest.mark.parametrize("most", [3, 16])
@pytest.mark.parametrize("has_start", [False, True])
def test_a_mip_on_a_few_placements_proves_no_more_than_the_others_would_cost(has_start, most):
    instance, careless, least = axial(8)
    context = context_of(instance, careless if has_start else None)
    columns, outside = cheapest_columns(context, most)
    solve_over(context.best, context.pricer, columns, outside, context.budget, 0)
    bound, cost = figures(context)
    assert context.best.bound == outside
    assert bound <= least < cost


@pytest.mark.parametrize("has_start", [False, True])
def test_ever_larger_mips_end_at_the_optimum(has_start):
    instance, careless, least = axial(8)
    context = context_of(instance, careless if has_start else None)
    stages.restricted_mips(context, context.budget)
    assert figures(context) == (least, least)


@pytest.mark.parametrize("dearest", [10, math.inf])
@pytest.mark.parametrize("most", [5, 60, 400])
@pytest.mark.parametrize("family", ["axial", "mixed"])
def test_no_placement_left_out_is_cheaper_than_the_floor(family, most, dearest):
    context = context_of(generate(family, 9))
    pricer, lagrangian = context.pricer, context.relaxation.lagrangian
    everything, _ = pricer.select(lagrangian, 10**6, math.inf)
    chosen, floor = pricer.select(lagrangian, most, dearest)
    left_out = everything.take(~np.isin(pricer.resources.keys(everything), pricer.resources.keys(chosen)))
    assert floor == pytest.approx(pricer.reduced_costs(lagrangian, left_out).min(), abs=1e-6)
    assert floor <= pricer.reduced_costs(lagrangian, left_out).min()


def restricted_mip(context, nodes):
    solve_over(context.best, context.pricer, *cheapest_columns(context, 10**6), context.budget, 0, nodes)


def whole_mip(context, nodes):
    stages.whole_mip(context, context.budget, nodes=nodes)


@pytest.mark.parametrize("has_start", [False, True])
@pytest.mark.parametrize("mip", [restricted_mip, whole_mip])
def test_a_limit_on_nodes_is_no_proof(mip, has_start):
    instance, careless, least = axial(8)
    context = context_of(instance, careless if has_start else None)
    mip(context, nodes=0)
    bound, cost = figures(context)
    assert bound <= least < cost


@pytest.mark.parametrize("mip", [restricted_mip, whole_mip])
def test_a_mip_that_is_interrupted_is_no_proof(mip):
    instance, stop = generate("axial", 24), threading.Event()
    context = context_of(instance, cancel=stop, on_change=lambda best: best.schedule and stop.set())
    with suppress(OutOfTimeError):
        mip(context, nodes=None)
    bound, cost = figures(context)
    assert bound < cost < math.inf


def test_a_mip_that_finds_nothing_below_the_cutoff_proves_just_the_cutoff():
    open_at_first = 0
    for seed in range(12):
        instance = from_dict(tiny_instance(seed, ["room_lecture", "lecture_slot"], rules=["order"]))
        if (best := solve(instance)).schedule:
            context = context_of(instance, best.schedule)
            open_at_first += not context.best.settled
            stages.whole_mip(context, context.budget)
            assert figures(context) == (best.objective, best.objective)
    assert open_at_first > 3


@pytest.mark.parametrize(("cost", "bound"), [(7 + 1e-7, 7), (7.01, 8)])
def test_the_tolerance_of_highs_never_lifts_a_bound_to_the_next_whole_number(cost, bound):
    solver, bounds = Solver(cost, 0), []
    solver.highs.addIntegral(lb=1, ub=2, obj=cost)
    solver.run_mip(Budget(AMPLE_SECONDS), lambda _: None, bounds.append)
    assert max(bounds) == bound


def test_a_mip_in_which_nothing_can_be_held_proves_the_cost_of_leaving_all_out():
    lists = {kind: [{"id": "a"}] for kind in ("slots", "rooms", "lecturers")}
    context = context_of(from_dict({**lists, "lectures": [{"id": "a", "slots": [], "drop_cost": 4}]}))
    stages.whole_mip(context, context.budget)
    assert figures(context) == (4, 4)


def test_highs_is_not_believed_when_it_calls_a_mip_infeasible_that_was_given_a_solution(monkeypatch):
    instance, careless, _ = axial(8)
    context = context_of(instance, careless)
    monkeypatch.setattr(Solver, "run", lambda *_: highspy.HighsModelStatus.kInfeasible)
    restricted_mip(context, nodes=None)
    assert context.best.bound == 0


def test_a_mip_on_some_of_the_lectures_moves_only_those_and_proves_nothing():
    instance, careless, _ = axial(8)
    context, some = context_of(instance, careless), np.array([1, 4, 5, 6])
    before = context.best.cost
    improve_part(context.best, context.pricer, context.relaxation.lagrangian, some, 100, context.budget, 0)
    moved = {n for n, row in enumerate(schedule_of(context)) if row != careless[n]}
    assert moved <= set(some.tolist())
    assert check(instance, schedule_of(context)).cost == figures(context)[1]
    assert 0 == context.best.bound < context.best.cost < before


def test_neighbourhoods_improve_a_schedule_that_is_larger_than_they_are():
    instance, stop, costs = generate("graded", 120), threading.Event(), []

    def note(best):
        costs.append(best.cost)
        if best.cost < costs[0] / 2:
            stop.set()

    careless = solve(from_dict({**to_dict(instance), "costs": {}})).schedule
    context = context_of(instance, careless, on_change=note, cancel=stop)
    stages.neighbourhoods(context, context.budget)
    assert context.best.bound == 0
    assert check(instance, schedule_of(context)).cost == figures(context)[1]
    assert context.best.cost < costs[0] / 2


def test_neighbourhoods_grow_when_they_gain_nothing_and_stop_at_the_bound():
    size = 44
    round_robin = np.full((size, size), 1000)
    round_robin[np.arange(size), np.arange(size)] = 1
    round_robin[np.arange(size), np.arange(size) - 1] = 0  # only all the lectures together can gain
    instance = from_arrays(np.ones((size, 1)), np.eye(size), np.ones((size, 1)), O=round_robin)
    context = context_of(instance, [(f"k{n}", f"p{n}", f"r{n}", "t0") for n in range(size)])
    stages.neighbourhoods(context, context.budget)
    assert figures(context) == (0, 0)


@pytest.mark.parametrize("seed", range(3))
def test_branching_raises_the_bound_only_as_far_as_it_has_looked(seed):
    instance, careless, least = axial(8, seed)
    context = context_of(instance, careless)
    branch(context.best, context.pricer, context.relaxation.lagrangian, context.budget)
    assert figures(context) == (least, least)


def test_branching_that_gives_up_proves_nothing_by_that():
    instance = generate("mixed", 10)
    careless = solve(from_dict({**to_dict(instance), "costs": {}})).schedule
    context = context_of(instance, careless)
    branch(context.best, context.pricer, context.relaxation.lagrangian, context.budget)
    bound, cost = figures(context)
    assert bound <= solve(instance, method="exact").objective < cost


@pytest.mark.parametrize(("value", "bound"), [(7 + 1e-9, 7), (7 - 1e-9, 7), (7.01, 8), (math.inf, math.inf)])
def test_round_off_never_lifts_a_bound_to_the_next_whole_number(value, bound):
    assert Lagrangian(np.zeros(0), np.zeros(0), value, round_off=1e-6).bound() == bound
