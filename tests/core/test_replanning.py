"""Re-planning moves the fewest lectures, keeps every rule, and says so only if that is proven."""

import math
import random
from dataclasses import replace

import highspy
import pytest

from scheduler_core import InputError, Result, check, from_dict, solve
from scheduler_core.model.variations import vary
from scheduler_core.solvers.driver import methods, stages
from scheduler_core.solvers.lp.highs import Solver
from scheduler_core.solvers.objective.incumbent import Incumbent
from scheduler_core.solvers.objective.objective import Objective
from scheduler_core.solvers.replan.fewest_moves import Replanner
from tests.support.brute import RULES, optimum, tiny_instance
from tests.support.contexts import context_of, context_of_moves, figures, schedule_of
from tests.support.planted import school


def by_mips_alone(instance, published, seed=0):
    context = context_of_moves(instance, published, seed)
    Replanner(context.best, context.pricer, context.budget, context.random).run(lambda _: None)
    return context


def event(slots, rooms, lectures, **more):
    """Each lecture has a lecturer of its own."""
    return from_dict(
        {
            "slots": [{"id": f"t{n}"} for n in range(slots)],
            "rooms": [{"id": f"r{n}"} for n in range(rooms)],
            "lecturers": [{"id": name} for name in lectures],
            "lectures": [{"id": name, "lecturers": [name], **own} for name, own in lectures.items()],
            **more,
        }
    )


@pytest.mark.parametrize("kind", ["slots", "rooms"])
def test_a_sample_of_a_lectures_places_proves_nothing(kind):
    """One of a hundred places is left for `roaming`, and the first MIP is shown only a few of them."""
    pinned = {f"k{n}": {kind: [f"{'t' if kind == 'slots' else 'r'}{n}"]} for n in range(99)}
    instance = event(**{"slots": 1, "rooms": 1, kind: 100}, lectures={"roaming": {}, **pinned})
    for seed in range(4):
        assert figures(by_mips_alone(instance, [], seed)) == (100, 100)


def test_places_that_would_push_others_out_are_not_taken_for_impossible():
    lectures = {"new": {"slots": ["t0"]}, "first": {"slots": ["t0", "t1"]}, "second": {}}
    published = [("first", "first", "r0", "t0"), ("second", "second", "r0", "t1")]
    context = by_mips_alone(event(3, 1, lectures), published)
    assert figures(context) == (3, 3)
    assert [row.slot for row in schedule_of(context)] == ["t0", "t1", "t2"]


def test_a_mip_that_highs_does_not_finish_proves_no_moves(monkeypatch):
    run = Solver.run

    def failing(*arguments):
        run(*arguments)
        return highspy.HighsModelStatus.kSolveError

    monkeypatch.setattr(Solver, "run", failing)
    published = [("a", "a", "r0", "t0"), ("b", "b", "r0", "t0")]
    assert figures(by_mips_alone(event(2, 1, {"a": {}, "b": {}}), published)) == (0, math.inf)


def test_the_mips_alone_find_and_prove_the_fewest_moves():
    moved = 0
    for seed in range(100):
        r = random.Random(seed)
        document = tiny_instance(seed, rules=r.sample(RULES, 2))
        ids = [[item["id"] for item in document[kind]] for kind in ("lecturers", "rooms", "slots")]
        if not (all(ids) and document["lectures"]) or optimum(document) is None:
            continue
        published = [(lecture["id"], *map(r.choice, ids)) for lecture in document["lectures"]]
        fewest, _ = optimum(document, baseline=published)
        assert figures(by_mips_alone(from_dict(document), published)) == (fewest, fewest)
        moved += fewest > 1
    assert moved > 10


def test_the_cheapest_of_the_fewest_moves_may_move_a_lecture_that_was_not_in_trouble():
    lectures = {"new": {"slots": ["t0", "t1"]}, "a": {}, "b": {}}
    published = [("a", "a", "r0", "t0"), ("b", "b", "r0", "t1")]
    for dear, pushed in (("a", "b"), ("b", "a")):
        instance = event(3, 1, lectures, costs={"lecture_slot": {dear: {"t2": 5}}})
        result = solve(instance, baseline=published)
        assert (result.status, result.objective) == ("optimal", 0)
        assert {move.lecture for move in result.moves} == {"new", pushed}


def test_a_plan_is_not_optimal_while_fewer_moves_may_be_possible(monkeypatch):
    def without_a_proof(context):
        stages.ejection(context, context.budget)

    monkeypatch.setitem(methods.METHODS, "auto", without_a_proof)
    published = [("a", "a", "r0", "t0"), ("b", "b", "r0", "t0")]
    result = solve(event(2, 1, {"a": {}, "b": {}}), baseline=published)
    assert (result.status, result.objective, result.bound) == ("feasible", 0, 0)
    assert (len(result.moves), result.moves_bound) == (1, 0)


THREE = {"a": {}, "b": {}, "c": {}}
BACKWARDS = [("a", "a", "r0", "t2"), ("b", "b", "r0", "t1"), ("c", "c", "r0", "t3")]
IN_ORDER = {"rule": "order", "lectures": ["a", "b", "c"]}


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_new_must_moves_what_it_has_to_and_a_new_wish_moves_nothing(method):
    must = solve(event(4, 1, THREE, rules=[IN_ORDER]), baseline=BACKWARDS, method=method)
    wish = solve(event(4, 1, THREE, rules=[{**IN_ORDER, "weight": 99}]), baseline=BACKWARDS, method=method)
    assert (must.status, [(move.lecture, move.after.slot) for move in must.moves]) == (
        "optimal",
        [("a", "t0")],
    )
    assert (wish.status, wish.objective, wish.moves) == ("optimal", 99, ())


def test_a_schedule_that_breaks_a_must_or_moves_too_many_is_not_kept():
    def held(*slots):
        rows = [(name, name, "r0", f"t{slot}") for name, slot in zip(THREE, slots, strict=True)]
        return context_of(event(4, 1, THREE), rows).best.schedule

    costs = context_of_moves(event(4, 1, THREE, rules=[IN_ORDER]), BACKWARDS).costs
    best = Incumbent(Objective(replace(costs, baseline=replace(costs.baseline, most_moves=1))))
    assert [best.offer(held(*slots)) for slots in [(2, 1, 3), (0, 1, 2), (0, 1, 3)]] == [False, False, True]


def test_a_lecture_that_must_move_goes_where_the_wishes_are_met():
    rules = [{"rule": "in_a_row", "lectures": ["b", "a"], "weight": 7}, {**IN_ORDER, "lectures": ["a", "c"]}]
    published = [("a", "a", "gone", "t0"), ("b", "b", "r2", "t1"), ("c", "c", "r0", "t3")]
    result = solve(event(4, 3, THREE, rules=rules), baseline=published)
    assert (result.status, result.objective) == ("optimal", 0)
    assert [move.after for move in result.moves] == [("a", "a", "r2", "t2")]


def test_a_school_with_rules_loses_a_room_and_only_its_lessons_move():
    document = school(0, 3)
    published = solve(from_dict(document))
    document["rooms"].append({"id": "annex"})
    instance = vary(from_dict(document), {"without.rooms": "r0"})
    result = solve(instance, baseline=published)
    assert (result.status, result.objective, result.moves_bound) == ("optimal", 0, len(result.moves))
    assert {move.before for move in result.moves} == {row for row in published.schedule if row.room == "r0"}
    assert check(instance, result).valid


@pytest.mark.parametrize(
    ("baseline", "words"),
    [([BACKWARDS[0]] * 2, "holds lecture 'a' twice"), (Result(status="infeasible"), "has no schedule")],
)
def test_a_baseline_that_is_no_schedule_is_refused(baseline, words):
    with pytest.raises(InputError, match=words):
        solve(event(4, 1, THREE), baseline=baseline)
