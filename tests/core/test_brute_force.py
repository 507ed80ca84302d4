"""Every method, on tiny seeded instances, against exhaustive search."""

import itertools
import os
import random

import pytest

from scheduler_core import check, from_dict, solve
from scheduler_core.model.result import Change
from tests.support.brute import AXES, FLOW_TABLES, NUMBERS, RULES, optimum, tiny_instance, with_changes

ROUNDS = int(os.environ.get("SEMINARQ_TEST_ROUNDS", "40"))


def seeds(label, times=1):
    return [f"{label}-{n}" for n in range(ROUNDS * times)]


def judge(document, *, must_prove=True, baseline=None, **options):
    instance = from_dict(document)
    result = solve(instance, baseline=baseline, **options)
    best = optimum(document, baseline=baseline)
    if best is None:
        assert result.status == "infeasible"
        assert (result.schedule, result.objective, result.bound) == (None, None, None)
        assert optimum(document, only=result.explanation.lectures) is None
        if result.explanation.changes:
            assert optimum(with_changes(document, result.explanation.changes)) is not None
        return result
    cost = float(best[1])
    round_off = 1e-13 * max(
        [abs(cost), *(min(abs(t.values).max(initial=0), 10) for t in instance.costs.values())]
    )
    assert check(instance, result).valid
    assert result.bound - round_off <= cost <= result.objective + round_off
    if must_prove and result.status != "optimal":
        # Only where costs of ±1e13 cancel to a few units is a floating-point bound too coarse for a proof.
        largest = max(abs(table.values).max(initial=0) for table in instance.costs.values())
        assert abs(cost) < 1e-9 * largest
        assert result.objective - result.bound < 1e-10 * largest
    if result.status == "optimal":
        assert result.objective == pytest.approx(cost, rel=1e-9, abs=round_off)
    if baseline is not None:
        assert sum(move.after is not None for move in result.moves) == best[0]
        assert result.moves_bound == len(result.moves)
    return result


@pytest.mark.parametrize("numbers", NUMBERS)
def test_flow_is_exact_on_decomposable_costs(numbers):
    for seed in seeds(numbers):
        judge(tiny_instance(seed, FLOW_TABLES, numbers), method="flow")


@pytest.mark.parametrize("numbers", NUMBERS)
def test_the_folded_network_of_large_instances_gives_the_same_optima(numbers, monkeypatch):
    monkeypatch.setattr("scheduler_core.solvers.flows._FOLD_FROM_LECTURES", 0)
    for seed in seeds(numbers):
        judge(tiny_instance(seed, FLOW_TABLES, numbers), method="flow")
        judge(tiny_instance(seed, [*FLOW_TABLES, "room_lecture"], numbers))


@pytest.mark.parametrize("numbers", NUMBERS)
def test_cycles_gives_a_valid_schedule_and_a_true_bound(numbers):
    for seed in seeds(numbers):
        tables = [*random.Random(seed).sample(FLOW_TABLES, 1), "room_lecture"]
        judge(tiny_instance(seed, tables, numbers, fit=True), method="cycles", must_prove=False)


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("numbers", NUMBERS)
def test_any_costs_are_solved_to_a_proven_optimum(numbers, method):
    for seed in seeds(numbers):
        r = random.Random(seed)
        judge(
            tiny_instance(seed, r.sample(list(AXES), r.randint(1, 4)), numbers, fit=r.random() < 0.4),
            method=method,
        )


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_the_lp_bound_is_a_true_bound(method):
    for seed in seeds("lp"):
        result = judge(tiny_instance(seed, ["full"]), method=method, bound="lp", must_prove=False)
        assert result.status == "infeasible" or not result.schedule or result.bound_method == "lp"


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("rules", [*((rule,) for rule in RULES), RULES], ids="+".join)
def test_rules_hold_alone_and_together(rules, method):
    for seed in seeds(rules, len(rules) // 2 + 1):
        r = random.Random(seed)
        tables, numbers = r.sample(list(AXES), r.randint(0, 4)), r.choice(list(NUMBERS))
        judge(tiny_instance(seed, tables, numbers, rules, fit=r.random() < 0.3), method=method)


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("rules", [(), RULES], ids=["plain", "rules"])
def test_replanning_moves_the_fewest_and_then_costs_the_least(rules, method):
    for seed in seeds("replan", 2):
        r = random.Random(seed)
        document = tiny_instance(seed, r.sample(list(AXES), r.randint(0, 3)), "whole", rules)
        ids = {
            kind: [item["id"] for item in document[kind]] + ["gone"]
            for kind in ("lecturers", "rooms", "slots")
        }
        baseline = [
            (k["id"], *(r.choice(ids[kind] * 4 + ids[kind][:-1] * 9) for kind in ids))
            for k in document["lectures"]
        ]
        judge(document, method=method, baseline=baseline[r.random() < 0.2 :])


def single_steps(document):
    slots = [slot["id"] for slot in document["slots"]]
    for kind, field, name in (("rooms", "room", "open_room"), ("lecturers", "lecturer", "free_lecturer")):
        for item in document[kind]:
            for slot in set(slots) - set(item.get("available", slots)):
                yield Change(kind=name, message="", slot=slot, **{field: item["id"]})
    for more in (1, 2):
        for person in document["lecturers"]:
            if "max_lectures" in person:
                yield Change(
                    kind="raise_max_lectures",
                    message="",
                    lecturer=person["id"],
                    value=person["max_lectures"] + more,
                )
        if "max_parallel" in document:
            yield Change(kind="raise_max_parallel", message="", value=document["max_parallel"] + more)


def steps_in(document, changes):
    limits = {p["id"]: p.get("max_lectures") for p in document["lecturers"]} | {
        None: document.get("max_parallel")
    }
    return sum(1 if change.value is None else change.value - limits[change.lecturer] for change in changes)


def test_explanations_are_minimal_add_up_and_need_the_fewest_steps():
    explained = 0
    for seed in seeds("explain", 6):
        document = tiny_instance(seed)
        explanation = judge(document).explanation
        if explanation is None:
            continue
        explained += 1
        culprits, everything = set(explanation.lectures), [lecture["id"] for lecture in document["lectures"]]
        assert all(optimum(document, only=culprits - {one}) is not None for one in culprits)
        assert sum(limit.capacity for limit in explanation.limits) == len(culprits) - 1
        subsets = (part for n in range(len(everything)) for part in itertools.combinations(everything, n))
        assert explanation.placeable == max(
            len(part) for part in subsets if optimum(document, only=part) is not None
        )
        assert explanation.changes
        for count in (1, 2):
            for fewer in itertools.combinations(single_steps(document), count):
                if steps_in(document, fewer) < steps_in(document, explanation.changes):
                    assert optimum(with_changes(document, fewer)) is None
    assert explained > ROUNDS
