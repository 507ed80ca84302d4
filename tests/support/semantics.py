"""What an instance means, written from the manual alone, on the JSON form. The oracles build on it."""

import itertools
import math
from collections import Counter, defaultdict
from datetime import datetime
from fractions import Fraction
from typing import NamedTuple

AXES = {
    "room_slot": ("rooms", "slots"),
    "lecturer_slot": ("lecturers", "slots"),
    "lecturer_lecture": ("lecturers", "lectures"),
    "room_lecture": ("rooms", "lectures"),
    "lecture_slot": ("lectures", "slots"),
    "full": ("rooms", "lecturers", "lectures", "slots"),
}


class Option(NamedTuple):
    """One way to hold a lecture. Slots are positions in time order, and times are minutes."""

    lecture: str
    lecturer: str | None
    room: str
    slot: str
    first: int
    stop: int
    cleared: int
    """The first slot after it that is outside its changeover."""
    start: float | None
    end: float | None
    day: str
    block: int
    sets: dict[str, set[str]]
    """The tracks, groups, lecturers and rooms to whose sets it belongs."""
    place: tuple[int, int, int, int]
    """Its block, room, start and lecture, each as a position."""
    slots_of_block: set[str]
    uses: list[tuple]
    cost: Fraction

    @property
    def row(self):
        return self[:4]


class Period(NamedTuple):
    id: str
    start: float | None
    end: float | None
    day: str
    block: int


def periods(document):
    """The slots in time order."""

    def minutes(slot, edge):
        if edge not in slot:
            return None
        time = datetime.fromisoformat(slot[edge])
        return (time - datetime(2000, 1, 1, tzinfo=time.tzinfo)).total_seconds() / 60

    def joined(one, other):
        if "block" in one or "block" in other:
            return one.get("block") == other.get("block")
        return one.get("day") == other.get("day") and minutes(one, "end") == minutes(other, "start")

    slots = document["slots"]
    if all("start" in slot for slot in slots):
        slots = sorted(slots, key=lambda slot: minutes(slot, "start"))
    found, block = [], 0
    for t, slot in enumerate(slots):
        block += t > 0 and not joined(slots[t - 1], slot)
        day = slot["day"] if "day" in slot else slot.get("start", "").partition("T")[0]
        found.append(Period(slot["id"], minutes(slot, "start"), minutes(slot, "end"), day, block))
    return found


def _runs(slots, lecture):
    """Each (first, stop, end) at which a lecture stays inside a block."""
    for first, slot in enumerate(slots):
        if "minutes" in lecture:
            end = slot.start + lecture["minutes"]
            last = next((t for t in range(first, len(slots)) if slots[t].end >= end), len(slots))
        else:
            last = first + lecture.get("length", 1) - 1
        if last < len(slots) and slots[last].block == slot.block:
            yield first, last + 1, end if "minutes" in lecture else slots[last].end


def _allows(item, field, used):
    return field not in item or set(used) <= set(item[field])


def _price(document, lecture, lecturer, crew, room, times):
    def entry(table, *keys):
        node = document.get("costs", {}).get(table, {})
        for kind, key in zip(AXES[table], keys, strict=True):
            if isinstance(node, list):
                node = dict(zip((item["id"] for item in document[kind]), node, strict=True))
            node = node.get(key, {})
        return node or 0

    k, i = lecture["id"], room["id"]
    terms = [entry("room_lecture", i, k), entry("lecturer_lecture", lecturer, k)]
    terms.append(entry("full", i, lecturer, k, times[0]))
    for t in times:
        terms += [entry("room_slot", i, t), entry("lecture_slot", k, t)]
        terms += [entry("lecturer_slot", person, t) for person in crew]
    standing = max(0, lecture.get("audience", 0) - room.get("capacity", math.inf))
    if standing or not set(lecture.get("needs", [])) <= set(room.get("features", [])):
        terms.append(document.get("mismatch_cost", 1))
    if standing:
        terms.append(Fraction(document.get("short_seat_cost", 0)) * standing)
    return sum((Fraction(term) for term in terms if term), Fraction(0))


def options(document, lecture):
    """Every way to hold a lecture that its own fields and the availabilities allow."""
    slots = periods(document)
    people = {person["id"]: person for person in document["lecturers"]}
    givers = (
        [None] if lecture.get("no_lecturer") else [j for j in people if _allows(lecture, "lecturers", [j])]
    )
    rooms = [room for room in document["rooms"] if _allows(lecture, "rooms", [room["id"]])]
    changeover = lecture.get("changeover", document.get("changeover", 0))
    labels = {"track": {lecture.get("track")} - {None}, "group": set(lecture.get("groups", []))}
    for lecturer, room, (first, stop, end) in itertools.product(givers, rooms, _runs(slots, lecture)):
        times = [slot.id for slot in slots[first:stop]]
        crew = {lecturer, *lecture.get("co_lecturers", [])} - {None}
        if not (
            _allows(lecture, "slots", times)
            and _allows(room, "available", times)
            and all(_allows(people[person], "available", times) for person in crew)
        ):
            continue
        cleared = stop + sum(slot.start < end + changeover for slot in slots[stop:]) if changeover else stop
        room_freed = cleared if room.get("at_once", 1) == 1 else stop
        uses = [("load", person) for person in sorted(crew)]
        uses += [("room", room["id"], t) for t in range(first, room_freed)]
        for t in range(first, stop):
            uses.append(("parallel", t))
            uses += [("lecturer", person, t) for person in sorted(crew)]
            uses += [("group", group, t) for group in sorted(labels["group"])]
        begins = slots[first]
        yield Option(
            *(lecture["id"], lecturer, room["id"], begins.id),
            *(first, stop, cleared, begins.start, end, begins.day, begins.block),
            sets={**labels, "lecturer": crew, "room": {room["id"]}},
            place=(begins.block, document["rooms"].index(room), first, document["lectures"].index(lecture)),
            slots_of_block={slot.id for slot in slots if slot.block == begins.block},
            uses=uses,
            cost=_price(document, lecture, lecturer, crew, room, times),
        )


def capacities(document):
    """How many lectures may share each of `Option.uses`."""
    found = defaultdict(lambda: 1)
    for person in document["lecturers"]:
        found["load", person["id"]] = person.get("max_lectures", math.inf)
    for t in range(len(document["slots"])):
        found["parallel", t] = document.get("max_parallel", math.inf)
        for room in document["rooms"]:
            found["room", room["id"], t] = room.get("at_once", 1)
    return found


def sets_of(rule, among):
    """The sets that a rule is about, drawn from these options. None is empty, and a list keeps its order."""
    if "lectures" in rule:
        members = [option for name in rule["lectures"] for option in among if option.lecture == name]
        return [members] if members else []
    if "tracks" in rule:
        members = [option for option in among if option.sets["track"] & set(rule["tracks"])]
        return [members] if members else []
    kind = rule.get("each") or next(kind for kind in ("track", "group", "lecturer", "room") if kind in rule)
    sets = defaultdict(list)
    for option in among:
        for name in option.sets[kind]:
            if "each" in rule or name == rule[kind]:
                sets[name].append(option)
    return [sets[name] for name in sorted(sets)]


def too_close(a, b, minutes=0):
    """Whether two lectures share a slot, or have a shorter pause than this between them."""
    if max(a.first, b.first) < min(a.stop, b.stop):
        return True
    return minutes > 0 and max(a.start, b.start) - min(a.end, b.end) < minutes


def _follows(a, b, held):
    if (a.room, a.block) != (b.room, b.block) or b.first < a.stop:
        return False
    return not any(other.room == a.room and a.stop <= other.first < b.first for other in held)


def _idle_slots(own):
    total = 0
    for day in {a.day for a in own}:
        today = [a for a in own if a.day == day]
        span = set(range(min(a.first for a in today), max(a.stop for a in today)))
        total += len(span.difference(*(range(a.first, a.cleared) for a in today)))
    return total


def touching(a, b):
    """Whether one of two lectures of a day starts in the slot after the other's last."""
    return a.day == b.day and (a.stop == b.first or b.stop == a.first)


def tracks_in(among):
    return {track for option in among for track in option.sets["track"]}


def is_avoided(rule, a):
    in_block = "slots" not in rule or not a.slots_of_block.isdisjoint(rule["slots"])
    return in_block and _allows(rule, "rooms", [a.room])


ZONES = {"UTC": 0, "Asia/Kolkata": 330, "America/Phoenix": -420}
"""Minutes ahead of UTC, all year round."""


def is_out_of_hours(rule, a):
    """For slots in UTC. Minute by minute."""
    opens, closes = (int(time[:2]) * 60 + int(time[3:]) for time in rule["hours"].split("-"))
    minutes = [(minute + ZONES[rule["timezone"]]) % 1440 for minute in range(int(a.start), int(a.end))]
    if opens < closes:
        return not all(opens <= minute < closes for minute in minutes)
    return any(closes <= minute < opens for minute in minutes)


def _blocks(own):
    return [[a for a in own if a.block == block] for block in {a.block for a in own}]


def _sessions_side_by_side(own):
    sessions = {(a.block, a.room, *a.sets["track"]) for a in own}
    return sum(a[0] == b[0] and a[2] != b[2] for a, b in itertools.combinations(sessions, 2))


def _misplaced(rule, own, held):
    track = sorted(a.place for a in held if a.sets["track"] == own[0].sets["track"])
    return sum(track.index(a.place) + 1 != wanted for wanted, a in enumerate(own, rule.get("at", 1)))


_BREACHES = {
    "apart": lambda rule, own, _: sum(
        too_close(a, b, rule.get("minutes", 0)) for a, b in itertools.combinations(own, 2)
    ),
    "alone": lambda _, own, held: sum(too_close(a, b) for a in own for b in held) - len(own),
    "order": lambda _, own, __: sum(a.stop > b.first for a, b in itertools.pairwise(own)),
    "in_a_row": lambda _, own, held: sum(not _follows(a, b, held) for a, b in itertools.pairwise(own)),
    "same_start": lambda _, own, __: len({a.first for a in own}) - 1,
    "same_room": lambda _, own, __: len({a.room for a in own}) - 1,
    "max_days": lambda rule, own, _: max(len({a.day for a in own}) - rule["limit"], 0),
    "min_days": lambda rule, own, _: max(rule["limit"] - len({a.day for a in own}), 0),
    "max_per_day": lambda rule, own, _: sum(
        max(count - rule["limit"], 0) for count in Counter(a.day for a in own).values()
    ),
    "no_gaps": lambda _, own, __: _idle_slots(own),
    "no_isolated": lambda _, own, __: sum(not any(touching(a, b) for b in own) for a in own),
}
_SESSION_BREACHES = {
    "apart per slot": lambda _, own, __: sum(
        max(min(a.stop, b.stop) - max(a.first, b.first), 0) for a, b in itertools.combinations(own, 2)
    ),
    "same_room per block": lambda _, own, __: sum(len({a.room for a in part}) - 1 for part in _blocks(own)),
    "one_track": lambda _, own, __: sum(max(len(tracks_in(part)) - 1, 0) for part in _blocks(own)),
    "avoid": lambda rule, own, _: len({(a.block, a.room) for a in own if is_avoided(rule, a)}),
    "consecutive": lambda _, own, __: int(
        max(a.block for a in own) - min(a.block for a in own) + 1 > len(_blocks(own))
    ),
    "tracks_apart": lambda _, own, __: _sessions_side_by_side(own),
    "position": _misplaced,
    "decent_hours": lambda rule, own, _: sum(is_out_of_hours(rule, a) for a in own),
}
_BREACHES |= _SESSION_BREACHES
SESSION_RULES = tuple(_SESSION_BREACHES)
NAMED_RULES = tuple(_BREACHES)


def name_of(rule):
    """Its entry in NAMED_RULES."""
    return f"{rule['rule']} per {rule['per']}" if "per" in rule else rule["rule"]


def breaches(rule, held):
    """How often these options, one for each lecture that is held, break a rule."""
    return sum(_BREACHES[name_of(rule)](rule, own, held) for own in sets_of(rule, held))


def cost_of(document, rows):
    """The exact cost of rows of (lecture, lecturer, room, slot), or None if they are no valid schedule."""
    rows = [tuple(row) for row in rows]
    named = {row[0] for row in rows}
    lectures = document["lectures"]
    held = [option for lecture in lectures for option in options(document, lecture) if option.row in rows]
    dropped = [lecture for lecture in lectures if lecture["id"] not in named]
    if not len(rows) == len(named) == len(held) or any("drop_cost" not in lecture for lecture in dropped):
        return None
    capacity = capacities(document)
    if any(count > capacity[use] for use, count in Counter(u for one in held for u in one.uses).items()):
        return None
    total = sum((option.cost for option in held), Fraction(0))
    total += sum(Fraction(lecture["drop_cost"]) for lecture in dropped)
    for rule in document.get("rules", []):
        if count := breaches(rule, held):
            if "weight" not in rule:
                return None
            total += count * Fraction(rule["weight"])
    return total
