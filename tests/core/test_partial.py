"""Where not all fits, the result holds a valid timetable of what does, and claims no more than is proven."""

import math
import random
import subprocess
import sys
import threading

import pytest
from msgspec.structs import replace

from scheduler_core import Placement, check, from_dict, generate, solve
from scheduler_core.checker.judging import check_partial
from scheduler_core.errors import SolverError
from scheduler_core.formats.packed import result_from_msgpack, to_msgpack
from scheduler_core.formats.result_document import result_from_dict
from scheduler_core.model.variations import vary
from scheduler_core.solvers.budget import Budget, OutOfTimeError
from scheduler_core.solvers.driver import fullest, fullest_search, methods, stages
from scheduler_core.solvers.driver.fullest_search import with_pinned
from scheduler_core.solvers.problem.baseline import Baseline
from scheduler_core.solvers.problem.problem import Problem
from tests.support.brute import (
    AXES,
    FLOW_TABLES,
    NAMED_RULES,
    NUMBERS,
    RULES,
    cost_of,
    optimum,
    tiny_instance,
)
from tests.support.random_instances import EVERYTHING
from tests.support.rounds import FULL_ROUNDS, ROUNDS, SHARE


def least_loss(document):
    """The weight of each lecture, and by exhaustive search the least that must be left out."""
    optional = sum("drop_cost" in lecture for lecture in document["lectures"])
    weights = {k["id"]: 1 if "drop_cost" in k else optional + 1 for k in document["lectures"]}
    free = {
        **document,
        "lectures": [{**k, "drop_cost": weights[k["id"]]} for k in document["lectures"]],
        "rules": [rule for rule in document.get("rules", []) if "weight" not in rule],
        "costs": {},
        "mismatch_cost": 0,
        "short_seat_cost": 0,
    }
    return weights, optimum(free)[1]


def infeasible_cases(label, features, count, numbers=NUMBERS, tables=AXES, most=ROUNDS):
    """Tiny instances that have no schedule. Few have none by themselves, so they lose rooms and hours."""
    found = 0
    for n in range(10 * most):
        r = random.Random(seed := f"{label}-{n}")
        drawn = r.sample(list(tables), r.randint(0, 2)), r.choice(list(numbers)), r.sample(features, count)
        document = tiny_instance(seed, *drawn)
        for one in r.sample(document["rooms"] + document["lecturers"], 2):
            one["available"] = [slot["id"] for slot in document["slots"] if r.random() < 0.4]
        if optimum(document) is None:
            yield document
            if (found := found + 1) == most:
                return


def judge_partial(document, *, must_prove=True, **options):
    instance = from_dict(document)
    result = solve(instance, **options)
    weights, least = least_loss(document)
    assert (result.status, result.schedule) == ("infeasible", None)
    if result.partial is None:
        assert not must_prove or least == sum(weights.values())
        return result
    assert check(instance, result).valid
    loss = sum(weights[name] for name in result.partial.left_out)
    assert loss == least if result.partial.maximal else loss >= least
    assert result.partial.maximal or not must_prove
    assert result.explanation.placeable == (len(result.partial.schedule) if result.partial.maximal else None)
    return result


@pytest.mark.parametrize(
    ("features", "count"),
    [((), 0), (("drop_cost", "at_once", "no_lecturer"), 2), (RULES, 3), (EVERYTHING, 3), (EVERYTHING, 9)],
    ids=["paper", "flow", "demands", "some", "many"],
)
def test_the_partial_timetable_is_the_fullest_there_is(features, count):
    # With the paper's rules and the demands, many a case holds nothing at all, so a few would not do.
    most = max(ROUNDS, FULL_ROUNDS) if features in ((), RULES) else ROUNDS
    results = [judge_partial(one) for one in infeasible_cases("partial", features, count, most=most)]
    assert sum(result.partial is not None for result in results) > most / 2


def test_without_the_mips_only_what_counting_proves_is_called_maximal(monkeypatch):
    for name in ("whole_mip", "timing_mip"):
        monkeypatch.setattr(fullest_search, name, lambda *_: False)
    monkeypatch.setattr(fullest_search, "_SHORTEST_SECONDS", 0.005)
    monkeypatch.setattr(fullest_search, "_ROUND_SHARE_A_LECTURE", 0)
    results = [judge_partial(one, must_prove=False) for one in infeasible_cases("count", EVERYTHING, 6)]
    assert {result.partial.maximal for result in results if result.partial} == {True, False}


def test_a_baseline_costs_no_lecture():
    for document in infeasible_cases("replan", EVERYTHING, 2):
        loose = {**document, "lecturers": [{"id": person["id"]} for person in document["lecturers"]]}
        judge_partial(document, baseline=solve(from_dict(loose)).schedule or [])


@pytest.mark.parametrize("features", [(), NAMED_RULES], ids=["flow", "wishes"])
def test_the_lectures_that_are_held_cost_as_little_as_they_can(features):
    compared = 0
    for document in infeasible_cases("cheapest", list(features), len(features) // 4, ["whole"], FLOW_TABLES):
        for rule in document.get("rules", []):
            rule.setdefault("weight", 3)
        if partial := solve(from_dict(document)).partial:
            gone = {"drop_cost": 0, "slots": []}
            lectures = [k | gone if k["id"] in partial.left_out else k for k in document["lectures"]]
            held = {**document, "lectures": lectures}
            assert cost_of(held, partial.schedule) == optimum(held)[1]
            compared += 1
    assert compared > 10 * SHARE


def crowded(lectures=5, **fields):
    """Four places, in two rooms of which one is too small for the first two lectures."""
    return from_dict(
        {
            "slots": [{"id": "early"}, {"id": "late"}],
            "rooms": [{"id": "booth", "capacity": 5}, {"id": "hall", "capacity": 99}],
            "lecturers": [{"id": f"p{n}"} for n in range(lectures)],
            "lectures": [
                {"id": f"k{n}", "lecturers": [f"p{n}"], "audience": 50 if n == 1 else 1, "track": "ab"[n % 2]}
                for n in range(lectures)
            ],
            **fields,
        }
    )


@pytest.mark.parametrize(
    "rules",
    [[], [{"rule": "apart", "track": "b"}]],
    ids=["flow", "first fit"],
)
def test_what_is_held_gets_fitting_rooms(rules):
    instance = crowded(rules=rules)
    partial = solve(instance).partial
    assert (len(partial.schedule), check_partial(instance, partial).cost) == (4, 0)


@pytest.mark.parametrize("changes", [{}, {"lectures.groups": ""}, {"lectures.k0.groups": "g"}], ids=str)
def test_a_published_timetable_keeps_what_can_stay(changes):
    base = vary(generate("fit", 24, rooms=4, slots=6, density=1), changes)
    published = solve(base).schedule
    result = solve(vary(base, {"without.rooms": "r0"}), baseline=published)
    assert set(result.partial.schedule) == {row for row in published if row.room != "r0"}


def test_of_equally_full_timetables_one_with_the_pinned_lectures_is_taken():
    lectures = [{"id": f"k{n}", "no_lecturer": True, "length": 1 + n // 3} for n in range(5)]
    lectures.append({"id": "keynote", "no_lecturer": True, "length": 2, "slots": ["t1", "t2"]})
    slots = [{"id": f"t{n}", "block": "day"} for n in range(7)]
    instance = from_dict({"slots": slots, "rooms": [{"id": "hall"}], "lecturers": [], "lectures": lectures})
    problem = Problem.of(instance)
    others = [("k0", "t0"), ("k1", "t1"), ("k2", "t2"), ("k3", "t3"), ("k4", "t5")]
    start = Baseline.of(problem, {k: Placement(k, None, "hall", slot) for k, slot in others}).placed
    schedule = with_pinned(problem, start, Budget(math.inf), 0)
    assert fullest.partial_of(problem, schedule, maximal=True).left_out in (("k3",), ("k4",))
    assert "keynote" not in solve(instance).partial.left_out


def test_the_paper_s_rules_need_neither_the_compiled_search_nor_a_mip():
    script = (
        "import sys; from scheduler_core import generate, solve;"
        "from scheduler_core.model.variations import vary;"
        "assert solve(vary(generate('fit', 20), {'rooms': 1, 'slots': 3})).partial.maximal;"
        "assert not {'llvmlite', 'numba', 'highspy', 'scipy'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def triangles():
    """Any two of each three share a group, and there are two slots."""
    lectures = [
        {"id": f"k{n}{m}", "no_lecturer": True, "groups": [f"g{n}{m}", f"g{n}{(m + 1) % 3}"]}
        for n in range(2)
        for m in range(3)
    ]
    rooms = [{"id": "hall", "at_once": 6}]
    return from_dict(
        {"slots": [{"id": "t0"}, {"id": "t1"}], "rooms": rooms, "lecturers": [], "lectures": lectures}
    )


def run_out(monkeypatch, work=lambda _: None):
    def method(context):
        work(context)
        raise OutOfTimeError

    monkeypatch.setitem(methods.METHODS, "auto", method)


@pytest.mark.parametrize("searched", [False, True])
def test_a_solve_that_runs_out_of_time_gives_what_it_has_and_proves_nothing(searched, monkeypatch):
    run_out(monkeypatch, lambda context: searched and stages.ejection(context, Budget(math.inf), rounds=1))
    result = solve(instance := triangles())
    assert (result.status, len(result.partial.schedule), result.partial.maximal) == ("unknown", 4, False)
    assert result.explanation.lectures == result.partial.left_out
    assert check(instance, result).valid


def test_a_cancelled_search_still_gives_the_fullest_timetable_that_it_saw(monkeypatch):
    stop = threading.Event()
    run_out(monkeypatch, lambda context: (stages.ejection(context, Budget(math.inf), rounds=1), stop.set()))
    assert len(solve(triangles(), cancel=stop).partial.schedule) == 4


def test_a_cancel_after_the_proof_ends_the_search_for_what_fits(monkeypatch):
    stop = threading.Event()
    run_out(monkeypatch, lambda context: (context.best.prove(math.inf, "mip"), stop.set()))
    result = solve(triangles(), cancel=stop)
    assert (result.status, result.partial, result.explanation.placeable) == ("infeasible", None, None)


def test_a_first_fit_that_holds_everything_is_a_schedule(monkeypatch):
    run_out(monkeypatch)
    result = solve(instance := crowded(4, rules=[{"rule": "apart", "track": "b"}]))
    assert (result.status, result.partial, len(result.schedule)) == ("feasible", None, 4)
    assert check(instance, result).valid


def test_a_partial_timetable_that_breaks_a_rule_is_never_returned(monkeypatch):
    def careless(costs, *_):
        schedule = honest(costs, *_)
        schedule.slot[:] = 0
        return schedule

    honest = fullest.fullest_flow
    monkeypatch.setattr(fullest, "fullest_flow", careless)
    with pytest.raises(SolverError, match="partial timetable breaks a rule"):
        solve(crowded())


def test_it_survives_json_and_msgpack():
    result = solve(crowded())
    assert result.to_dict()["partial"]["schedule"][0].keys() == {"lecture", "lecturer", "room", "slot"}
    assert result_from_dict(result.to_dict()) == result_from_msgpack(to_msgpack(result)) == result


def test_check_finds_what_is_wrong_with_a_stored_one():
    result = solve(instance := crowded())
    rows, left_out = result.partial.schedule, result.partial.left_out

    def faults(figures=None, **fields):
        edited = replace(result, partial=replace(result.partial, **fields), **figures or {})
        return {violation.rule for violation in check(instance, edited).violations}

    assert (faults(), check(instance, result).cost) == (set(), None)
    assert faults(schedule=tuple(row._replace(slot="early") for row in rows)) == {"room_clash"}
    assert faults(schedule=rows[1:]) == {"held_once", "left_out"}
    assert faults(left_out=(*left_out, rows[0].lecture)) == faults(left_out=(*left_out, "?")) == {"left_out"}
    assert faults({"status": "optimal", "objective": 0}) == {"status", "objective"}
