"""The checker, the exhaustive search, the textbook MIP and the outside referee all agree."""

import csv
import json
import random
import runpy
from collections import Counter
from fractions import Fraction

import pytest

from scheduler_core import Placement, check, from_dict
from tests.support.brute import AXES, NAMED_RULES, NEW_FIELDS, NUMBERS, cost_of, optimum, tiny_instance
from tests.support.independent_mip import medium_instance, optimum_by_mip
from tests.support.random_instances import EVERYTHING, choices_of, random_schedule
from tests.support.rounds import SHARE, rounds
from tests.support.semantics import SESSION_RULES


def mixed_instance(seed, numbers="whole", always=(), draw=tiny_instance, among=EVERYTHING):
    r = random.Random(seed)
    rules = [*always, *r.sample(among, r.choice([2, 6, 12, len(among)]))]
    return draw(seed, r.sample(list(AXES), r.randint(0, 3)), numbers, rules, fit=r.random() < 0.3)


def schedules(seed, document, count):
    """Random schedules, of which about a third have one id changed or one row missing."""
    r = random.Random(seed)
    choices = choices_of(document)
    for _ in range(count):
        rows = [Placement(*option.row) for option in random_schedule(r, document, choices)]
        r.shuffle(rows)
        if rows and r.random() < 0.35:
            field = r.choice(Placement._fields)
            names = [item["id"] for item in document[f"{field}s"]] + [None] * (field == "lecturer")
            changed = rows.pop()._replace(**{field: r.choice(names)})
            rows += [changed] * (r.random() < 0.9)
        yield rows


@pytest.mark.parametrize("numbers", NUMBERS)
def test_the_checker_prices_random_schedules_as_the_oracle_does(numbers):
    valid = Counter()
    for seed in range(rounds(40)):
        document = mixed_instance(f"{numbers}-{seed}", numbers)
        instance = from_dict(document)
        for rows in schedules(seed, document, 6):
            verdict, exact = check(instance, rows), cost_of(document, rows)
            assert verdict.valid == (exact is not None)
            valid[verdict.valid] += 1
            if verdict.valid:
                parts = [part.cost for part in (*verdict.breakdown.tables, *verdict.breakdown.rules)]
                round_off = 0 if numbers in ("ties", "whole", "huge") else 1e-14 * sum(map(abs, parts))
                assert abs(Fraction(verdict.cost) - exact) <= round_off
                assert abs(sum(map(Fraction, parts)) - exact) <= round_off
    assert min(valid[True], valid[False]) > 40 * SHARE


def test_the_checker_counts_every_breach_as_the_referee_does(reference):
    referee_of = runpy.run_path(str(reference / "check_schedule.py"))["Referee"]
    known = [name for name in EVERYTHING if name not in SESSION_RULES]
    documents = [
        *(json.loads(path.read_text()) for path in sorted(reference.glob("wishes/tiny-*.json"))),
        *(mixed_instance(seed, among=known) for seed in range(300)),
        *(mixed_instance(seed, draw=medium_instance, among=known) for seed in range(30)),
    ]
    broken = set()
    for seed, strict in enumerate(documents):
        lenient = {**strict, "rules": [{"weight": 1, **rule} for rule in strict.get("rules", [])]}
        for document in (strict, lenient):
            instance, referee = from_dict(document), referee_of(document)
            for rows in schedules(seed, document, 8):
                verdict, plain = check(instance, rows), [row._asdict() for row in rows]
                assert verdict.valid == (not referee.faults(plain))
                broken.update(violation.rule for violation in verdict.violations)
                if verdict.valid:
                    counts = [count for rule, count in referee.counts(plain) if "weight" in rule]
                    assert [wish.breaches for wish in verdict.breakdown.rules] == counts
                    assert verdict.cost == referee.total(plain)
    assert broken >= set(NAMED_RULES).intersection(known)
    assert broken >= {"changeover", "length", "room_clash", "no_lecturer", "lecturer_missing"}


def test_both_oracles_find_the_reference_optima(reference):
    with (reference / "wishes/expected.csv").open(newline="") as file:
        cases = [case for case in csv.DictReader(file) if case["name"].startswith("tiny")]
    assert cases
    for case in cases:
        document = json.loads((reference / f"wishes/{case['name']}.json").read_text())
        expected = Fraction(case["optimum"]) if case["optimum"] else None
        assert optimum_by_mip(document) == expected
        assert optimum(document) == (None if expected is None else (0, expected))


@pytest.mark.parametrize("name", [*NEW_FIELDS, *NAMED_RULES])
def test_the_mip_agrees_with_exhaustive_search(name):
    for seed in range(rounds(8)):
        document = mixed_instance(f"{name}-{seed}", ["whole", "cents"][seed % 2], always=[name])
        best = optimum(document)
        assert optimum_by_mip(document) == (best and best[1])


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMED_RULES)
def test_drawn_rules_mostly_leave_a_schedule_and_often_change_the_optimum(name):
    documents = [tiny_instance(seed, ["lecture_slot", "room_lecture"], rules=[name]) for seed in range(30)]
    optima = [optimum(document) for document in documents]
    free_optima = [optimum({**document, "rules": []}) for document in documents]
    assert optima.count(None) <= 7
    assert sum(one != other for one, other in zip(optima, free_optima, strict=True)) >= 4


PAIR = {
    "slots": [{"id": "t1"}, {"id": "t2"}],
    "rooms": [{"id": "hall"}],
    "lecturers": [{"id": "ada"}],
    "lectures": [{"id": "needed"}, {"id": "extra", "drop_cost": -1}],
}


@pytest.mark.parametrize(
    ("baseline", "best"),
    [
        ([], (1, -1)),
        ([("needed", "ada", "hall", "t1")], (0, -1)),
        ([("needed", "ada", "hall", "t1"), ("extra", "ada", "hall", "t2")], (0, 0)),
        ([("needed", "ada", "hall", "t1"), ("extra", "ada", "hall", "t1")], (1, -1)),
    ],
)
def test_leaving_a_lecture_out_is_a_move_only_if_it_was_published(baseline, best):
    assert optimum(PAIR, baseline=baseline) == best


@pytest.mark.parametrize(("rule", "part_is_feasible"), [("min_days", True), ("max_per_day", False)])
def test_a_part_of_the_lectures_keeps_only_the_rules_that_more_lectures_cannot_mend(rule, part_is_feasible):
    document = {**PAIR, "rules": [{"rule": rule, "room": "hall", "limit": 2 * part_is_feasible}]}
    assert optimum(document, only=["needed", "extra"]) is None
    assert (optimum(document, only=["needed"]) is not None) == part_is_feasible
