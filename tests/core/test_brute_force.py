"""Every method, on tiny seeded instances, against exhaustive search."""

import itertools
import random

import pytest

from scheduler_core import check, from_dict, solve
from scheduler_core.model.result import Change
from tests.support.brute import (
    AXES,
    FLOW_TABLES,
    NAMED_RULES,
    NEVER_MENDED,
    NEW_FIELDS,
    NUMBERS,
    RULES,
    cost_of,
    optimum,
    tiny_instance,
    with_changes,
)
from tests.support.random_instances import EVERYTHING
from tests.support.rounds import ROUNDS, seeds


def judge(document, *, must_prove=True, baseline=None, **options):
    instance = from_dict(document)
    result = solve(instance, baseline=baseline, **options)
    best = optimum(document, baseline=baseline)
    if best is None:
        assert result.status == "infeasible"
        assert (result.schedule, result.objective, result.bound) == (None, None, None)
        # Where one more lecture could mend a rule, the named ones are no instance of their own.
        if all(
            limit.kind in NEVER_MENDED or limit.kind not in NAMED_RULES for limit in result.explanation.limits
        ):
            assert optimum(document, only=result.explanation.lectures) is None
        if result.explanation.changes:
            assert optimum(with_changes(document, result.explanation.changes)) is not None
        return result
    assert check(instance, result).valid
    cost, prices = best[1], [abs(price) for price in prices_in(document)]
    if all(price % 1 == 0 for price in prices):
        assert result.objective == cost_of(document, result.schedule)
        assert result.bound <= cost <= result.objective
        assert result.status != "optimal" or result.bound == cost == result.objective
    else:
        round_off = 1e-13 * max(abs(cost), min(max(prices), 10))
        assert result.bound - round_off <= cost <= result.objective + round_off
        assert result.status != "optimal" or result.objective == pytest.approx(
            float(cost), rel=1e-9, abs=round_off
        )
    if must_prove and result.status != "optimal":
        # Only beside costs of 1e13 is a floating-point bound too coarse to tell single units apart.
        assert max(prices) > 1e12
        assert result.objective - result.bound < 1e-10 * max(prices)
    if baseline is not None:
        published = {row[0] for row in baseline}
        free = {k["id"] for k in document["lectures"] if "drop_cost" in k} - published
        counted = instance.positions["lectures"].keys() - free
        assert sum(move.lecture in counted for move in result.moves) == best[0]
        assert result.moves_bound == len(result.moves)
    return result


def prices_in(node, priced=False):
    if isinstance(node, dict | list):
        for key, value in node.items() if isinstance(node, dict) else enumerate(node):
            yield from prices_in(value, priced or str(key).endswith(("cost", "costs", "weight")))
    elif priced:
        yield node


@pytest.mark.parametrize("numbers", NUMBERS)
def test_flow_is_exact_on_decomposable_costs(numbers):
    for seed in seeds(numbers):
        judge(tiny_instance(seed, FLOW_TABLES, numbers), method="flow")


@pytest.mark.parametrize("numbers", NUMBERS)
def test_the_folded_network_of_large_instances_gives_the_same_optima(numbers, monkeypatch):
    monkeypatch.setattr("scheduler_core.solvers.flow.min_cost._FOLD_FROM_LECTURES", 0)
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


@pytest.mark.parametrize("name", [*NEW_FIELDS, *NAMED_RULES])
def test_each_rule_and_field_is_solved_to_a_proven_optimum(name):
    for seed in seeds(name):
        r = random.Random(seed)
        tables, numbers = r.sample(list(AXES), r.randint(0, 3)), r.choice(["whole", "whole", *NUMBERS])
        document = tiny_instance(seed, tables, numbers, [name], fit=r.random() < 0.3)
        judge(document, method=r.choice(["auto", "exact"]))


@pytest.mark.parametrize("count", [3, 6, 12, len(EVERYTHING)])
def test_rules_and_fields_are_solved_together(count):
    for seed in seeds(f"together-{count}", 2):
        r = random.Random(seed)
        tables, numbers = r.sample(list(AXES), r.randint(0, 3)), r.choice(["whole", "whole", *NUMBERS])
        document = tiny_instance(seed, tables, numbers, r.sample(EVERYTHING, count), fit=r.random() < 0.3)
        judge(document, method=r.choice(["auto", "exact"]))


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("rules", [(), RULES, EVERYTHING], ids=["plain", "demands", "everything"])
def test_replanning_moves_the_fewest_and_then_costs_the_least(rules, method):
    for seed in seeds("replan", 2):
        r = random.Random(seed)
        drawn = r.sample(rules, min(len(rules), 7))
        document = tiny_instance(seed, r.sample(list(AXES), r.randint(0, 3)), "whole", drawn)
        ids = {
            kind: [item["id"] for item in document[kind]] + ["gone"]
            for kind in ("lecturers", "rooms", "slots")
        }
        baseline = [
            (k["id"], *(r.choice(ids[kind] * 4 + ids[kind][:-1] * 9) for kind in ids))
            for k in document["lectures"]
        ]
        for n, lecture in enumerate(document["lectures"]):
            if lecture.get("no_lecturer"):
                baseline[n] = (lecture["id"], None, *baseline[n][2:])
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


def test_explanations_name_no_bystander_add_up_and_need_the_fewest_steps():
    explained = 0
    for seed in seeds("explain", 6):
        document = tiny_instance(seed)
        explanation = judge(document).explanation
        if explanation is None:
            continue
        explained += 1
        culprits, everything = set(explanation.lectures), [lecture["id"] for lecture in document["lectures"]]
        subsets = (part for n in range(len(everything)) for part in itertools.combinations(everything, n))
        fitting = [set(part) for part in subsets if optimum(document, only=part) is not None]
        most = max(len(part) for part in fitting if part <= culprits)
        capacity = sum(limit.capacity for limit in explanation.limits)
        assert most <= capacity < len(culprits)
        for one in culprits if most == capacity else ():  # none is a bystander: as many fit without it
            assert any(len(part) == most for part in fitting if part <= culprits - {one})
        assert explanation.placeable == max(map(len, fitting))
        assert explanation.changes
        for count in (1, 2):
            for fewer in itertools.combinations(single_steps(document), count):
                if steps_in(document, fewer) < steps_in(document, explanation.changes):
                    assert optimum(with_changes(document, fewer)) is None
    assert explained > ROUNDS
