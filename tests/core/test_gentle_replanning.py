"""Among re-plans with the fewest moves and the least cost, the one that disrupts least is returned."""

import math
import random
import threading
from collections import Counter
from datetime import datetime, timedelta
from itertools import pairwise

import pytest

from scheduler_core import check, from_dict, solve, solving
from scheduler_core.model.variations import vary
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.driver import driver, methods
from scheduler_core.solvers.replan import rearrangement, search
from tests.support.brute import NAMED_RULES, NEW_FIELDS, RULES, cost_of, optimum, tiny_instance
from tests.support.planted import conference
from tests.support.random_instances import choices_of, random_schedule
from tests.support.rounds import rounds
from tests.support.semantics import capacities, periods


def harms(document, published, rows):
    """As the manual orders them: left out, other days, shift, other rooms, tracks' rooms, other lecturers."""
    slots = periods(document)
    days = list(dict.fromkeys(slot.day for slot in slots))
    by_day = {day: [slot for slot in slots if slot.day == day] for day in days}
    when = {}
    for slot in slots:
        own = by_day[slot.day]
        if slot.start is None:
            when[slot.id] = slot.day, days.index(slot.day) * max(map(len, by_day.values())), own.index(slot)
        else:
            midnight = own[0].start // 1440 * 1440
            when[slot.id] = slot.day, midnight, slot.start - midnight
    now = {row[0]: row for row in rows}
    pairs = [(old, now[old[0]]) for old in published if old[0] in now]
    times = [(when[old[3]], when[new[3]]) for old, new in pairs]
    track_rooms = {
        (label, now[k["id"]][2])
        for k in document["lectures"]
        if k["id"] in now
        for label in ([k["track"]] if "track" in k else k.get("groups", []))
    }
    return (
        len(published) - len(pairs),
        sum(old[0] != new[0] for old, new in times),
        sum(abs(old[1] - new[1]) + abs(old[2] - new[2]) for old, new in times),
        sum(old[2] != new[2] for old, new in pairs),
        len(track_rooms),
        sum(old[1] != new[1] for old, new in pairs),
    )


def equals(document, published, result):
    """Every schedule without clashes that has as many moves, and the same new lectures."""
    rows, known = [tuple(row) for row in result.schedule], {row[0] for row in published}
    held, capacity = {row[0] for row in rows}, capacities(document)
    kept = len(set(rows) & set(published))
    choices = [
        own + [None] * ("drop_cost" in k) if k["id"] in known else own if k["id"] in held else [None]
        for k, own in zip(document["lectures"], choices_of(document), strict=True)
    ]

    def extend(chosen, used, moves):
        if len(chosen) == len(choices):
            if moves == len(known) - kept:
                yield [option.row for option in chosen if option]
            return
        watched = document["lectures"][len(chosen)]["id"] in known
        for option in choices[len(chosen)]:
            uses = option.uses if option else []
            now = moves + (watched and not (option and option.row in published))
            if now <= len(known) - kept and all(used[use] < capacity[use] for use in uses):
                yield from extend([*chosen, option], used + Counter(uses), now)

    return extend([], Counter(), 0)


def gentlest(document, published, result):
    """The least harms of any schedule that is as good as the result."""
    cost = cost_of(document, result.schedule)
    ranked = sorted((harms(document, published, rows), rows) for rows in equals(document, published, result))
    return next(harm for harm, rows in ranked if cost_of(document, rows) == cost)


def disturbed(seed, tables, numbers):
    """A tiny instance, and a baseline that ignores its rules, and in part its clashes."""
    r = random.Random(seed)
    rules = [*r.sample(RULES + NEW_FIELDS, 3), *r.sample(NAMED_RULES, r.choice([0, 1, 2]))]
    document = tiny_instance(seed, tables, numbers, rules=[*rules, "day"])
    rooms, slots = ([item["id"] for item in document[kind]] for kind in ("rooms", "slots"))
    published = [
        option.row if r.random() < 0.5 else (*option.row[:2], r.choice(rooms), r.choice(slots))
        for option in random_schedule(r, document, choices_of(document))
        if r.random() < 0.9
    ]
    return document, published


def without_gentleness(monkeypatch, instance, published):
    with monkeypatch.context() as patch:
        patch.setattr(driver, "minimise_disruption", lambda _, schedule, *__: schedule)
        return solve(instance, baseline=published)


def claims(result):
    return result.status, result.objective, result.bound, len(result.moves), result.moves_bound


@pytest.mark.parametrize(
    ("tables", "numbers", "seeds"),
    [
        ((), "ties", range(40)),
        (("lecture_slot", "room_lecture"), "ties", range(70, 100)),
        (("room_lecture",), "floats", range(120, 140)),
    ],
)
def test_no_schedule_with_the_same_moves_and_cost_is_gentler(monkeypatch, tables, numbers, seeds):
    softened, seeds = 0, seeds[: rounds(len(seeds))]
    for seed in seeds:
        document, published = disturbed(seed, tables, numbers)
        if optimum(document) is None:
            continue
        instance = from_dict(document)
        result, plain = (
            solve(instance, baseline=published),
            without_gentleness(monkeypatch, instance, published),
        )
        found = harms(document, published, result.schedule)
        assert claims(result) == claims(plain), seed
        assert found == gentlest(document, published, result), seed
        softened += found < harms(document, published, plain.schedule)
    assert softened >= len(seeds) // 10


def hours(first, count):
    """Slots of an hour in June 2027, named by their starts. `first` is like '07T09'."""
    start = datetime.fromisoformat(f"2027-06-{first}:00")
    times = [(start + timedelta(hours=n)).isoformat(timespec="minutes") for n in range(count + 1)]
    return [{"id": begin, "start": begin, "end": end} for begin, end in pairwise(times)]


def at(time):
    return f"2027-06-{time}:00"


def event(slots, rooms, talks, **more):
    """Each talk has a speaker of its own name, unless it names another."""
    lectures = [{"id": name, "lecturers": [name], **own} for name, own in talks.items()]
    people = [{"id": name} for name in talks]
    rooms = [{"id": name} for name in rooms]
    return from_dict({"slots": slots, "rooms": rooms, "lecturers": people, "lectures": lectures, **more})


def moved(instance, published, **options):
    """From each talk that moved to its new room and time. `published` gives the old ones."""
    givers = {lecture.id: lecture.lecturers[0] for lecture in instance.lectures}
    rows = [(name, givers[name], room, at(time)) for name, (room, time) in published.items()]
    result = solve(instance, baseline=rows, **options)
    assert check(instance, result).valid
    return {move.lecture: (move.after.room, move.after.slot[8:13]) for move in result.moves}


def only(slots):
    return {"slots": [slot["id"] for slot in slots]}


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("seed", range(3))
def test_a_talk_goes_to_the_next_free_hour_in_its_room_and_not_into_the_night(method, seed):
    talks = {"a": {"slots": [at("07T10")]}, "b": {"lecturers": ["a"]}, "c": {"lecturers": ["a"]}}
    published = {"a": ("hall", "07T10"), "b": ("loft", "07T10"), "c": ("hall", "07T11")}
    instance = event(hours("07T10", 26), ["hall", "yard", "loft"], talks)
    assert moved(instance, published, method=method, seed=seed) == {"b": ("loft", "07T12")}


def test_a_talk_that_must_change_day_keeps_its_hour_on_the_nearest_one():
    slots = hours("07T00", 72)
    assert moved(event(slots, ["hall"], {"a": only(slots[24:])}), {"a": ("hall", "07T15")}) == {
        "a": ("hall", "08T15")
    }


def test_a_talk_after_midnight_stays_with_its_evening():
    slots = hours("07T20", 5) + hours("08T11", 5)
    instance = event(slots, ["hall"], {"a": only(slots[:4] + slots[5:])})
    assert moved(instance, {"a": ("hall", "08T00")}) == {"a": ("hall", "07T23")}


@pytest.mark.parametrize(("lost", "nearest"), [("08T14", "08T12"), ("08T07", "08T09"), ("09T11", "08T11")])
def test_a_slot_that_is_gone_is_known_by_its_name(lost, nearest):
    instance = event(hours("07T09", 4) + hours("08T09", 4), ["loft", "hall"], {"a": {}})
    assert moved(instance, {"a": ("hall", lost)}) == {"a": ("hall", nearest)}


def test_a_talk_whose_time_is_unknown_still_keeps_its_room():
    instance = event(hours("07T09", 2), ["loft", "yard", "hall"], {"a": {}})
    assert solve(instance, baseline=[("a", "a", "yard", "after lunch")]).schedule[0].room == "yard"


@pytest.mark.parametrize("label", [{"track": "moss"}, {"groups": ["moss"]}])
def test_the_track_of_a_closed_room_goes_to_the_one_room_that_is_free_throughout(label):
    rooms, times = [f"r{n}" for n in range(40)], ["07T10", "07T11", "07T12", "07T13"]
    published = {room: (room, times[n % 4]) for n, room in enumerate(rooms) if room != "r31"}
    talks = {name: {} for name in published} | dict.fromkeys(times, label)
    published |= {time: ("closed", time) for time in times}
    assert moved(event(hours("07T10", 4), rooms, talks), published) == {time: ("r31", time) for time in times}


@pytest.mark.parametrize(("near", "far"), ["ab", "ba"])
def test_of_two_talks_that_clash_the_one_moves_that_can_stay_on_its_day(near, far):
    slots = hours("07T09", 2) + hours("08T09", 2)
    talks = dict(sorted({near: {}, far: only(slots[:1] + slots[2:])}.items()))
    published = dict.fromkeys(talks, ("hall", "07T09"))
    assert moved(event(slots, ["hall"], talks), published) == {near: ("hall", "07T10")}


def test_moved_talks_exchange_places_when_no_other_is_free():
    times = ["07T09", "07T10", "07T11", "08T09", "08T10", "08T11"]
    published = dict(zip("dbfaec", (("closed", time) for time in times), strict=True))
    instance = event(hours("07T09", 3) + hours("08T09", 3), ["hall"], {name: {} for name in "abcdef"})
    assert moved(instance, published) == {name: ("hall", time) for name, (_, time) in published.items()}


@pytest.mark.parametrize("price", [1, 0.1, 2**-70])
def test_gentleness_is_not_worth_the_least_cost(price):
    costs = {"lecture_slot": {"a": {at("07T10"): price, at("07T13"): math.pi}}}
    instance = event(hours("07T10", 4), ["hall"], {"a": {}}, costs=costs)
    assert moved(instance, {"a": ("closed", "07T10")}) == {"a": ("hall", "07T11")}


def test_a_moved_talk_does_not_come_between_two_that_must_follow_each_other():
    rules = [{"rule": "in_a_row", "lectures": ["a", "b"]}]
    talks = {name: {} for name in "abcd"}
    published = {
        "a": ("hall", "07T10"),
        "b": ("hall", "07T12"),
        "c": ("gone", "07T11"),
        "d": ("gone", "07T14"),
    }
    found = moved(event(hours("07T10", 6), ["hall"], talks, rules=rules), published)
    assert found == {"c": ("hall", "07T13"), "d": ("hall", "07T14")}


def test_a_conference_with_rules_loses_a_room_and_its_talks_keep_their_times():
    document = conference(0, 2, 2)
    published = solve(from_dict(document))
    document["rooms"] += [{**document["rooms"][1], "id": name} for name in ("annex", "tent")]
    instance = vary(from_dict(document), {"without.rooms": document["rooms"][1]["id"]})
    result = solve(instance, baseline=published, seed=3)
    assert (result.status, result.objective) == ("optimal", published.objective)
    assert len(result.moves) > 5
    assert all(move.after.slot == move.before.slot for move in result.moves)
    assert solve(instance, baseline=published, seed=3).schedule == result.schedule


ONE_TALK = event(hours("07T09", 8), ["hall"], {"a": {}})


def test_a_search_that_uses_all_its_time_leaves_some_for_gentleness(monkeypatch):
    def to_the_end(context):
        methods.auto(context)
        if not context.costs.move:
            whole.refund(-context.budget.left)

    whole = Budget(3600)
    monkeypatch.setattr(solving, "Budget", lambda *_: whole)
    monkeypatch.setitem(methods.METHODS, "auto", to_the_end)
    assert moved(ONE_TALK, {"a": ("closed", "07T13")}) == {"a": ("hall", "07T13")}


@pytest.mark.parametrize("step", ["minimise_disruption", "Occupancy"])
def test_cancelling_ends_it_with_the_plan_so_far(monkeypatch, step):
    monkeypatch.setattr(methods.stages, "mending", lambda _: False)  # its plan would be gentle already
    cancel, published = threading.Event(), [("a", "a", "closed", at("07T13"))]
    plain = without_gentleness(monkeypatch, ONE_TALK, published)
    module = driver if step == "minimise_disruption" else search
    original = getattr(module, step)
    monkeypatch.setattr(module, step, lambda *arguments: cancel.set() or original(*arguments))
    result = solve(ONE_TALK, baseline=published, cancel=cancel)
    assert (claims(result), result.schedule) == (claims(plain), plain.schedule)
    assert result.schedule[0].slot != at("07T13")


def test_where_the_mip_is_too_large_talks_still_move_gently_one_by_one(monkeypatch):
    monkeypatch.setattr(rearrangement, "_MAX_ENTRIES", 0)
    instance = event(hours("07T09", 8), ["hall"], {"a": {}, "b": {}})
    found = moved(instance, dict.fromkeys("ab", ("closed", "07T16")))
    assert sorted(found.values()) == [("hall", "07T15"), ("hall", "07T16")]
