"""Where rooms and hours both cost: softassign's prices are a true bound, and its schedules are valid."""

import math
import random

import pytest

from scheduler_core import check, from_dict, generate, solve
from scheduler_core.formats import to_dict
from scheduler_core.solvers.driver import methods, stages
from tests.support.brute import AXES, RULES, optimum, tiny_instance
from tests.support.contexts import context_of, figures, schedule_of


def rooms_and_hours(size, seed=0):
    r, document = random.Random(seed), to_dict(generate("graded", size, seed))
    hours = [[r.randrange(100) for _ in document["slots"]] for _ in document["lecturers"]]
    return from_dict({**document, "costs": {**document["costs"], "lecturer_slot": hours}})


@pytest.mark.parametrize("rules", [(), RULES], ids=["plain", "demands"])
def test_it_keeps_to_the_optimum_of_tiny_instances_from_both_sides(rules):
    raised = found = 0
    for seed in range(12):
        document = tiny_instance(seed, random.Random(seed).sample(list(AXES), 3), "whole", rules)
        if not document["lectures"] or (best := optimum(document)) is None:
            continue
        context = context_of(instance := from_dict(document))
        stages.smoothed_bound(context, context.budget)
        stages.softassign(context, context.budget)
        bound, cost = figures(context)
        assert bound <= best[1] <= cost
        assert context.best.schedule is None or check(instance, schedule_of(context)).cost == cost
        raised += context.best.bound > 0
        found += cost == best[1]
    assert min(raised, found) >= 2


def test_its_bound_is_near_the_lps_and_its_schedule_near_the_bound():
    instance = rooms_and_hours(100)
    context, exact = context_of(instance), context_of(instance)
    stages.linear_bound(exact, 1)
    stages.smoothed_bound(context, context.budget)
    stages.softassign(context, context.budget)
    (bound, cost), (of_the_lp, _) = figures(context), figures(exact)
    assert 0.99 * of_the_lp <= bound <= of_the_lp <= cost <= 1.03 * of_the_lp
    assert check(instance, schedule_of(context)).cost == cost


def test_a_solve_that_smooths_proves_the_same_optimum(monkeypatch):
    instance = rooms_and_hours(40)
    plain = solve(instance)
    monkeypatch.setattr(methods, "_LECTURES_FOR_SMOOTHING", 0)
    smoothed = solve(instance)
    assert plain.status == smoothed.status == "optimal"
    assert plain.objective == smoothed.objective


def test_a_lecture_without_any_placement_is_proof_enough():
    document = to_dict(rooms_and_hours(20))
    document["lectures"][0]["length"] = len(document["slots"]) + 1
    context = context_of(from_dict(document))
    stages.smoothed_bound(context, context.budget)
    assert figures(context) == (math.inf, math.inf)
