"""How often one set of lectures breaks each named rule. One function for each, listed in `CHECKS`."""

from bisect import bisect_left
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

from scheduler_core.checker.held import Held, ids
from scheduler_core.checker.timetable import Timetable
from scheduler_core.model.entities import Rule
from scheduler_core.wording import counted, listed

_MOST_EXAMPLES = 3


class Breaches(NamedTuple):
    """What is wrong with one set."""

    number: int
    lectures: tuple[str, ...]
    """Those of the set that are at fault."""
    fact: str
    """What happens instead, to follow the rule in words and "but"."""


def _apart(rule: Rule, members: list[Held], timetable: Timetable) -> Breaches | None:
    members = sorted(members, key=lambda row: row.first)
    firsts = [row.first for row in members]
    number, culprits, reach = 0, [], 0
    for n, row in enumerate(members):
        # The later ones that are too close to it are the next few, up to `clear`.
        clear = bisect_left(firsts, timetable.first_slot_after(row, rule.minutes or 0))
        number += clear - n - 1
        if clear > n + 1 or n < reach:
            culprits.append(row)
        reach = max(reach, clear)
    if not number:
        return None
    one, other = culprits[:2]
    how = "overlap" if other.first < one.stop else "are closer than that"
    fact = f"{one.lecture.id} and {other.lecture.id} {how}"
    if number > 1:
        fact += f" (one of {number:,} such pairs)"
    return Breaches(number, ids(culprits), fact)


def _alone(rule: Rule, members: list[Held], timetable: Timetable) -> Breaches | None:
    culprits = [row for row in members if timetable.count_beside(row)]
    if not culprits:
        return None
    fact = f"{culprits[0].lecture.id} runs beside {listed(timetable.beside(culprits[0]), 4)}"
    if len(culprits) > 1:
        fact += f", and {counted(len(culprits) - 1, 'more is', 'more are')} not alone either"
    return Breaches(sum(map(timetable.count_beside, culprits)), ids(culprits), fact)


def _order(rule: Rule, members: list[Held], timetable: Timetable) -> Breaches | None:
    wrong = [(one, other) for one, other in pairwise(members) if other.first < one.stop]
    facts = [f"{other.lecture.id} starts before {one.lecture.id} is over" for one, other in wrong]
    return _of_pairs(wrong, facts)


def _in_a_row(rule: Rule, members: list[Held], timetable: Timetable) -> Breaches | None:
    faults = [(pair, fact) for pair in pairwise(members) if (fact := _why_not_next(*pair, timetable))]
    return _of_pairs([pair for pair, _ in faults], [fact for _, fact in faults])


def _why_not_next(one: Held, other: Held, timetable: Timetable) -> str | None:
    earlier, later = ids((one, other))
    if one.room.id != other.room.id:
        return f"{earlier} is in room {one.room.id} and {later} in room {other.room.id}"
    if other.first < one.stop:
        return f"{later} starts before {earlier} is over"
    if not timetable.timeline.in_one_block(one.first, other.stop):
        return f"there is a break between {earlier} and {later}"
    following = timetable.next_in_room(one)
    if following.first < other.first:
        return f"{following.lecture.id} comes between {earlier} and {later}"
    return None


def _same_start(rule: Rule, members: list[Held], timetable: Timetable) -> Breaches | None:
    starts = list(dict.fromkeys(row.slots[0] for row in members))
    if len(starts) == 1:
        return None
    return Breaches(len(starts) - 1, ids(members), f"start at {len(starts):,} times ({listed(starts)})")


def _same_room(rule: Rule, members: list[Held], timetable: Timetable) -> Breaches | None:
    rooms = list(dict.fromkeys(row.room.id for row in members))
    if len(rooms) == 1:
        return None
    return Breaches(len(rooms) - 1, ids(members), f"use {len(rooms):,} rooms ({listed(rooms)})")


def _max_days(rule: Rule, members: list[Held], timetable: Timetable) -> Breaches | None:
    days = list(timetable.by_day(members))
    excess = len(days) - (rule.limit or 0)
    return Breaches(excess, ids(members), _days_used(days)) if excess > 0 else None


def _min_days(rule: Rule, members: list[Held], timetable: Timetable) -> Breaches | None:
    days = list(timetable.by_day(members))
    lacking = (rule.limit or 0) - len(days)
    return Breaches(lacking, ids(members), f"only {_days_used(days)}") if lacking > 0 else None


def _max_per_day(rule: Rule, members: list[Held], timetable: Timetable) -> Breaches | None:
    limit = rule.limit or 0
    full = {day: rows for day, rows in timetable.by_day(members).items() if len(rows) > limit}
    if not full:
        return None
    culprits = [row for rows in full.values() for row in rows]
    facts = [f"{day or 'one day'} has {len(rows):,}" for day, rows in full.items()]
    return Breaches(len(culprits) - limit * len(full), ids(culprits), listed(facts, _MOST_EXAMPLES + 1))


def _no_gaps(rule: Rule, members: list[Held], timetable: Timetable) -> Breaches | None:
    idle: list[int] = []
    borders: list[Held] = []
    for rows in timetable.by_day(members).values():
        rows.sort(key=lambda row: row.first)
        last, taken_until = rows[0], rows[0].first
        for row in rows:
            if row.first > taken_until:
                idle += range(taken_until, row.first)
                borders += (last, row)
            cleared = timetable.first_slot_after(row, timetable.changeover(row))
            if cleared > taken_until:
                last, taken_until = row, cleared
    if not idle:
        return None
    slots = [timetable.instance.slots[t].id for t in idle]
    fact = f"leave {counted(len(idle), 'slot')} idle ({listed(slots)})"
    return Breaches(len(idle), _once_each(borders), fact)


def _no_isolated(rule: Rule, members: list[Held], timetable: Timetable) -> Breaches | None:
    isolated = []
    for rows in timetable.by_day(members).values():
        firsts = {row.first for row in rows}
        stops = {row.stop for row in rows}
        isolated += [row for row in rows if row.first not in stops and row.stop not in firsts]
    if not isolated:
        return None
    names = ids(isolated)
    return Breaches(len(names), names, f"{listed(names)} {'has' if len(names) == 1 else 'have'} none")


CHECKS: dict[str, Callable[[Rule, list[Held], Timetable], Breaches | None]] = {
    "apart": _apart,
    "alone": _alone,
    "order": _order,
    "in_a_row": _in_a_row,
    "same_start": _same_start,
    "same_room": _same_room,
    "max_days": _max_days,
    "min_days": _min_days,
    "max_per_day": _max_per_day,
    "no_gaps": _no_gaps,
    "no_isolated": _no_isolated,
}
"""Each takes a rule and one of its sets, which is never empty, and returns None if the set keeps the rule."""


def _of_pairs(pairs: list[tuple[Held, Held]], facts: list[str]) -> Breaches | None:
    if not pairs:
        return None
    fact = "; ".join(facts[:_MOST_EXAMPLES])
    if len(facts) > _MOST_EXAMPLES:
        fact += f"; and {len(facts) - _MOST_EXAMPLES:,} more like these"
    return Breaches(len(pairs), _once_each(row for pair in pairs for row in pair), fact)


def _once_each(rows: Iterable[Held]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(ids(rows)))


def _days_used(days: list[str]) -> str:
    named = f" ({listed(days)})" if all(days) else ""
    return f"{counted(len(days), 'day is', 'days are')} used{named}"
