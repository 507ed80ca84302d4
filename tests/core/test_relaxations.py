"""Each relaxation, by itself, never proves more than the optimum that exhaustive search finds."""

import itertools
import math
import random
from collections import Counter

import pytest
from scipy.optimize import linprog
from scipy.sparse import coo_array, vstack

from scheduler_core import check, from_dict, solve
from scheduler_core.solvers.driver import stages
from scheduler_core.solvers.lp import highs
from scheduler_core.solvers.mip.allocation import allocation
from scheduler_core.solvers.mip.formulation import Formulation, Rooms
from scheduler_core.solvers.mip.program import TooLargeError
from tests.support.brute import AXES, NAMED_RULES, NEW_FIELDS, RULES, optimum, tiny_instance
from tests.support.contexts import context_of, context_of_moves, figures, schedule_of
from tests.support.rounds import SHARE, rounds
from tests.support.semantics import SESSION_RULES


def least_of(document):
    best = optimum(document)
    return math.inf if best is None else best[1]


def drawn(label, count, wanted):
    """Instances that reach the stages, each with its optimum."""
    for n in range(count):
        r = random.Random(seed := f"{label}-{n}")
        document = tiny_instance(seed, r.sample(list(AXES), r.randint(1, 3)), "whole", wanted(r), fit=n % 2)
        problem = context_of(instance := from_dict(document)).problem
        if problem.rooms and problem.slots and len(problem.pair_lecture):
            yield instance, least_of(document)


def formulated(context, rooms, most_entries=10**6):
    return Formulation(context.best.objective, rooms, most_entries, context.budget)


def bound_of(context, mip, *, whole=True):
    """The optimum of a program, or of its LP, by SciPy and in the user's terms."""
    program = mip.program
    if not program.size:
        return math.inf
    rows = {}
    for kind, equal in (("ub", False), ("eq", True)):
        sums = [part.sums for part in program.rows if part.equal == equal]
        blocks = [coo_array((s.factor, (s.row, s.variable)), shape=(s.size, program.size)) for s in sums]
        rows |= {f"A_{kind}": vstack(blocks), f"b_{kind}": [-c for s in sums for c in s.constant]}
    solved = linprog(
        program.cost,
        **rows,
        bounds=[(0, upper) for upper in program.upper],
        integrality=program.integer * whole,
        options={"mip_rel_gap": 0, "presolve": False},
    )
    assert solved.status in (0, 2), solved.message
    return math.inf if solved.status else context.costs.real(round(solved.fun, 4))


KINDS = {
    "paper": lambda r: [],
    "demands": lambda r: r.sample(RULES, 3),
    "fields": lambda r: r.sample(RULES + NEW_FIELDS, 5),
    "rooms": lambda r: ["rooms", "at_once", "changeover", "same_room", "in_a_row"],
    "rules": lambda r: [*r.sample(RULES + NEW_FIELDS, 3), *r.sample(NAMED_RULES, 3)],
    "sessions": lambda r: [*r.sample(RULES + NEW_FIELDS, 3), *r.sample(SESSION_RULES, 4), "same_room"],
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_counting_rooms_proves_no_more_than_grading_them_nor_that_more_than_the_optimum(kind):
    seen = Counter()
    for instance, least in drawn(kind, 30, KINDS[kind]):
        context = context_of(instance)
        counted, graded, exact = (
            bound_of(context, formulated(context, rooms))
            for rooms in (Rooms.COUNTED, Rooms.GRADED, Rooms.EXACT)
        )
        assert counted <= graded <= exact == least
        seen.update(tight=graded == least < math.inf, loose=counted < least)
    assert min(seen.values()) >= 2


@pytest.mark.parametrize("kind", KINDS)
def test_no_stage_that_bounds_goes_beyond_the_optimum_by_itself(kind):
    bounding = {
        "flow": stages.flow,
        "circulation": stages.circulation,
        "counting": stages.counting,
        "lp": lambda context: stages.linear_bound(context, 1),
        "sessions": lambda context: stages.session_mip(context, context.budget),
        "timing": lambda context: stages.timing_mip(context, context.budget),
    }
    raised = 0
    for instance, least in drawn(f"stages-{kind}", rounds(30), KINDS[kind]):
        for name, stage in bounding.items():
            stage(context := context_of(instance))
            bound, cost = figures(context)
            assert bound <= least <= cost, name
            assert cost == math.inf or check(instance, schedule_of(context)).cost == cost
            raised += context.best.bound > 0
    assert raised > 15 * SHARE


@pytest.mark.parametrize("rooms", Rooms)
def test_no_mip_proves_more_moves_than_the_fewest(rooms):
    tight = 0
    for seed in range(15):
        r = random.Random(seed)
        document = tiny_instance(seed, rules=["slots", "rooms", "length", "drop_cost", "order"])
        ids = [[item["id"] for item in document[kind]] for kind in ("lecturers", "rooms", "slots")]
        published = [(lecture["id"], *map(r.choice, ids)) for lecture in document["lectures"]]
        fewest, _ = optimum(document, baseline=published) or (math.inf, None)
        context = context_of_moves(from_dict(document), published)
        bound = bound_of(context, formulated(context, rooms))
        assert bound == fewest if rooms is Rooms.EXACT else bound <= fewest
        tight += bound == fewest > 0
    assert tight > 3


def course_and_class(course, days, *, weights=(5, 2), lessons=3, periods=3):
    """Some of a class's lessons are a course that is to spread over days, while no lesson is to be alone."""
    spread, together = weights
    return {
        "slots": [{"id": f"d{d}p{p}", "day": f"d{d}"} for d in range(3) for p in range(periods)],
        "rooms": [{"id": "hall"}],
        "lecturers": [{"id": "ada"}],
        "lectures": [{"id": name, "groups": ["class"]} for name in "abcd"[:lessons]] + [{"id": "outsider"}],
        "rules": [
            {"rule": "min_days", "lectures": course, "limit": days, "weight": spread},
            {"rule": "no_isolated", "group": "class", "weight": together},
        ],
    }


COURSES = [["a"], ["a", "b"], ["a", "b", "c"], ["a", "outsider"], ["a", "b", "outsider"]]


@pytest.mark.parametrize("course", COURSES, ids="+".join)
def test_the_cuts_for_lone_days_cut_off_no_schedule(course):
    for days, weights in itertools.product((2, 3), ((5, 2), (1, 9))):
        document = course_and_class(course, days, weights=weights, periods=2)
        context = context_of(from_dict(document))
        assert bound_of(context, formulated(context, Rooms.COUNTED)) == least_of(document)


def test_the_cuts_for_lone_days_let_the_lp_see_that_spreading_isolates():
    context = context_of(from_dict(course_and_class(["a", "b", "c"], 3)))
    assert bound_of(context, formulated(context, Rooms.COUNTED), whole=False) == 6


def test_a_relaxation_leaves_out_the_rules_that_do_not_fit_and_the_exact_mip_never_does():
    document = course_and_class(["a", "b", "c"], 3, periods=2)
    document["rules"] += [
        {"rule": "alone", "lectures": ["a"], "weight": 1},
        {"rule": "max_days", "group": "class", "limit": 1, "weight": 1},
    ]
    context, least = context_of(from_dict(document)), least_of(document)
    bounds = {Rooms.COUNTED: set(), Rooms.EXACT: set()}
    for rooms, found in bounds.items():
        needed = formulated(context, rooms).program.entries
        for most_entries in range(needed, 0, -needed // 25):
            try:
                found.add(bound_of(context, formulated(context, rooms, most_entries)))
            except TooLargeError:
                found.add(-math.inf)
    assert bounds[Rooms.EXACT] == {-math.inf, least}
    assert bounds[Rooms.COUNTED] > {-math.inf, 0, least}
    assert max(bounds[Rooms.COUNTED]) == least


def crowded_courses(seed):
    """Six lessons of three courses, for two rooms of three slots. Each course wants one room."""
    r = random.Random(seed)
    lectures = [{"id": f"k{n}", "track": track, "no_lecturer": True} for n, track in enumerate("aabbcc")]
    for lecture in lectures:
        lecture["audience"] = r.choice([10, 10, 13])
    if seed % 3 == 0:
        lectures[0]["drop_cost"] = r.randrange(9)
    return {
        "slots": [{"id": f"t{n}", "day": f"d{n // 2}"} for n in range(3)],
        "rooms": [{"id": "small", "capacity": 10}, {"id": "large", "capacity": 20}],
        "lecturers": [],
        "lectures": lectures,
        "short_seat_cost": 1,
        "rules": [
            {"rule": "same_room", "each": "track", "weight": r.randint(1, 5)},
            {"rule": "min_days", "each": "track", "limit": 2, "weight": r.randint(1, 5)},
        ],
    }


def test_the_bounds_on_rooms_and_on_times_add_up_and_stay_true():
    both = 0
    for seed in range(9):
        context = context_of(from_dict(document := crowded_courses(seed)))
        of_times = bound_of(context, formulated(context, Rooms.COUNTED))
        stages.timing_mip(context, context.budget)
        bound, _ = figures(context)
        assert of_times <= bound <= least_of(document)
        both += 0 < of_times < bound
    assert both > 3


def test_the_timing_mip_may_be_sized_for_more_time_than_is_left(monkeypatch):
    monkeypatch.setattr(highs, "_FEWEST_ENTRIES", 1)
    monkeypatch.setattr(highs, "_ENTRIES_A_SECOND", 1e-6)
    context = context_of(from_dict(crowded_courses(0)))
    assert not stages.timing_mip(context, context.budget)
    assert stages.timing_mip(context, context.budget, size_seconds=1e12)


def test_courses_that_cannot_each_keep_to_a_room_are_proven_infeasible_without_any_times():
    document = crowded_courses(1)
    del document["rules"][0]["weight"]
    context = context_of(from_dict(document))
    stages.timing_mip(context, context.budget)
    assert context.best.bound == least_of(document) == math.inf
    with pytest.raises(TooLargeError):
        allocation(context.best.objective, 5, context.budget)


@pytest.mark.parametrize(
    ("rule", "breaches"),
    [
        ({"rule": "same_room", "each": "track"}, 1),
        ({"rule": "same_room", "each": "track", "per": "block"}, 1),
        ({"rule": "avoid", "each": "track"}, 5),
        ({"rule": "consecutive", "each": "track"}, 1),
        ({"rule": "tracks_apart", "tracks": ["long", "short"]}, 2),
        ({"rule": "avoid", "track": "long", "rooms": ["A"]}, 1),
    ],
)
def test_the_session_mip_by_itself_proves_what_tracks_must_give_up(rule, breaches):
    """Three blocks of two slots in two rooms. The long track needs four of the six sessions."""
    talks = [("long", None)] * 7 + [("short", ["t0"])]
    if rule["rule"] == "consecutive":
        talks = [("short", ["t0"]), ("short", ["t5"])]
    elif rule["rule"] == "tracks_apart":
        talks.append(("short", ["t5"]))
    document = {
        "slots": [{"id": f"t{n}", "block": f"b{n // 2}"} for n in range(6)],
        "rooms": [{"id": "A"}, {"id": "B"}],
        "lecturers": [],
        "lectures": [
            {"id": f"k{n}", "no_lecturer": True, "track": track, "slots": slots}
            for n, (track, slots) in enumerate(talks)
        ],
        "rules": [{"rule": "one_track", "each": "room"}, {**rule, "weight": 7}],
    }
    stages.session_mip(context := context_of(instance := from_dict(document)), context.budget)
    assert figures(context)[0] == 7 * breaches == solve(instance).objective
