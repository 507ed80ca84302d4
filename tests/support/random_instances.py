"""Seeded random instances in the JSON form, small enough for the oracles."""

import random
from collections import Counter
from datetime import datetime, timedelta

from tests.support.semantics import AXES, NAMED_RULES, SESSION_RULES, ZONES, breaches, capacities, options

FLOW_TABLES = ("room_slot", "lecturer_slot", "lecturer_lecture")
RULES = ("slots", "rooms", "co_lecturers", "groups", "length")
NEW_FIELDS = ("day", "drop_cost", "no_lecturer", "minutes", "changeover", "at_once", "short_seat_cost")
EVERYTHING = (*RULES, *NEW_FIELDS, *NAMED_RULES)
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
    """Up to five lectures, with these cost tables, and the fields and named rules in `rules`."""
    r = random.Random(seed)
    if unknown := set(rules) - set(EVERYTHING):
        raise ValueError(f"cannot draw {unknown}")
    if set(rules) <= set(RULES):
        return _plain_instance(r, tables, numbers, rules, fit)
    sizes = {
        "slots": r.choice([3, 4, 4, 5, 5, 6]),
        "rooms": r.choice([1, 2, 2, 2, 3]),
        "lecturers": r.randint(2, 4),
        "lectures": r.choice([2, 3, 3, 4, 4, 4, 4, 5]),
    }
    if sizes["lectures"] == 5:
        sizes |= {"slots": r.randint(4, 5), "rooms": 2}
    elif sizes["lectures"] > sizes["slots"]:
        sizes["rooms"] = max(sizes["rooms"], 2)
    # Many wishes leave an exhaustive search little to prune.
    crowded = sizes["lectures"] > 3 and len(set(rules) & set(NAMED_RULES)) > 3
    return _event(r, sizes, tables, numbers, rules, fit, risk=0.15, few_choices=3 if crowded else None)


def medium_instance(seed, tables=("lecture_slot", "room_lecture"), numbers="whole", rules=None, fit=False):
    """10 to 25 lectures that have a schedule. By default, with a few fields and named rules drawn by seed."""
    r = random.Random(seed)
    if rules is None:
        rules = [*r.sample(RULES + NEW_FIELDS, 4), *r.sample(NAMED_RULES, 3)]
    lectures = r.randint(10, 25)
    rooms = 3 if lectures < 18 else 4
    sizes = {"slots": 2 * lectures // rooms, "rooms": rooms, "lecturers": lectures // 2, "lectures": lectures}
    return _event(r, sizes, tables, numbers, rules, fit, risk=0, few_choices=4)


def choices_of(document):
    """The options of each lecture."""
    return [list(options(document, lecture)) for lecture in document["lectures"]]


def random_schedule(r, document, choices, greedy=False):
    """Options that fit together, heedless of the named rules. A lecture that finds no place is left out."""
    capacity, used, held = capacities(document), Counter(), []
    for lecture, own in zip(document["lectures"], choices, strict=True):
        free = [option for option in own if all(used[use] < capacity[use] for use in option.uses)]
        if free and not ("drop_cost" in lecture and r.random() < 0.2):
            r.shuffle(free)
            held.append(min(free, key=lambda option: option.cost) if greedy else free[0])
            used.update(held[-1].uses)
    return held


def _tables(r, document, tables, numbers):
    def table(axes):
        if not axes:
            return NUMBERS[numbers](r)
        return {item["id"]: table(axes[1:]) for item in document[axes[0]] if r.random() < 0.9}

    return {name: table(AXES[name]) for name in tables}


def _plain_instance(r, tables, numbers, rules, fit):
    """Without the named rules and NEW_FIELDS. Lists may be empty, and many have no schedule."""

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
    return {**document, "costs": _tables(r, document, tables, numbers)}


def _event(r, sizes, tables, numbers, wanted, fit, *, risk, few_choices):
    """An instance round a hidden schedule. With chance `risk`, a step pays no heed to that schedule.

    With `few_choices`, each lecture may use only that many places besides its hidden one, or a few more.
    """
    heedless = r.random() < risk
    while True:
        document = _entities(r, sizes, numbers, wanted, fit)
        choices = choices_of(document)
        hidden = random_schedule(r, document, choices)
        held = {option.lecture for option in hidden}
        if heedless or all(k["id"] in held or "drop_cost" in k for k in document["lectures"]):
            break
    if few_choices:
        _narrow(r, document, choices, hidden, few_choices)
    document["costs"] = _tables(r, document, tables, numbers)
    names = [name for name in NAMED_RULES if name in wanted]
    if len(names) <= 2:
        names += [name for name in names if r.random() < 0.5]
    if names:
        tempting = random_schedule(r, document, choices_of(document), greedy=True)
        rules = [
            _binding_rule(r, document, name, numbers, hidden, tempting, risk / len(names)) for name in names
        ]
        document["rules"] = r.sample(rules, len(rules))
    return document


def _narrow(r, document, choices, hidden, count):
    for lecture, own in zip(document["lectures"], choices, strict=True):
        kept = [option for option in hidden if option.lecture == lecture["id"]]
        kept += r.sample(own, min(count, len(own)))
        times = {t for option in kept for t in range(option.first, option.stop)}
        lecture["slots"] = [document["slots"][t]["id"] for t in sorted(times)]
        lecture["rooms"] = sorted({option.room for option in kept[:3]})


def _slots(r, count, wanted):
    """Uneven slots with pauses, on one to three days, with or without clock times and labels."""
    needs_clock = not {"minutes", "changeover", "decent_hours"}.isdisjoint(wanted)
    timed = needs_clock or r.random() < (0.6 if "day" in wanted else 0.9)
    mornings = r.sample(range(1, count), r.choice([0, 1, 1, 1, 2]))
    labelling = (
        r.choice(["by date", "by date", "interleaved", "shifted", "some"]) if "day" in wanted else None
    )
    sessions = not set(wanted).isdisjoint(SESSION_RULES)
    has_blocks = r.random() < (0.8 if sessions else 0.3)
    slots, time, block = [], datetime(2027, 3, 1, 9), 0
    for t in range(count):
        if t in mornings:
            time = time.replace(hour=9, minute=0) + timedelta(days=1)
        elif r.random() < 0.2:
            time += timedelta(minutes=r.choice([10, 15, 30]))
        slot = {"id": f"t{t}"}
        start, time = time, time + timedelta(minutes=r.choice([15, 30, 30, 30, 45, 60]))
        if timed:
            slot |= {"start": start.isoformat(timespec="minutes"), "end": time.isoformat(timespec="minutes")}
        if labelling == "by date" or (labelling == "some" and r.random() < 0.6):
            slot["day"] = f"d{start.day}"
        elif labelling == "interleaved":
            slot["day"] = r.choice(["d1", "d2"])
        elif labelling == "shifted":
            slot["day"] = f"d{t // 3}"
        block += r.random() < (0.8 if t in mornings else 0.5 if "consecutive" in wanted else 0.15)
        if has_blocks and r.random() < 0.9:
            slot["block"] = f"b{block % 2}"  # a label that comes back starts a new block
        slots.append(slot)
    return slots


def _entities(r, sizes, numbers, wanted, fit):
    """The four lists and the settings."""
    document = {"slots": _slots(r, sizes["slots"], wanted)}
    for kind, prefix in (("rooms", "r"), ("lecturers", "p"), ("lectures", "k")):
        document[kind] = [{"id": f"{prefix}{n}"} for n in range(sizes[kind])]
    ids = {kind: [item["id"] for item in items] for kind, items in document.items()}
    named = not set(wanted).isdisjoint(NAMED_RULES)
    seated = fit or "short_seat_cost" in wanted
    labels = range(max(2, sizes["lectures"] // 4))

    def maybe(item, field, chance, draw):
        if r.random() < chance:
            item[field] = draw()

    def optional(item, field, chance, draw):
        maybe(item, field, chance * (field in wanted), draw)

    def most(kind, chance=0.8):
        return lambda: [name for name in ids[kind] if r.random() < chance]

    def number():
        return NUMBERS[numbers](r)

    maybe(document, "max_parallel", 0.2, lambda: r.randint(max(1, sizes["rooms"] - 1), sizes["rooms"] + 1))
    maybe(document, "mismatch_cost", 0.5 * seated, number)
    optional(document, "changeover", 0.5, lambda: r.choice([5, 10, 15, 30]))
    optional(document, "short_seat_cost", 1, lambda: min(number() or 1, 10**14))  # within the largest cost
    for room in document["rooms"]:
        maybe(room, "available", 0.3, most("slots"))
        maybe(room, "capacity", 0.9 * seated, lambda: r.randint(0, 4))
        maybe(room, "features", 0.6 * fit, lambda: r.sample("ab", r.randint(1, 2)))
        optional(room, "at_once", 0.55, lambda: r.choice([2, 2, 3]))
    for person in document["lecturers"]:
        maybe(person, "available", 0.3, most("slots"))
        maybe(person, "max_lectures", 0.2, lambda: r.randint(2, 4))
    for lecture in document["lectures"]:
        optional(lecture, "no_lecturer", 0.4, lambda: True)
        if "no_lecturer" not in lecture and (sizes["lecturers"] > 2 or r.random() < 0.85):
            lecture["lecturers"] = r.sample(ids["lecturers"], r.choice([1, 1, 2]))
        maybe(lecture, "audience", 0.9 * seated, lambda: r.randint(0, 6))
        maybe(lecture, "needs", 0.3 * fit, lambda: [r.choice("ab")])
        maybe(lecture, "track", 0.8 * named, lambda: f"track{r.choice(labels)}")
        grouped = 0.5 if "groups" in wanted else 0.3 * named
        maybe(lecture, "groups", grouped, lambda: [f"g{n}" for n in r.sample(labels, r.choice([1, 1, 2]))])
        optional(lecture, "slots", 0.35, most("slots", 0.7))
        optional(lecture, "rooms", 0.35, most("rooms", 0.7))
        optional(lecture, "co_lecturers", 0.3, lambda: r.sample(ids["lecturers"], r.choice([1, 1, 2])))
        optional(lecture, "drop_cost", 0.45, lambda: number() if r.random() < 0.3 else abs(number()))
        optional(lecture, "changeover", 0.35, lambda: r.choice([0, 10, 15, 20, 45]))
        optional(lecture, "minutes", 0.6, lambda: r.choice([10, 15, 20, 30, 30, 40, 45, 60, 75]))
        if "minutes" not in lecture:
            optional(lecture, "length", 0.3, lambda: r.choice([2, 2, 2, 3]))
    if not set(wanted).isdisjoint(SESSION_RULES):
        for n, lecture in enumerate(document["lectures"][:3]):
            lecture["track"] = f"track{n % 2}"
    if "decent_hours" in wanted:
        document["timezone"] = "UTC"
    return document


def _binding_rule(r, document, name, numbers, hidden, tempting, risk):
    """A rule that a cheap schedule breaks, if such is drawn soon. The hidden schedule keeps a must."""
    must = r.random() < 0.5
    heedless = r.random() < risk
    drawn = (_rule(r, document, name) for _ in range(25))
    fitting = [rule for rule in drawn if heedless or not must or not breaches(rule, hidden)]
    if not fitting:
        must, fitting = False, [_rule(r, document, name)]
    rule = next((rule for rule in fitting if breaches(rule, tempting)), fitting[0])
    return rule if must else {**rule, "weight": abs(NUMBERS[numbers](r)) or 1}


def _rule(r, document, name):
    lectures = document["lectures"]
    known = {
        "track": sorted({lecture["track"] for lecture in lectures if "track" in lecture}),
        "group": sorted({group for lecture in lectures for group in lecture.get("groups", [])}),
        "lecturer": [person["id"] for person in document["lecturers"]],
        "room": [room["id"] for room in document["rooms"]],
    }
    rule = dict(zip(("rule", "per"), name.split(" per "), strict=False))
    kind = r.choice([kind for kind in known if known[kind]])
    kind = {"one_track": "room", "apart per slot": "track"}.get(name, kind)
    if name == "tracks_apart":
        rule["tracks"] = r.sample(known["track"], min(r.choice([2, 2, 3]), len(known["track"])))
    elif name == "position":
        track = r.choice(known["track"])
        own = [lecture["id"] for lecture in lectures if lecture.get("track") == track]
        rule["lectures"] = r.sample(own, min(r.choice([1, 1, 2, 3]), len(own)))
        rule |= r.choice([{}, {"at": 1}, {"at": 2}])
    elif name in ("order", "in_a_row") or (name != "one_track" and r.random() < 0.25):
        size = min(r.choice([1, 2, 2, 2, 3, 3, 3, 4]), len(lectures))
        rule["lectures"] = [lecture["id"] for lecture in r.sample(lectures, size)]
    elif r.random() < 0.5:
        rule["each"] = kind
    else:
        rule[kind] = r.choice(known[kind])
    limits = {
        "max_days": [0, 1, 1, 1, 1, 2],
        "min_days": [0, 1, 2, 2, 2, 3],
        "max_per_day": [0, 1, 1, 1, 2, 2],
    }
    if name in limits:
        rule["limit"] = r.choice(limits[name])
    if name == "apart" and "start" in document["slots"][0] and r.random() < 0.6:
        rule["minutes"] = r.choice([0, 5, 15, 30, 60, 1500])
    if name == "avoid":
        for kind in r.choice([[], ["slots"], ["rooms"], ["slots", "rooms"], ["slots", "rooms"]]):
            rule[kind] = [r.choice(document[kind])["id"]]
    if name == "decent_hours":
        rule["timezone"] = r.choice(list(ZONES))
        opens = 540 + ZONES[rule["timezone"]] + r.choice([-900, -60, 0, 15, 30])
        closes = 540 + ZONES[rule["timezone"]] + r.choice([45, 60, 90, 120, 480])
        rule["hours"] = "-".join(f"{time // 60 % 24:02}:{time % 60:02}" for time in (opens, closes))
    return rule
