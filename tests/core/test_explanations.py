"""Without a schedule, the result names the cause, and claims no more than is proven."""

import threading

import pytest

from scheduler_core import from_dict, generate, solve
from scheduler_core.model.result import Change
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.driver import stages
from scheduler_core.solvers.infeasible.explanation import explain_time_out
from tests.support.contexts import context_of
from tests.support.planted import school


def event(lectures, rules=(), slots=6):
    return from_dict(
        {
            "slots": [{"id": f"t{n}", "block": f"b{n // 3}"} for n in range(slots)],
            "rooms": [{"id": "hall"}],
            "lecturers": [{"id": "ada"}],
            "lectures": [{"id": name, **own} for name, own in lectures.items()],
            "rules": list(rules),
        }
    )


FOUR = {"intro": {}, "proofs": {}, "exam": {}, "bystander": {}}
COURSE = {"rule": "order", "lectures": ["intro", "proofs", "exam"]}
BACK = {"rule": "order", "lectures": ["exam", "intro"]}


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("closing", ["order", "in_a_row"])
def test_a_cycle_of_orders_is_explained_by_name(closing, method):
    aside = {"rule": "order", "lectures": ["intro", "bystander"]}
    result = solve(event(FOUR, [aside, COURSE, {**BACK, "rule": closing}]), method=method)
    assert result.status == "infeasible"
    assert sorted(result.explanation.lectures) == ["exam", "intro", "proofs"]
    assert sorted(limit.kind for limit in result.explanation.limits) == sorted(["order", closing])
    for step in ("intro before proofs", "proofs before exam", "exam before intro"):
        assert step in result.explanation.message


def test_a_cycle_is_no_proof_if_a_wish_or_an_optional_lecture_closes_it():
    wished = event(FOUR, [COURSE, {**BACK, "weight": 3}])
    optional = event({**FOUR, "exam": {"drop_cost": 3}}, [COURSE, BACK])
    for instance in (wished, optional):
        stages.counting(context := context_of(instance))
        assert (context.reason, context.best.bound) == (None, 0)
        assert solve(instance).objective == 3


def test_an_order_still_binds_across_a_lecture_that_is_left_out():
    explanation = solve(event({**FOUR, "proofs": {"drop_cost": 4}}, [COURSE, BACK])).explanation
    assert sorted(explanation.lectures) == ["exam", "intro"]
    assert "intro before exam" in explanation.message


def test_counting_leaves_out_the_lectures_that_may_be_left_out():
    result = solve(event({"a": {"length": 2}, "b": {"length": 2, "drop_cost": 1}}, slots=3))
    assert (result.status, result.dropped) == ("optimal", ("b",))


def test_a_lecture_is_not_blamed_for_a_rule_that_others_could_help_it_keep():
    lectures = {"a": {"slots": ["t0"]}, "b": {}, "c": {"slots": ["t4"]}}
    result = solve(event(lectures, [{"rule": "no_isolated", "room": "hall"}]))
    assert result.explanation.lectures == ("a", "c")
    assert "no_isolated" in [limit.kind for limit in result.explanation.limits]


@pytest.mark.parametrize(
    ("lecture", "words"),
    [
        ({"slots": []}, "it is allowed no slot"),
        ({"length": 2, "slots": ["t2", "t3"]}, "no run of 2 in one block"),
        ({"length": 2, "lecturers": []}, "no lecturer can give it"),
    ],
)
def test_a_lecture_with_no_place_at_all_is_told_why(lecture, words):
    context = context_of(event({"other": {}, "lost": lecture}))
    stages.counting(context)
    assert context.reason.lectures == ("lost",)
    assert words in context.reason.message


def test_how_many_lectures_fit_is_said_under_every_rule():
    crowd = {name: {} for name in "abcd"}
    assert solve(event(crowd, slots=3)).explanation.placeable == 3
    assert solve(event({name: {"length": 2} for name in crowd}, slots=3)).explanation.placeable == 1


def test_changes_that_do_not_give_a_schedule_are_not_offered(monkeypatch):
    instance = event({"a": {}, "b": {}}, slots=1)
    assert solve(instance).explanation.changes
    useless = Change(kind="raise_max_parallel", message="", value=9)
    monkeypatch.setattr("scheduler_core.solvers.infeasible.explanation.fewest_changes", lambda *_: (useless,))
    assert [change.kind for change in solve(instance).explanation.changes] == ["drop_lecture"]


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("replan", [False, True])
def test_a_solve_that_is_stopped_at_once_does_not_say_infeasible(replan, method):
    stop = threading.Event()
    stop.set()
    result = solve(from_dict(school(0, 4)), method=method, cancel=stop, baseline=[] if replan else None)
    assert (result.status, result.schedule) == ("unknown", None)
    assert "stopped before it found a schedule" in result.explanation.message


def test_a_flow_that_there_is_no_time_for_is_not_started():
    stop = threading.Event()
    stop.set()
    result = solve(generate("square", 600), cancel=stop)
    assert (result.status, result.bound) == ("unknown", 0)


def test_a_search_that_finds_no_schedule_names_what_was_left_over_and_proves_nothing():
    """Any two of the three share a group, and there are two slots."""
    groups = {"a": ["x", "y"], "b": ["y", "z"], "c": ["z", "x"]}
    document = {
        "slots": [{"id": "t0"}, {"id": "t1"}],
        "rooms": [{"id": name} for name in groups],
        "lecturers": [{"id": name} for name in groups],
        "lectures": [{"id": name, "groups": own} for name, own in groups.items()],
    }
    context = context_of(instance := from_dict(document))
    stages.ejection(context, Budget(3600), rounds=1)
    explanation = explain_time_out(instance, context.best.unplaced)
    assert (context.best.schedule, context.best.bound) == (None, 0)
    (name,) = explanation.lectures
    assert f"no place for 1 lecture: {name}" in explanation.message
