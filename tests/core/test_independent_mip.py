"""Optima of 10 to 25 lectures, beyond exhaustive search, against a MIP that shares no code with ours."""

import random

import pytest

from scheduler_core import from_dict, generate, solve
from scheduler_core.formats import to_dict
from tests.support.brute import AXES, NAMED_RULES, NEW_FIELDS, RULES, cost_of
from tests.support.independent_mip import medium_instance, optimum_by_mip
from tests.support.semantics import SESSION_RULES


def compare(document):
    instance, least = from_dict(document), optimum_by_mip(document)
    assert 10 <= len(instance.lectures) <= 25
    for method in ("auto", "exact"):
        result = solve(instance, method=method)
        assert result.status == "optimal"
        assert float(cost_of(document, result.schedule)) == pytest.approx(float(least), abs=1e-9)
        assert result.objective == result.bound == pytest.approx(float(least), abs=1e-9)


@pytest.mark.parametrize(
    ("family", "size"),
    [("square", 11), ("scarce", 25), ("mixed", 10), ("axial", 11), ("flow", 25), ("fit", 25), ("graded", 25)],
)
def test_the_generated_families(family, size):
    compare(to_dict(generate(family, size, 1)))


@pytest.mark.slow
@pytest.mark.parametrize("fields", [RULES, RULES + NEW_FIELDS], ids=["demands", "all fields"])
@pytest.mark.parametrize("seed", range(6))
def test_events_without_rules(seed, fields):
    r = random.Random(seed)
    numbers = ["whole", "cents"][seed % 2]
    compare(medium_instance(seed, r.sample(list(AXES), 3), numbers, r.sample(fields, 4), fit=seed < 3))


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMED_RULES)
def test_events_with_rules_and_wishes(name):
    r = random.Random(name)
    # The textbook MIP can take minutes on rules of both sorts together.
    alike = [other for other in NAMED_RULES if (other in SESSION_RULES) == (name in SESSION_RULES)]
    rules = [name, *r.sample(alike, 2), *r.sample(RULES + NEW_FIELDS, 3)]
    compare(medium_instance(name, rules=rules))
