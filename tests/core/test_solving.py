"""What `solve` promises beyond the right optimum, and optima on instances too large for brute force."""

import dataclasses
import itertools
import math
import threading

import networkx as nx
import numpy as np
import pytest
from msgspec.structs import replace

from scheduler_core import (
    InputError,
    MethodError,
    check,
    from_arrays,
    from_dict,
    generate,
    network_graph,
    solve,
)
from scheduler_core.errors import SolverError
from scheduler_core.model.variations import vary
from scheduler_core.solvers.driver.driver import Driver


def random_arrays(random, n):
    return {name: random.random((n, n)) < 0.7 for name in "SLH"} | {"G": 3, "B": n // 2}


@pytest.mark.parametrize("seed", range(6))
def test_flow_agrees_with_networkx_on_negative_and_fractional_costs(seed):
    random, n = np.random.default_rng(seed), 25
    costs = {name: random.integers(-5000, 5000, (n, n)) / 100 for name in "UVW"}
    instance = from_arrays(**random_arrays(random, n), **costs)
    graph = network_graph(instance)
    result = solve(instance, method="flow")
    expected = (nx.min_cost_flow_cost(graph) + graph.graph["offset"]) * graph.graph["unit"]
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected))


def test_a_full_table_that_is_a_sum_is_solved_by_flow():
    random, n = np.random.default_rng(0), 10
    limits, (u, v, w) = random_arrays(random, n), random.integers(-50, 50, (3, n, n))
    full = u[:, None, None, :] + v[None, :, None, :] + w[None, :, :, None]
    result = solve(from_arrays(**limits, C=full))
    assert (result.method, result.objective) == (
        "flow",
        solve(from_arrays(**limits, U=u, V=v, W=w)).objective,
    )
    first = result.schedule[0]
    full[tuple(int(name[1:]) for name in (first.room, first.lecturer, first.lecture, first.slot))] -= 1
    nearly = solve(from_arrays(**limits, C=full))
    assert (nearly.status, nearly.objective) == ("optimal", result.objective - 1)


@pytest.mark.parametrize(
    ("family", "size"),
    [("square", 13), ("scarce", 30), ("mixed", 8), ("axial", 10), ("fit", 60), ("graded", 60)],
)
def test_auto_and_the_whole_mip_agree_and_the_weaker_figures_lie_around_them(family, size):
    for seed in range(3):
        instance = generate(family, size, seed)
        auto, exact = solve(instance), solve(instance, method="exact")
        assert (auto.status, exact.status) == ("optimal", "optimal")
        assert auto.objective == pytest.approx(exact.objective)
        assert solve(instance, bound="lp").bound <= auto.objective + 1e-9
        if family not in ("mixed", "axial"):
            cycles = solve(instance, method="cycles")
            assert cycles.bound_method == "lp"
            assert cycles.bound <= auto.objective <= cycles.objective
            assert cycles.gap_per_lecture == pytest.approx((cycles.objective - cycles.bound) / size)


@pytest.mark.parametrize("family", ["flow", "match", "fit", "graded"])
def test_a_thousand_lectures_are_proven(family):
    result = solve(generate(family, 1000))
    assert (result.status, result.gap) == ("optimal", 0)


@pytest.mark.parametrize(("family", "size"), [("match", 200), ("mixed", 10), ("axial", 12)])
def test_the_same_seed_gives_the_same_result(family, size):
    first, second = (replace(solve(generate(family, size), seed=3), seconds=0) for _ in range(2))
    assert first == second


@pytest.mark.parametrize(("method", "family"), [("flow", "fit"), ("flow", "axial"), ("cycles", "axial")])
def test_a_method_that_does_not_fit_names_those_that_do(method, family):
    with pytest.raises(MethodError, match=r"auto.*exact|exact.*auto"):
        solve(generate(family, 20), method=method)


@pytest.mark.parametrize(
    "options",
    [{"method": "flw"}, {"bound": "mip"}, {"time_limit": 0}, {"time_limit": math.nan}, {"seed": -1}],
    ids=str,
)
def test_a_bad_option_is_refused_by_name(options):
    with pytest.raises(InputError, match=next(iter(options)).replace("_", ".")):
        solve(generate("square", 3), **options)


def test_progress_only_improves_and_ends_at_the_result():
    seen = []
    result = solve(generate("axial", 14), on_progress=seen.append)
    objectives = [step.objective for step in seen if step.objective is not None]
    bounds = [step.bound for step in seen if step.bound is not None]
    assert len(seen) > 2
    assert (objectives, bounds) == (sorted(objectives, reverse=True), sorted(bounds))
    assert (objectives[-1], bounds[-1]) == (result.objective, result.bound)


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_cancelling_returns_the_best_so_far(method):
    instance, stop = generate("axial", 70), threading.Event()
    result = solve(
        instance,
        method=method,
        time_limit=3600,
        cancel=stop,
        on_progress=lambda step: step.objective is not None and stop.set(),
    )
    assert result.status == "feasible"
    assert check(instance, result).valid


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_time_limit_ends_a_solve_without_a_false_proof(method):
    result = solve(generate("axial", 70), method=method, time_limit=0.5)
    assert result.status in ("feasible", "unknown")


def test_a_schedule_that_breaks_a_rule_is_never_returned(monkeypatch):
    run = Driver.run

    def careless(self, *arguments, **options):
        outcome = run(self, *arguments, **options)
        outcome.schedule = outcome.schedule[1:]
        return outcome

    monkeypatch.setattr(Driver, "run", careless)
    with pytest.raises(SolverError, match="breaks a rule"):
        solve(generate("square", 5))


def test_a_small_cause_is_found_among_a_thousand_lectures():
    base = generate("fit", 1000)
    crowded = [replace(lecture, lecturers=("p0", "p1")) for lecture in base.lectures[:5]]
    others = [replace(k, lecturers=None) if {"p0", "p1"} & set(k.lecturers) else k for k in base.lectures[5:]]
    instance = vary(
        dataclasses.replace(base, lectures=(*crowded, *others)),
        {"lecturers.p0.max_lectures": 2, "lecturers.p1.max_lectures": 2},
    )
    explanation = solve(instance).explanation
    assert explanation.lectures == ("k0", "k1", "k2", "k3", "k4")
    assert "can only be given by p0 and p1, who will give 4 between them" in explanation.message
    assert explanation.placeable == 999
    assert len(explanation.changes) == 1


@pytest.mark.parametrize("order", list(itertools.permutations([40, 80, 120])))
@pytest.mark.parametrize("audiences", [[140], [140, 30], [140, 30, 30], [150, 130]], ids=str)
def test_an_audience_that_fits_no_room_gets_a_largest_one(order, audiences):
    document = {
        "slots": [{"id": "now"}],
        "rooms": [{"id": str(seats), "capacity": seats} for seats in order],
        "lecturers": [{"id": name} for name in "abc"],
        "lectures": [{"id": str(n), "audience": audience} for n, audience in enumerate(audiences)],
    }
    result = solve(from_dict(document))
    rooms = {row.room for row, audience in zip(result.schedule, audiences, strict=True) if audience > 120}
    assert (result.status, result.objective) == ("optimal", len(rooms))
    assert rooms == set(["120", "80"][: len(rooms)])
