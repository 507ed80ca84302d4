"""The order in which slots are listed means nothing once they have clock times."""

import random

import pytest

from scheduler_core import check, from_dict, solve
from tests.core.test_brute_force import judge
from tests.support.brute import tiny_instance

MORNING = {
    "slots": [
        {"id": "late", "start": "2028-05-02T11:15", "end": "2028-05-02T12:00"},
        {"id": "early", "start": "2028-05-02T09:45", "end": "2028-05-02T10:30"},
        {"id": "middle", "start": "2028-05-02T10:30", "end": "2028-05-02T11:15"},
    ],
    "rooms": [{"id": "studio"}],
    "lecturers": [{"id": "noor"}],
    "lectures": [{"id": "masterclass", "length": 3}],
}


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_long_lecture_runs_through_slots_that_are_listed_out_of_order(method):
    result = solve(from_dict(MORNING), method=method)
    assert (result.status, result.schedule) == ("optimal", (("masterclass", "noor", "studio", "early"),))


def test_the_checker_notices_slots_that_were_left_out_of_order():
    instance = from_dict(MORNING)
    object.__setattr__(instance, "slots", instance.slots[::-1])
    (violation,) = check(instance, [("masterclass", "noor", "studio", "early")]).violations
    assert violation.rule == "time_order"


def test_shuffled_slots_keep_their_costs_and_rules():
    solved = 0
    for seed in range(20):
        r = random.Random(seed)
        tables = r.sample(["room_slot", "lecturer_slot", "lecture_slot", "full"], 2)
        document = tiny_instance(seed, tables, "whole", ["minutes", "length", "changeover", "order"])
        r.shuffle(document["slots"])
        solved += bool(judge(document).schedule)
    assert solved > 10
