"""The compiled search keeps true books, and does just what its source does when Python runs it."""

import random
import threading
from dataclasses import replace

import numpy as np
import pytest

from scheduler_core import Placement, check, from_dict, solve
from scheduler_core.solvers.anneal import engine
from scheduler_core.solvers.anneal.adaptive_weights import AdaptiveWeights
from scheduler_core.solvers.anneal.encoding import encode
from scheduler_core.solvers.anneal.kernel import tasks
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.objective.objective import Objective
from scheduler_core.solvers.objective.scaled_costs import costs_of
from scheduler_core.solvers.problem.baseline import Baseline, by_lecture
from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.problem.problem import Problem
from tests.support.brute import AXES, NAMED_RULES, NEW_FIELDS, RULES, tiny_instance
from tests.support.interpreted import interpreted
from tests.support.planted import conference, school
from tests.support.random_instances import EVERYTHING, medium_instance
from tests.support.rounds import SHARE, seeds

NO_LIMIT = Budget(1e6)


def engine_for(objective, seed=0):
    """With every kind of move as likely as any other, and so hot that most are made."""
    if not (objective.problem.rooms and len(objective.problem.pair_lecture)):
        return None
    fields = encode(objective, seed)
    heat = {"temperature": 20, "missing_penalty": 60, "broken_penalty": 40, "target": -1}
    last_kind = tasks.EXCHANGE_RUNS if fields and fields.get("tracks") else tasks.LEAVE_OUT
    return fields and engine.Engine({**fields, **heat, "mix": range(last_kind + 1)}, NO_LIMIT)


def objective_of(instance, published=None):
    problem = Problem.of(instance)
    costs = costs_of(problem)
    if published:
        baseline = replace(Baseline.of(problem, by_lecture(published)), most_moves=problem.lectures - 1)
        costs = replace(costs, baseline=baseline, move=3)
    return Objective(costs)


def run(search, task, steps):
    search.run(task, steps, NO_LIMIT, lambda: False)


def present(state):
    pair, start, room = (np.asarray(row) for row in (state.pair, state.start, state.room))
    return Columns(np.where(start < 0, -1, pair), start.clip(0), room.clip(0))


def drawn(seed, wanted):
    r = random.Random(seed)
    wanted = wanted or [
        *r.sample(RULES + NEW_FIELDS, r.randint(0, 8)),
        *r.sample(NAMED_RULES, r.randint(1, 6)),
    ]
    make = medium_instance if r.random() < 0.3 else tiny_instance
    return from_dict(make(seed, r.sample(list(AXES), r.randint(0, 3)), "whole", wanted, fit=r.random() < 0.3))


@pytest.mark.parametrize(
    "wanted", [*((name,) for name in NAMED_RULES), (), EVERYTHING], ids=lambda w: "+".join(w)[:20]
)
def test_the_running_cost_is_the_checkers_after_random_moves(wanted):
    valid = 0
    for seed in seeds(f"books{wanted}", 1 if len(wanted) == 1 else 2):
        instance = drawn(seed, wanted)
        objective = objective_of(instance)
        if not (search := engine_for(objective)):
            continue
        run(search, tasks.EJECT, 200)
        for _ in range(10):
            run(search, tasks.ANNEAL, 200)
            state = search.state
            verdict = check(instance, objective.problem.placements(present(state)))
            faults = {violation.rule for violation in verdict.violations}
            assert faults <= {"held_once", *NAMED_RULES}
            assert ("held_once" in faults) == (state.missing > 0)
            if not state.missing:
                assert verdict.valid == (not state.broken)
            if verdict.valid:
                valid += 1
                assert objective.costs.real(state.cost) == verdict.cost
    assert valid > 100 * SHARE


def trace(instance, published):
    objective = objective_of(instance, published)
    if not (search := engine_for(objective)):
        return None
    if objective.baseline:
        search.adopt(objective.baseline.placed)
    run(search, tasks.EJECT, 60)
    run(search, tasks.ANNEAL, 500)
    state = search.state
    if not (state.missing or state.broken):
        assert objective.price(present(state)) == state.cost
    return np.array(present(state)).tolist(), state.cost, state.broken, state.best_cost, state.seed


@pytest.mark.parametrize("part", range(4))
def test_machine_code_does_what_the_source_does_with_every_index_checked(part, monkeypatch):
    instances = [drawn(seed, ()) for seed in seeds(f"alike{part}")[::2]]
    instances += [from_dict(school(part, 2)), from_dict(conference(part, 2, 2))]
    for n, instance in enumerate(instances):
        published = solve(instance, time_limit=0.2).schedule if n % 4 == 1 else None
        compiled = trace(instance, published)
        with monkeypatch.context() as patch:
            patch.setattr(engine, "compiled", interpreted)
            assert trace(instance, published) == compiled


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "make", [lambda seed: school(seed, 4), lambda seed: conference(seed, 2, 3)], ids=["school", "talks"]
)
def test_a_hidden_schedule_of_no_cost_is_found_and_the_seed_decides_which(make, seed):
    instance = from_dict(make(seed))
    first, again, other = (solve(instance, seed=chosen) for chosen in (1, 1, 2))
    assert (first.status, first.objective) == ("optimal", 0)
    assert first.schedule == again.schedule != other.schedule


def test_cancelling_the_search_keeps_its_best_schedule():
    document = school(0, 8)
    document["rules"].append({"rule": "max_days", "each": "lecturer", "limit": 1, "weight": 1})
    instance, stop = from_dict(document), threading.Event()
    result = solve(
        instance, time_limit=3600, cancel=stop, on_progress=lambda now: now.objective and stop.set()
    )
    assert result.status == "feasible"
    assert check(instance, result).valid


def two_tracks(talks, **more):
    """Each fills a room, and only one of them needs the large one."""
    return from_dict(
        {
            "slots": [{"id": f"t{n}", "block": f"b{n // 4}"} for n in range(talks)],
            "rooms": [{"id": "large", "capacity": 100}, {"id": "small", "capacity": 10}],
            "lecturers": [],
            "lectures": [
                {"id": f"{track}{n}", "track": track, "audience": audience, "no_lecturer": True}
                for track, audience in (("a", 50), ("b", 5))
                for n in range(talks)
            ],
            **more,
        }
    )


@pytest.mark.parametrize(
    ("kind", "rule"),
    [
        (tasks.CHANGE_SET_ROOM, {"rule": "same_room", "each": "track"}),
        (tasks.MOVE_SESSION, {"rule": "one_track", "each": "room"}),
        (tasks.MOVE_TRACK, {"rule": "one_track", "each": "room"}),
        (tasks.EXCHANGE_RUNS, {"rule": "one_track", "each": "room"}),
    ],
)
def test_two_long_tracks_in_each_others_rooms_are_put_right_without_a_breach(kind, rule):
    objective = objective_of(two_tracks(20, rules=[rule]))
    rooms = {"a": "small", "b": "large"}
    rows = [Placement(f"{track}{n}", None, room, f"t{n}") for track, room in rooms.items() for n in range(20)]
    cold = {"temperature": 0.01, "missing_penalty": 1e6, "broken_penalty": 1e6, "mix": [kind]}
    search = engine.Engine({**encode(objective, 0), **cold}, NO_LIMIT)
    search.adopt(Baseline.of(objective.problem, by_lecture(rows)).placed)
    assert search.state.cost == 20
    run(search, tasks.ANNEAL, 2000)
    assert search.state.best_cost == 0


def test_a_dear_wish_is_eased_while_it_is_met_and_has_its_whole_weight_in_the_end():
    rules = [{"rule": "consecutive", "each": "track", "weight": 10**6}]
    search = engine_for(objective_of(two_tracks(8, rules=rules)))
    run(search, tasks.EJECT, 200)
    weights, discounts = AdaptiveWeights(search.state), []
    for share in (0, 0.5, 0.85, 1):
        weights.update(10, share)
        discounts.append(set(search.state.discount.tolist()))
    assert discounts == [{0}, {10**6 - 60}, {10**6 - 60}, {0}]
