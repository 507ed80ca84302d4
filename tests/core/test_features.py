"""What a stage has not declared is never taken as absent."""

import pytest

from scheduler_core import MethodError, from_dict, solve
from scheduler_core.errors import SolverError
from scheduler_core.model.fields import FIELDS
from scheduler_core.model.rules import RULE_KINDS
from scheduler_core.solvers.driver import stages
from scheduler_core.solvers.objective.terms import TERMS
from scheduler_core.solvers.problem.features import FIELD_FEATURES, Feature
from tests.support.brute import NEVER_MENDED
from tests.support.contexts import context_of

STAGES = {name: stage for name, stage in vars(stages).items() if isinstance(stage, stages.Stage)}
HOURS = [("09:00", "09:30"), ("09:30", "10:00"), ("10:00", "11:00")]


def event(talk=None, hall=None, **more):
    return from_dict(
        {
            "slots": [
                {"id": start, "start": f"2027-03-01T{start}", "end": f"2027-03-01T{end}"}
                for start, end in HOURS
            ],
            "rooms": [{"id": "hall", **(hall or {})}, {"id": "lab"}],
            "lecturers": [{"id": "ada"}, {"id": "bo"}],
            "lectures": [{"id": "talk", **(talk or {})}, {"id": "other"}],
            **more,
        }
    )


def test_the_rules_that_are_called_monotone_are_those_that_the_oracle_knows_to_be():
    assert {name for name, kind in RULE_KINDS.items() if kind.is_monotone} == set(NEVER_MENDED)


def test_every_field_and_rule_of_the_model_is_known_to_the_solvers():
    assert FIELD_FEATURES.keys() == {(part, name) for part in FIELDS for name in FIELDS[part]}
    assert TERMS.keys() == RULE_KINDS.keys()


@pytest.mark.parametrize("method", ["auto", "flow", "cycles", "exact"])
def test_a_field_that_no_solver_knows_is_refused_where_it_is_used(method, monkeypatch):
    monkeypatch.delitem(FIELD_FEATURES, ("rooms", "at_once"))
    assert solve(event(), method=method).status == "optimal"
    with pytest.raises(SolverError, match=r"no solver knows the field rooms\.at_once"):
        solve(event(hall={"at_once": 2}), method=method)


@pytest.mark.parametrize("name", STAGES)
def test_a_stage_runs_only_on_the_features_that_it_has_declared(name):
    declared, ran = STAGES[name], []
    probe = stages.Stage(lambda context: ran.append(context.features), declared.exact, declared.relaxes)
    context = context_of(event())
    for feature in Feature:
        context.features = feature | declared.exact
        assert probe(context) == (feature in declared.exact | declared.relaxes)
        assert probe.is_exact(context) == (feature in declared.exact)
    assert len(ran) == len(declared.exact | declared.relaxes)


ORDER = {"rule": "order", "lectures": ["other", "talk"]}
BEYOND_A_FLOW = [
    (Feature.DEMANDS, {"talk": {"length": 2}}, "length"),
    (Feature.VARYING_LENGTH, {"talk": {"minutes": 60}}, "minutes"),
    (Feature.CHANGEOVER, {"changeover": 10}, "changeover"),
    (Feature.OPTIONAL, {"talk": {"drop_cost": 1}}, "may be left out"),
    (Feature.MUSTS, {"rules": [ORDER]}, "rules"),
    (Feature.WISHES, {"rules": [{**ORDER, "weight": 1}]}, "rules"),
    (Feature.START_COSTS, {"costs": {"lecture_slot": {"talk": {"09:00": 1}}}}, "lecture and the slot"),
    (Feature.FULL_COSTS, {"costs": {"full": {"lab": {"bo": {"talk": {"10:00": 1}}}}}}, "'full' table"),
]


@pytest.mark.parametrize("method", ["flow", "cycles"])
@pytest.mark.parametrize(("feature", "parts", "words"), BEYOND_A_FLOW, ids=[c[0].name for c in BEYOND_A_FLOW])
def test_the_papers_methods_refuse_what_they_cannot_see(feature, parts, words, method):
    instance = event(**parts)
    assert feature in context_of(instance).features
    with pytest.raises(MethodError, match=f"'{method}' cannot handle .*{words}.*; use auto or exact"):
        solve(instance, method=method)


def test_the_papers_heuristic_refuses_shared_rooms_and_neither_method_takes_a_baseline():
    with pytest.raises(MethodError, match="several lectures at once"):
        solve(event(hall={"at_once": 2}), method="cycles")
    for method in ("flow", "cycles"):
        with pytest.raises(MethodError, match="a baseline"):
            solve(event(), method=method, baseline=solve(event()))


def test_the_papers_lp_is_not_given_as_the_bound_of_what_it_cannot_see():
    result = solve(event({"drop_cost": -3, "minutes": 60}), bound="lp")
    assert (result.status, result.objective, result.bound) == ("optimal", -3, -3)
    assert result.bound_method != "lp"
