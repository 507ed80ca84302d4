"""Claims about whole costs are exact, rounding only lowers bounds, and a contradiction is an error."""

import random
from fractions import Fraction

import numpy as np
import pytest

from scheduler_core import Result, check, from_arrays, from_dict, generate, solve
from scheduler_core.errors import SolverError
from scheduler_core.formats import to_dict
from scheduler_core.solvers.driver.driver import Driver
from scheduler_core.solvers.driver.outcome import Outcome, Recorder
from scheduler_core.solvers.objective.decomposition import common_row, split_full
from scheduler_core.solvers.objective.scale import scaled
from tests.core import test_brute_force
from tests.support.contexts import context_of


def raised(instance, more):
    """Every placement costs so much more, which changes no comparison."""
    document = to_dict(instance)
    table = {room.id: {slot.id: more for slot in instance.slots} for room in instance.rooms}
    return from_dict({**document, "costs": {**document["costs"], "room_slot": table}})


@pytest.mark.parametrize("more", [10**9, 10**13])
def test_a_gap_of_one_is_a_gap_however_large_whole_costs_are(more):
    gaps = 0
    for seed in range(6):
        plain = generate("square", 13, seed)
        least = solve(plain).objective + 13 * more
        heuristic, proven = (solve(raised(plain, more), method=method) for method in ("cycles", "auto"))
        assert (proven.status, proven.objective, proven.bound) == ("optimal", least, least)
        assert heuristic.bound <= least <= heuristic.objective
        assert (heuristic.status == "optimal") == (heuristic.bound == heuristic.objective)
        gaps += heuristic.objective > least
    assert gaps


def two_rooms(cheap, dear):
    return {
        "slots": [{"id": "now"}],
        "rooms": [{"id": "cheap"}, {"id": "dear"}],
        "lecturers": [{"id": "ada"}],
        "lectures": [{"id": "talk"}],
        "costs": {"room_slot": {"cheap": {"now": cheap}, "dear": {"now": dear}}},
    }


IN_THE_DEAR_ROOM = (("talk", "ada", "dear", "now"),)


def recorded(document, bound=None):
    """What is told of a solve that stops while it holds the dear room."""
    instance, outcome = from_dict(document), Outcome("auto")
    best = context_of(instance, IN_THE_DEAR_ROOM).best
    recorder = Recorder(instance, outcome, lambda rows: check(instance, rows).cost, None)
    recorder.record(best)
    if bound:
        recorder.set_bound(best.costs, bound(best.cost), "lp", whole=False)
    return outcome


def test_a_solve_that_stops_early_is_optimal_within_a_billionth_only_for_fractional_costs():
    assert not recorded(two_rooms(10**12, 10**12 + 1)).optimal
    assert recorded(two_rooms(10**12, 10**12 + 0.5)).optimal
    assert not recorded(two_rooms(10**12, 10**12 + 1100.5)).optimal


def test_the_search_goes_on_while_one_whole_unit_is_open():
    document = two_rooms(0, 10**14 + 1)
    document["rooms"].append({"id": "third"})
    document["costs"]["room_slot"]["third"] = {"now": 1}
    best = context_of(from_dict(document), IN_THE_DEAR_ROOM).best
    best.prove(best.cost - 1, "mip")
    assert not best.settled
    best.prove(best.cost, "mip")
    assert best.settled


def test_the_comparison_with_exhaustive_search_allows_whole_costs_no_slack(monkeypatch):
    dear = 10**14 + 1
    claim = Result(status="optimal", objective=dear, bound=dear, schedule=IN_THE_DEAR_ROOM)
    monkeypatch.setattr(test_brute_force, "solve", lambda *_, **__: claim)
    assert test_brute_force.judge(two_rooms(dear, dear)) is claim
    with pytest.raises(AssertionError):
        test_brute_force.judge(two_rooms(dear - 1, dear))


def test_a_bound_above_the_schedule_in_hand_is_an_error():
    best = context_of(from_dict(two_rooms(0, 1)), IN_THE_DEAR_ROOM).best
    with pytest.raises(SolverError, match="the mip bound of 2 units is above a schedule of 1"):
        best.prove(2, "mip")


def test_a_schedule_below_the_bound_in_hand_is_an_error():
    instance = from_dict(two_rooms(0, 1))
    best, schedule = context_of(instance).best, context_of(instance, IN_THE_DEAR_ROOM).best.schedule
    best.prove(float("inf"), "counting")
    with pytest.raises(SolverError, match="the counting bound"):
        best.offer(schedule)


def test_a_reported_bound_may_exceed_the_objective_only_by_the_round_off_of_fractional_costs():
    lowered = recorded(two_rooms(0, 0.7), bound=lambda cost: cost * (1 + 1e-12))
    assert (lowered.optimal, lowered.bound) == (True, 0.7)
    with pytest.raises(SolverError, match="is above a schedule"):
        recorded(two_rooms(0, 0.7), bound=lambda cost: cost * (1 + 1e-6))
    with pytest.raises(SolverError, match="is above a schedule"):
        recorded(two_rooms(10**12, 10**12 + 1), bound=lambda cost: cost + 1)


@pytest.mark.parametrize(("cost", "error"), [(10**14, 1), (0.5, 1e-6)])
def test_an_objective_that_the_checker_does_not_confirm_is_never_returned(cost, error, monkeypatch):
    run = Driver.run

    def mispriced(self, *arguments, **options):
        outcome = run(self, *arguments, **options)
        outcome.objective -= error
        return outcome

    monkeypatch.setattr(Driver, "run", mispriced)
    with pytest.raises(SolverError, match="priced its schedule"):
        solve(from_dict(two_rooms(cost, cost)))


@pytest.mark.parametrize("size", [1e-300, 1e-14, 1, 1e15])
def test_costs_that_fit_no_scale_are_rounded_down(size):
    values = np.random.default_rng(0).uniform(-size, size, 50)
    units, scale = scaled(values, 2**30)
    assert not scale.exact
    for value, whole in zip(values.tolist(), units.tolist(), strict=True):
        assert whole * scale.unit <= Fraction(value) < (whole + 1) * scale.unit


def test_noise_that_is_dropped_from_a_table_never_raises_an_entry():
    random = np.random.default_rng(0)
    full = random.integers(0, 10**6, (3, 1, 1, 4)) + random.integers(0, 9, (3, 3, 3, 4))
    assert split_full(full, noise=0) is None
    parts = split_full(full, noise=100)
    rebuilt = parts.room_slot[:, None, None] + parts.room_lecture[:, None, :, None] + parts.lecture_slot
    rebuilt = rebuilt + parts.lecturer_slot[:, None] + parts.lecturer_lecture[:, :, None]
    assert (full - rebuilt).min() == 0
    assert common_row(np.array([[0, 51], [0, 50], [0, 52]]), noise=2).tolist() == [0, 50]
    assert common_row(np.array([[0, 51], [0, 40], [0, 52]]), noise=2) is None


def test_a_schedule_of_no_cost_is_proven_beside_costs_too_uneven_for_one_scale():
    costs = [[0, 1e15], [random.Random(0).random() * 1e-9, 0]]
    result = solve(from_arrays(np.ones((2, 1)), np.ones((2, 2)), np.ones((2, 1)), O=costs))
    assert (result.status, result.objective, result.bound) == ("optimal", 0, 0)
