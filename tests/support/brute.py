"""Tiny random instances and an exhaustive solver, written from the rules alone, on the JSON form."""

import itertools
import random
from collections import Counter
from fractions import Fraction

AXES = {
    "room_slot": ("rooms", "slots"),
    "lecturer_slot": ("lecturers", "slots"),
    "lecturer_lecture": ("lecturers", "lectures"),
    "room_lecture": ("rooms", "lectures"),
    "lecture_slot": ("lectures", "slots"),
    "full": ("rooms", "lecturers", "lectures", "slots"),
}
FLOW_TABLES = ("room_slot", "lecturer_slot", "lecturer_lecture")
RULES = ("slots", "rooms", "co_lecturers", "groups", "length")
NUMBERS = {
    "ties": lambda r: r.randint(0, 1),
    "whole": lambda r: r.randint(-9, 9),
    "cents": lambda r: r.randint(-999, 999) / 100,
    "floats": lambda r: r.uniform(-1, 1),
    "huge": lambda r: r.randint(-9, 9) * 1e13 + r.randint(0, 3),
    "tiny": lambda r: r.uniform(0, 1) * 1e-14,
    "uneven": lambda r: r.choice([1e15, 1e9, r.random(), r.random(), r.random() * 1e-6, 0]),
}


def tiny_instance(seed, tables=(), numbers="whole", rules=(), fit=False):
    r = random.Random(seed)

    def ids(prefix, least, most):
        return [f"{prefix}{n}" for n in range(0 if r.random() < 0.02 else r.randint(least, most))]

    names = {
        "slots": ids("t", 2, 5 if rules else 3),
        "rooms": ids("r", 1, 3),
        "lecturers": ids("p", 2, 3),
        "lectures": ids("k", 1, 4),
    }
    document = {kind: [{"id": name} for name in items] for kind, items in names.items()}

    def maybe(item, field, chance, draw):
        if r.random() < chance:
            item[field] = draw()

    def some(items, chance=0.75):
        return lambda: [name for name in items if r.random() < chance]

    maybe(document, "max_parallel", 0.4, lambda: r.choice([0, 1, 1, 2, 2, 2, 2, 3, 3]))
    for room in document["rooms"]:
        maybe(room, "available", 0.5, some(names["slots"]))
        maybe(room, "capacity", 0.8 * fit, lambda: r.randint(0, 3))
        maybe(room, "features", 0.8 * fit, some("ab", 0.5))
    for person in document["lecturers"]:
        maybe(person, "available", 0.5, some(names["slots"]))
        maybe(person, "max_lectures", 0.5, lambda: r.choice([0, 1, 2, 2, 3]))
    for lecture in document["lectures"]:
        maybe(lecture, "lecturers", 0.6, some(names["lecturers"]))
        maybe(lecture, "audience", 0.8 * fit, lambda: r.randint(0, 3))
        maybe(lecture, "needs", 0.5 * fit, some("ab", 0.4))
        maybe(lecture, "slots", 0.4 * ("slots" in rules), some(names["slots"], 0.65))
        maybe(lecture, "rooms", 0.4 * ("rooms" in rules), some(names["rooms"]))
        maybe(lecture, "co_lecturers", 0.4 * ("co_lecturers" in rules), some(names["lecturers"], 0.35))
        maybe(lecture, "groups", 0.7 * ("groups" in rules), some("gh", 0.5))
        maybe(lecture, "length", 0.4 * ("length" in rules), lambda: r.choice([2, 2, 2, 3]))
    if "length" in rules and r.random() < 0.5:
        for t, slot in enumerate(document["slots"]):
            slot["block"] = f"b{t // 3}"
    maybe(document, "mismatch_cost", 0.5 * fit, lambda: NUMBERS[numbers](r))

    def table(axes):
        return (
            {name: table(axes[1:]) for name in names[axes[0]] if r.random() < 0.9}
            if axes
            else NUMBERS[numbers](r)
        )

    return {**document, "costs": {name: table(AXES[name]) for name in tables}}


def options(document, lecture):
    """Each placement of a lecture as (row, what it occupies, exact cost)."""
    slots, people = document["slots"], {person["id"]: person for person in document["lecturers"]}
    length = lecture.get("length", 1)

    def cost(table, *keys):
        node = document.get("costs", {}).get(table, {})
        for key in keys:
            node = node.get(key, {})
        return Fraction(node or 0)

    def allows(item, field, used):
        return field not in item or set(used) <= set(item[field])

    for j, room, first in itertools.product(people, document["rooms"], range(len(slots) - length + 1)):
        run = slots[first : first + length]
        times, crew, i, k = (
            [slot["id"] for slot in run],
            {j, *lecture.get("co_lecturers", [])},
            room["id"],
            lecture["id"],
        )
        if not (
            len({slot.get("block") for slot in run}) == 1
            and allows(lecture, "lecturers", [j])
            and allows(lecture, "rooms", [i])
            and allows(lecture, "slots", times)
            and allows(room, "available", times)
            and all(allows(people[p], "available", times) for p in crew)
        ):
            continue
        unfit = lecture.get("audience", 0) > room.get("capacity", 99) or set(lecture.get("needs", [])) - set(
            room.get("features", [])
        )
        total = Fraction(document.get("mismatch_cost", 1) if unfit else 0)
        total += cost("room_lecture", i, k) + cost("lecturer_lecture", j, k) + cost("full", i, j, k, times[0])
        uses = [("load", p) for p in crew]
        for t in times:
            total += (
                cost("room_slot", i, t)
                + cost("lecture_slot", k, t)
                + sum(cost("lecturer_slot", p, t) for p in crew)
            )
            uses += [("parallel", t), *(("one", who, t) for who in (i, *crew, *lecture.get("groups", [])))]
        yield (k, j, i, times[0]), uses, total


def optimum(document, only=None, baseline=None):
    """The least (moves, cost) over all schedules of the lectures in `only`, or None if there is none."""
    capacity = {("load", p["id"]): p.get("max_lectures", 99) for p in document["lecturers"]}
    capacity |= {("parallel", slot["id"]): document.get("max_parallel", 99) for slot in document["slots"]}
    choices = [
        sorted(
            ((int(baseline is not None and row not in baseline), cost), uses)
            for row, uses, cost in options(document, lecture)
        )
        for lecture in document["lectures"]
        if only is None or lecture["id"] in only
    ]
    if not all(choices):
        return None
    floors = [
        (0, sum(min(key[1] for key, _ in rest) for rest in choices[depth:]))
        for depth in range(len(choices) + 1)
    ]
    best, used = None, Counter()

    def extend(depth, moves, cost):
        nonlocal best
        if best is not None and (moves, cost + floors[depth][1]) >= best:
            return
        if depth == len(choices):
            best = moves, cost
            return
        for (moved, price), uses in choices[depth]:
            if all(used[use] < capacity.get(use, 1) for use in uses):
                used.update(uses)
                extend(depth + 1, moves + moved, cost + price)
                used.subtract(uses)

    extend(0, 0, Fraction(0))
    return best


def with_changes(document, changes):
    """The document after an explanation's changes, made as a user would make them."""
    document = {**document, "costs": {}}
    items = {
        kind: {item["id"]: dict(item) for item in document[kind]}
        for kind in ("rooms", "lecturers", "lectures")
    }
    for change in changes:
        if change.kind == "raise_max_parallel":
            document["max_parallel"] = change.value
        elif change.kind == "raise_max_lectures":
            items["lecturers"][change.lecturer]["max_lectures"] = change.value
        elif change.kind == "add_room":
            items["rooms"][change.room] = {"id": change.room}
        elif change.kind == "drop_lecture":
            del items["lectures"][change.lecture]
        else:
            item, field, value = {
                "open_room": (items["rooms"].get(change.room), "available", change.slot),
                "free_lecturer": (items["lecturers"].get(change.lecturer), "available", change.slot),
                "allow_lecturer": (items["lectures"].get(change.lecture), "lecturers", change.lecturer),
            }[change.kind]
            item[field] = [*item[field], value]
    return {**document, **{kind: list(found.values()) for kind, found in items.items()}}
