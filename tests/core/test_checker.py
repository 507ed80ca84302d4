"""The checker names each broken rule, and only that one."""

import copy

import pytest

from scheduler_core import Placement, Result, check, from_dict

EVENT = {
    "max_parallel": 2,
    "mismatch_cost": 100,
    "slots": [{"id": f"t{n}", "block": "am" if n < 4 else "pm"} for n in range(1, 6)],
    "rooms": [{"id": "hall", "capacity": 50}, {"id": "lab"}, {"id": "attic"}],
    "lecturers": [{"id": "ada"}, {"id": "bo"}, {"id": "cy"}, {"id": "di"}],
    "lectures": [
        {"id": "long", "length": 2, "co_lecturers": ["di"], "audience": 60},
        {"id": "x"},
        {"id": "y"},
    ],
}
SCHEDULE = (
    Placement("long", "ada", "hall", "t1"),
    Placement("x", "bo", "lab", "t2"),
    Placement("y", "cy", "attic", "t3"),
)


def edited(edits):
    document = copy.deepcopy(EVENT)
    items = {item["id"]: item for kind in ("rooms", "lecturers", "lectures") for item in document[kind]}
    for name, value in edits.items():
        item, _, field = name.rpartition(".")
        items.get(item, document)[field] = value
    return from_dict(document)


def rules(verdict):
    return [violation.rule for violation in verdict.violations]


@pytest.mark.parametrize(
    ("edits", "rule"),
    [
        ({"x.lecturers": ["ada"]}, "lecturer_allowed"),
        ({"x.rooms": []}, "room_allowed"),
        ({"long.slots": ["t1"]}, "slot_allowed"),
        ({"hall.available": ["t1"]}, "room_available"),
        ({"ada.available": ["t1"]}, "lecturer_available"),
        ({"di.available": ["t2"]}, "lecturer_available"),
        ({"bo.max_lectures": 0}, "max_lectures"),
        ({"di.max_lectures": 0}, "max_lectures"),
        ({"max_parallel": 1}, "max_parallel"),
        ({"long.groups": ["track"], "x.groups": ["track"]}, "group_clash"),
        ({"x.co_lecturers": ["di"]}, "lecturer_clash"),
        ({"y.length": 2}, "length"),
    ],
)
def test_a_tighter_instance_breaks_just_that_rule(edits, rule):
    verdict = check(edited(edits), SCHEDULE)
    assert (rules(verdict), verdict.cost) == ([rule], None)


@pytest.mark.parametrize(
    ("rows", "rule", "words"),
    [
        ([], "held_once", "x"),
        ([("x", "bo", "lab", "t2"), ("x", "bo", "lab", "t5")], "held_once", "x"),
        ([("x", "bo", "hall", "t2")], "room_clash", "room hall has long and x at once in t2"),
        ([("x", "ada", "lab", "t2")], "lecturer_clash", "ada has long and x at once in t2"),
        ([("x", "bo", "labb", "t2")], "unknown_id", "did you mean 'lab'"),
    ],
)
def test_a_wrong_schedule_is_told_in_the_users_ids(rows, rule, words):
    (violation,) = check(from_dict(EVENT), [SCHEDULE[0], *rows, SCHEDULE[2]]).violations
    assert violation.rule == rule
    assert words in violation.message


def test_slot_costs_count_for_each_slot_and_person_and_the_others_once():
    both = {"t1": 1, "t2": 1}
    costs = {
        "room_slot": {"hall": both},
        "lecture_slot": {"long": {"t1": 0.25, "t2": 0.25}},
        "lecturer_slot": {"ada": both, "di": {"t1": 10, "t2": 10}},
        "lecturer_lecture": {"ada": {"long": 1000}, "di": {"long": 7}},
        "room_lecture": {"hall": {"long": -3000}},
        "full": {"hall": {"ada": {"long": {"t1": 20_000, "t2": 7}}}},
    }
    assert check(edited({"costs": costs}), SCHEDULE).cost == 100 + 2 + 0.5 + 22 + 1000 - 3000 + 20_000


@pytest.mark.parametrize(
    ("status", "objective", "bound", "broken"),
    [
        ("optimal", 100, 100, []),
        ("feasible", 99, 0, ["objective"]),
        ("feasible", 100, 101, ["bound"]),
        ("optimal", 100, 99, ["status"]),
    ],
)
def test_the_figures_of_a_result_are_judged_too(status, objective, bound, broken):
    result = Result(status=status, objective=objective, bound=bound, schedule=SCHEDULE)
    assert rules(check(from_dict(EVENT), result)) == broken
