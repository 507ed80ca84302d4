"""When the compiled search ends. Every limit here is an hour, which no test may last."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from scheduler_core import check, from_dict, solve
from scheduler_core.errors import SolverError
from scheduler_core.solvers.driver import stages
from scheduler_core.solvers.objective.objective import Objective
from tests.support.contexts import AMPLE_SECONDS, context_of, figures, schedule_of
from tests.support.planted import school
from tests.support.waiting import until


def demanding_school(classes):
    """Its wishes cannot all be met, so no search can end by reaching a cost of 0."""
    document = school(0, classes)
    document["rules"].append({"rule": "max_days", "each": "track", "limit": 3, "weight": 1})
    return from_dict(document)


def annealed(instance, seed):
    context = context_of(instance, seed=seed)
    stages.ejection(context, context.budget)
    gaining = stages.annealing(context, context.budget)
    return context, gaining


def test_annealing_ends_by_itself_when_it_gains_no_more_and_the_seed_decides_where():
    instance = demanding_school(1)
    runs = [annealed(instance, seed) for seed in (1, 1, 2)]
    assert [(*figures(context), gaining) for context, gaining in runs] == [(0, 5, False)] * 3
    first, again, other = (schedule_of(context) for context, _ in runs)
    assert first == again != other


def test_a_small_event_whose_wishes_conflict_is_proven_and_does_not_wait_for_its_limit():
    result = solve(demanding_school(1), time_limit=AMPLE_SECONDS)
    assert (result.status, result.objective) == ("optimal", 5)


def test_a_search_whose_books_differ_from_the_objective_is_an_error(monkeypatch):
    price = Objective.price
    monkeypatch.setattr(Objective, "price", lambda *given: price(*given) + 1)
    with pytest.raises(SolverError, match="priced its schedule"):
        annealed(demanding_school(1), 0)


class Watched(threading.Event):
    """Counts how often the solve has looked at it."""

    looks = 0

    def is_set(self):
        self.looks += 1
        return super().is_set()


def cancelled_in_mid_run(work, stop):
    with ThreadPoolExecutor() as pool:
        looks, running = stop.looks, pool.submit(work)
        try:
            until(lambda: stop.looks > looks + 200 or running.done())
            assert not running.done()
        finally:
            stop.set()
        running.result()


def test_cancelling_ends_a_cooling_and_keeps_what_it_has_gained():
    instance, stop = demanding_school(4), Watched()
    context = context_of(instance, cancel=stop)
    stages.ejection(context, context.budget)
    first = context.best.cost
    cancelled_in_mid_run(lambda: stages.annealing(context, context.budget, to_the_end=True), stop)
    assert check(instance, schedule_of(context)).cost == figures(context)[1]
    assert context.best.cost < first


def test_cancelling_ends_the_search_for_a_schedule_that_does_not_exist():
    document = school(0, 2)
    document["rules"].append({"rule": "max_days", "each": "track", "limit": 3})
    context = context_of(from_dict(document), cancel=(stop := Watched()))
    cancelled_in_mid_run(lambda: stages.ejection(context, context.budget), stop)
    assert (context.best.schedule, context.best.bound) == (None, 0)
