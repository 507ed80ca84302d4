"""An exhaustive solver for tiny instances, written from the rules alone, on the JSON form."""

import math
from collections import Counter
from fractions import Fraction

from tests.support.random_instances import FLOW_TABLES, NEW_FIELDS, NUMBERS, RULES, tiny_instance
from tests.support.semantics import AXES, NAMED_RULES, breaches, capacities, cost_of, options

__all__ = [
    "AXES",
    "FLOW_TABLES",
    "NAMED_RULES",
    "NEW_FIELDS",
    "NUMBERS",
    "RULES",
    "cost_of",
    "optimum",
    "tiny_instance",
    "with_changes",
]

NEVER_MENDED = (
    *("apart", "alone", "order", "same_start", "same_room", "max_days", "max_per_day"),
    *("one_track", "avoid", "tracks_apart", "decent_hours"),
)
"""The rules whose breaches can only grow as lectures are added."""


def optimum(document, only=None, baseline=None):
    """The least (moves, cost) over all schedules, or None if there is none.

    With `only`, the instance has just those lectures, and of its rules just the musts in NEVER_MENDED,
    unless that is every lecture. With a `baseline`, a lecture of the instance moves if it is not held as
    published; one that was not published moves unless it has a `drop_cost`.
    """
    lectures = [lecture for lecture in document["lectures"] if only is None or lecture["id"] in only]
    rules = document.get("rules", [])
    if len(lectures) < len(document["lectures"]):
        rules = [rule for rule in rules if rule["rule"] in NEVER_MENDED and "weight" not in rule]
    choices = [_choices(document, lecture, baseline) for lecture in lectures]
    if not all(choices):
        return None

    # Over a common denominator the sums are still exact, and much faster.
    weights = [Fraction(rule.get("weight", 0)) for rule in rules]
    prices = [cost for own in choices for _, cost, _ in own]
    scale = math.lcm(*(number.denominator for number in prices + weights))
    scaled = [[(moved, int(cost * scale), option) for moved, cost, option in own] for own in choices]
    weighted = [(rule, int(weight * scale)) for rule, weight in zip(rules, weights, strict=True)]
    best = _search(sorted(scaled, key=len), weighted, capacities(document))
    return best and (best[0], Fraction(best[1], scale))


def _choices(document, lecture, baseline):
    """Each (moves, cost, option) of a lecture, best first. The option None leaves it out."""
    published = [tuple(row) for row in baseline or () if row[0] == lecture["id"]]
    watched = baseline is not None and bool(published or "drop_cost" not in lecture)
    found = [(int(watched and one.row not in published), one.cost, one) for one in options(document, lecture)]
    if "drop_cost" in lecture:
        found.append((int(watched), Fraction(lecture["drop_cost"]), None))
    return sorted(found, key=lambda choice: choice[:2])


def _search(choices, rules, capacity):
    """Depth first, leaving a branch once what it must still pay makes it no better than the best."""
    cheapest = [min(cost for _, cost, _ in own) for own in choices]
    floors = [sum(cheapest[depth:]) for depth in range(len(choices) + 1)]
    growing = [(rule, weight) for rule, weight in rules if rule["rule"] in NEVER_MENDED]
    best, used, held = None, Counter(), []

    def extend(depth, moves, cost):
        nonlocal best
        complete = depth == len(choices)
        least = cost + floors[depth]
        if best is not None and (moves, least) >= best:
            return
        for rule, weight in rules if complete else growing:
            if count := breaches(rule, held):
                least += weight * count
                if not weight or (best is not None and (moves, least) >= best):
                    return
        if complete:
            best = moves, least
            return
        for moved, price, option in choices[depth]:
            if option is None:
                extend(depth + 1, moves + moved, cost + price)
            elif all(used[use] < capacity[use] for use in option.uses):
                used.update(option.uses)
                held.append(option)
                extend(depth + 1, moves + moved, cost + price)
                held.pop()
                used.subtract(option.uses)

    extend(0, 0, 0)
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
        elif change.kind in ("allow_any_slot", "allow_any_room"):
            del items["lectures"][change.lecture][change.kind.removeprefix("allow_any_") + "s"]
        elif change.kind == "make_wish":
            document["rules"] = [
                {**rule, "weight": 1} if n == change.value else rule
                for n, rule in enumerate(document["rules"])
            ]
        else:
            item, field, value = {
                "open_room": (items["rooms"].get(change.room), "available", change.slot),
                "free_lecturer": (items["lecturers"].get(change.lecturer), "available", change.slot),
                "allow_lecturer": (items["lectures"].get(change.lecture), "lecturers", change.lecturer),
            }[change.kind]
            item[field] = [*item[field], value]
    document |= {kind: list(found.values()) for kind, found in items.items()}
    if "rules" in document:
        document["rules"] = list(_rules_that_remain(document))
    return document


def _rules_that_remain(document):
    """Without the lectures that were taken out, and the rules that then name nothing."""
    lectures = document["lectures"]
    ids = {lecture["id"] for lecture in lectures}
    labels = {
        "track": {lecture.get("track") for lecture in lectures},
        "group": {group for lecture in lectures for group in lecture.get("groups", [])},
    }
    for rule in document["rules"]:
        if "lectures" in rule:
            if left := [name for name in rule["lectures"] if name in ids]:
                yield {**rule, "lectures": left}
        elif "tracks" in rule:
            if left := [name for name in rule["tracks"] if name in labels["track"]]:
                yield {**rule, "tracks": left}
        elif all(rule[kind] in known for kind, known in labels.items() if kind in rule):
            yield rule
