"""A solve gives its best to, and takes schedules from, other solves of the same instance."""

import threading

import pytest

from scheduler_core import check, from_dict, generate, solve
from scheduler_core.model.options import Options
from scheduler_core.solvers.driver.exchange import Exchange
from scheduler_core.solving import solve_shared
from tests.support import planted
from workers.best import Best, better_of

HARD = generate("axial", 40)


def stopped():
    (event := threading.Event()).set()
    return event


@pytest.mark.parametrize(
    "instance", [HARD, from_dict(planted.school(0, 3)), from_dict(planted.conference(0, 1, 2))]
)
def test_with_no_time_at_all_a_solve_returns_what_it_was_offered(instance):
    found = solve(instance, time_limit=1)
    exchange = Exchange(offered=found.schedule)
    again = solve_shared(instance, options=Options(), cancel=stopped(), exchange=exchange)
    assert again.objective <= found.objective


@pytest.mark.parametrize("replanning", [False, True])
def test_every_look_at_a_running_solve_gives_a_checked_schedule_and_a_true_bound(replanning):
    baseline = solve(HARD, time_limit=0.05).schedule[12:] if replanning else None
    exchange, looks = Exchange(), []
    final = solve_shared(
        HARD,
        options=Options(time_limit=1),
        baseline=baseline,
        exchange=exchange,
        on_progress=lambda _: looks.extend([exchange.so_far(), exchange.so_far()]),
    )
    assert not any(looks[1::2])  # nothing has changed since the look before
    scheduled = [look for look in looks if look and look.schedule]
    assert scheduled
    for look in scheduled:
        assert check(HARD, look).valid
        assert look.bound <= final.objective <= look.objective


@pytest.mark.parametrize("role", ["search", "bound"])
@pytest.mark.parametrize("instance", [generate("axial", 12), from_dict(planted.school(1, 3))])
def test_a_role_does_not_change_the_optimum(instance, role):
    result = solve_shared(instance, options=Options(time_limit=20), exchange=Exchange(role=role))
    assert result.objective == solve(instance).objective


def test_one_solves_schedule_with_anothers_bound_is_a_result_that_the_checker_passes():
    instance = generate("axial", 12)
    proven, first = solve(instance), solve(instance, cancel=stopped())
    joined = Best.of(proven).applied_to(first)
    assert (joined.status, joined.bound) == ("feasible", proven.objective)
    assert check(instance, joined).valid
    unproven = solve_shared(
        instance, options=Options(), cancel=stopped(), exchange=Exchange(offered=proven.schedule)
    )
    assert unproven.status == "feasible"
    joined = Best.of(proven).applied_to(better_of(first, unproven))
    assert (joined.status, joined.gap) == ("optimal", 0)
    assert check(instance, joined).valid
