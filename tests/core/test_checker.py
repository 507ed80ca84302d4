"""The checker names each broken rule, and only that one."""

import copy
import math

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


def claimed(costs, objective, bound, /, **edits):
    instance = edited({"mismatch_cost": 0, "costs": {"room_lecture": costs}, **edits})
    return rules(
        check(instance, Result(status="optimal", objective=objective, bound=bound, schedule=SCHEDULE))
    )


def test_whole_costs_get_no_slack():
    cost = 13 * 10**12
    costs = {"lab": {"x": cost}}
    assert claimed(costs, cost, cost) == []
    assert claimed(costs, cost, cost - 1) == ["status"]
    assert claimed(costs, cost, cost + 0.5) == ["bound"]
    assert claimed(costs, cost + 1, cost) == ["objective"]
    assert claimed(costs, cost, None) == ["status"]


@pytest.mark.parametrize(
    "fraction",
    [
        {"mismatch_cost": 0.5, "long.audience": 0},
        {"short_seat_cost": 0.5, "long.audience": 0},
        {"x.drop_cost": 0.5},
        {"rules": [{"rule": "apart", "lectures": ["x", "y"], "weight": 0.5}]},
        {"costs": {"room_lecture": {"lab": {"x": 10**12, "y": 0.5}}}},
    ],
)
def test_any_fractional_cost_allows_a_relative_billionth_and_no_more(fraction):
    cost = 10**12
    costs = {"lab": {"x": cost}}
    assert claimed(costs, cost + 900, cost - 900, **fraction) == []
    assert claimed(costs, cost + 1100, cost - 1100, **fraction) == ["objective", "status"]
    assert claimed(costs, cost, cost + 1100, **fraction) == ["bound"]


def test_large_costs_that_cancel_allow_only_their_round_off():
    costs = {"hall": {"long": 1e9}, "lab": {"x": -1e9}, "attic": {"y": 0.1}}
    assert claimed(costs, 1e9 + 0.1 - 1e9, 0.1) == []
    assert claimed(costs, 0.1001, 0.1) == ["objective"]


def test_a_figure_that_is_not_a_number_is_untrue():
    assert claimed({"lab": {"x": 0.5}}, math.nan, math.nan) == ["objective", "bound"]


def test_figures_that_differ_are_never_printed_alike():
    result = Result(status="feasible", objective=100.00000000001, schedule=SCHEDULE)
    (violation,) = check(from_dict(EVENT), result).violations
    assert "given as 100.00000000001, but the schedule costs 100" in violation.message


@pytest.mark.parametrize("odd", [0, 1])
def test_a_whole_cost_is_a_float_while_a_float_holds_it(odd):
    names = [f"k{n}" for n in range(10)]
    document = {
        **EVENT,
        "lectures": [{"id": name, "drop_cost": 10**15 - (odd and name == "k0")} for name in names],
    }
    verdict = check(from_dict(document), [])
    assert (verdict.cost, type(verdict.cost)) == (10**16 - odd, int if odd else float)
    assert verdict.dropped == tuple(names)


def test_the_breakdown_names_each_table_and_cost_field_in_use():
    edits = {
        "short_seat_cost": 0.5,
        "y.drop_cost": 30,
        "x.needs": ["piano"],
        "costs": {"room_slot": {"lab": {"t2": 0.25}}, "lecture_slot": {}},
    }
    verdict = check(edited(edits), SCHEDULE[:2])
    assert [(part.table, repr(part.cost)) for part in verdict.breakdown.tables] == [
        ("room_slot", "0.25"),
        ("lecture_slot", "0"),
        ("mismatch_cost", "200"),
        ("short_seat_cost", "5"),
        ("drop_cost", "30"),
    ]
    assert verdict.cost == 235.25


def test_a_room_without_a_capacity_is_never_short_of_seats():
    assert check(edited({"short_seat_cost": 1, "x.audience": 900}), SCHEDULE).cost == 110


@pytest.mark.parametrize(
    ("claim", "broken"), [((), []), (("y",), []), (("x",), ["dropped"]), (("y", "y"), ["dropped"])]
)
def test_a_list_of_dropped_lectures_must_be_the_true_one(claim, broken):
    result = Result(status="feasible", schedule=SCHEDULE[:2], dropped=claim)
    assert rules(check(edited({"x.drop_cost": 1, "y.drop_cost": 1}), result)) == broken


def test_a_lecture_without_a_lecturer_pays_only_for_its_co_lecturers():
    everyone = ("ada", "bo", "cy", "di")
    costs = {
        "lecturer_slot": {"ada": {"t1": 1000}, "di": {"t1": 1, "t2": 2}},
        "lecturer_lecture": {name: {"long": 1000} for name in everyone},
        "full": {"hall": {name: {"long": {"t1": 1000}} for name in everyone}},
    }
    instance = edited({"long.no_lecturer": True, "costs": costs})
    unattended = [SCHEDULE[0]._replace(lecturer=None), *SCHEDULE[1:]]
    assert check(instance, unattended).cost == 103
    assert rules(check(instance, SCHEDULE)) == ["no_lecturer"]
    assert rules(check(from_dict(EVENT), unattended)) == ["lecturer_missing"]
    assert rules(check(instance, [unattended[0]._replace(room="roof"), *SCHEDULE[1:]])) == ["unknown_id"]
