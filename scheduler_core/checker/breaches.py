"""How often one set of lectures breaks each named rule. One function for each, listed in `CHECKS`."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import datetime, time
from itertools import pairwise

from scheduler_core.checker import sessions
from scheduler_core.checker.finding import MOST_EXAMPLES, Breaches, examples
from scheduler_core.checker.held import Held, ids
from scheduler_core.checker.naming import Subject
from scheduler_core.checker.timetable import Timetable
from scheduler_core.model.clock import daily_hours
from scheduler_core.model.entities import Rule
from scheduler_core.wording import counted, listed


def _apart(rule: Rule, members: list[Held], timetable: Timetable, subject: Subject) -> Breaches | None:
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
    how = (
        "overlap" if other.first < one.stop else f"are less than {counted(rule.minutes or 0, 'minute')} apart"
    )
    fact = f"{subject.titles([one, other])} {how}"
    if number > 1:
        fact += f", one of {number:,} such pairs"
    if rule.per:
        at_once = Counter(slot for row in culprits for slot in row.slots)
        number = sum(count * (count - 1) // 2 for count in at_once.values())
    return Breaches(number, ids(culprits), subject.within(fact))


def _alone(rule: Rule, members: list[Held], timetable: Timetable, subject: Subject) -> Breaches | None:
    culprits = [row for row in members if timetable.count_beside(row)]
    if not culprits:
        return None
    fact = f"{subject.title(culprits[0])} runs beside {subject.titles(timetable.beside(culprits[0]))}"
    if len(culprits) > 1:
        fact += f", and {counted(len(culprits) - 1, 'more is', 'more are')} not alone either"
    return Breaches(sum(map(timetable.count_beside, culprits)), ids(culprits), fact)


def _order(rule: Rule, members: list[Held], timetable: Timetable, subject: Subject) -> Breaches | None:
    wrong = [(one, other) for one, other in pairwise(members) if other.first < one.stop]
    return _of_pairs(wrong, [_too_early(one, other, subject) for one, other in wrong])


def _too_early(one: Held, other: Held, subject: Subject) -> str:
    earlier, later = subject.title(one), subject.title(other)
    return f"{later} comes before {earlier}" if other.stop <= one.first else f"{later} overlaps {earlier}"


def _in_a_row(rule: Rule, members: list[Held], timetable: Timetable, subject: Subject) -> Breaches | None:
    faults = [
        (pair, fact) for pair in pairwise(members) if (fact := _why_not_next(*pair, timetable, subject))
    ]
    return _of_pairs([pair for pair, _ in faults], [fact for _, fact in faults])


def _why_not_next(one: Held, other: Held, timetable: Timetable, subject: Subject) -> str | None:
    earlier, later = subject.title(one), subject.title(other)
    if one.room.id != other.room.id:
        return f"{earlier} and {later} are in different rooms"
    if other.first < one.stop:
        return _too_early(one, other, subject)
    if not timetable.timeline.in_one_block(one.first, other.stop):
        return f"{earlier} and {later} have a break between them"
    following = timetable.next_in_room(one)
    if following.first < other.first:
        return f"{subject.title(following)} comes between {earlier} and {later}"
    return None


def _same_start(rule: Rule, members: list[Held], timetable: Timetable, subject: Subject) -> Breaches | None:
    starts = len({row.first for row in members})
    if starts == 1:
        return None
    return Breaches(starts - 1, ids(members), f"{subject.does('has', 'have')} {starts:,} different starts")


def _same_room(rule: Rule, members: list[Held], timetable: Timetable, subject: Subject) -> Breaches | None:
    if rule.per:
        return sessions.rooms_a_block(members, timetable, subject)
    rooms = list(dict.fromkeys(row.room.id for row in members))
    if len(rooms) == 1:
        return None
    message = f"{subject.does('uses', 'use')} {len(rooms):,} rooms: {listed(rooms)}"
    return Breaches(len(rooms) - 1, ids(members), message)


def _max_days(rule: Rule, members: list[Held], timetable: Timetable, subject: Subject) -> Breaches | None:
    days, limit = len(timetable.by_day(members)), rule.limit or 0
    if days <= limit:
        return None
    return Breaches(days - limit, ids(members), f"{_days_used(days, subject)} instead of at most {limit:,}")


def _min_days(rule: Rule, members: list[Held], timetable: Timetable, subject: Subject) -> Breaches | None:
    days, limit = len(timetable.by_day(members)), rule.limit or 0
    if days >= limit:
        return None
    return Breaches(limit - days, ids(members), f"{_days_used(days, subject)} instead of at least {limit:,}")


def _max_per_day(rule: Rule, members: list[Held], timetable: Timetable, subject: Subject) -> Breaches | None:
    limit = rule.limit or 0
    full = [rows for rows in timetable.by_day(members).values() if len(rows) > limit]
    if not full:
        return None
    culprits = [row for rows in full for row in rows]
    counts = [f"{counted(len(rows), 'lecture')} on {subject.names.day(rows[0])}" for rows in full]
    message = f"{subject.does('has', 'have')} {listed(counts, MOST_EXAMPLES)} instead of at most {limit:,}"
    return Breaches(len(culprits) - limit * len(full), ids(culprits), message)


def _no_gaps(rule: Rule, members: list[Held], timetable: Timetable, subject: Subject) -> Breaches | None:
    idle = 0
    borders: list[Held] = []
    for rows in timetable.by_day(members).values():
        rows.sort(key=lambda row: row.first)
        last, taken_until = rows[0], rows[0].first
        for row in rows:
            if row.first > taken_until:
                idle += row.first - taken_until
                borders += (last, row)
            cleared = timetable.first_slot_after(row, timetable.changeover(row))
            if cleared > taken_until:
                last, taken_until = row, cleared
    if not idle:
        return None
    where = listed([subject.title(row) for row in borders[::2]], 4)
    message = f"{subject.does('has', 'have')} {counted(idle, 'idle slot')}, after {where}"
    return Breaches(idle, _once_each(borders), message)


def _no_isolated(rule: Rule, members: list[Held], timetable: Timetable, subject: Subject) -> Breaches | None:
    isolated = []
    for rows in timetable.by_day(members).values():
        firsts = {row.first for row in rows}
        stops = {row.stop for row in rows}
        isolated += [row for row in rows if row.first not in stops and row.stop not in firsts]
    if not isolated:
        return None
    fact = f"{subject.titles(isolated)} {'has' if len(isolated) == 1 else 'have'} no neighbouring lecture"
    return Breaches(len(isolated), ids(isolated), subject.within(fact))


def _decent_hours(rule: Rule, members: list[Held], timetable: Timetable, subject: Subject) -> Breaches | None:
    begin, length = daily_hours(rule.hours or "")
    culprits, facts = [], []
    for row in members:
        start = timetable.timeline.in_zone(timetable.timeline.starts[row.first], rule.timezone)
        end = timetable.timeline.in_zone(timetable.end(row), rule.timezone)
        opening = datetime.combine((start - begin).date(), time()) + begin
        if start + timetable.duration(row) > opening + length:
            culprits.append(row)
            facts.append(f"{subject.title(row)} is at {start:%H:%M}–{end:%H:%M} in {rule.timezone}")
    return Breaches(len(culprits), ids(culprits), subject.within(examples(facts))) if culprits else None


CHECKS: dict[str, Callable[[Rule, list[Held], Timetable, Subject], Breaches | None]] = {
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
    "one_track": sessions.one_track,
    "avoid": sessions.avoid,
    "consecutive": sessions.consecutive,
    "tracks_apart": sessions.tracks_apart,
    "position": sessions.position,
    "decent_hours": _decent_hours,
}
"""Each takes a rule and one of its sets, which is never empty, and returns None if the set keeps the rule."""


def _of_pairs(pairs: list[tuple[Held, Held]], facts: list[str]) -> Breaches | None:
    if not pairs:
        return None
    return Breaches(len(pairs), _once_each(row for pair in pairs for row in pair), examples(facts))


def _once_each(rows: Iterable[Held]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(ids(rows)))


def _days_used(days: int, subject: Subject) -> str:
    return f"{subject.does('takes', 'take')} {counted(days, 'day')}"
