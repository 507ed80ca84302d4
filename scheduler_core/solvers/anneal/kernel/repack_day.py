"""Moves that lay out a room's day afresh. Long lectures seldom fit into each other's places."""

from scheduler_core.solvers.anneal.kernel.moves import lift, likely_lane, likely_start
from scheduler_core.solvers.anneal.kernel.recounts import insert_by_start
from scheduler_core.solvers.anneal.kernel.state import MAX_MOVED, NONE, State, chance, random_below
from scheduler_core.solvers.anneal.kernel.terms import FIRST, LAST
from scheduler_core.solvers.anneal.kernel.trials import LANE, LECTURE, START, add, held_until, stays
from scheduler_core.solvers.anneal.kernel.vacancies import (
    can_attend,
    find_vacancy,
    in_lane,
    may_start,
    may_use,
    random_start,
    random_term,
)

_MAX_LEFT_OVER = 2


def insert(s: State, k: int) -> bool:
    """Go between two lectures of a lane's day, which make room by closing up."""
    if s.solo[k]:
        return _insert_solo(s, k)
    start = likely_start(s, k)
    lane = s.lane[k] if s.lane[k] != NONE and chance(s, 40) else likely_lane(s, k)
    if not may_start(s, k, start):
        return False
    day = s.day[start]
    s.moving[k] = s.stamp
    earliest = s.day_first[day] if chance(s, 50) else start
    _lift_day(s, lane, day, earliest, start)
    if not add(s, k, s.pair[k], NONE, NONE):
        return False
    _lift_day(s, lane, day, start, s.slots)
    return _pack(s, 0, s.size, lane, day, s.day_first[day]) <= _MAX_LEFT_OVER and _place_left_over(s)


def _insert_solo(s: State, k: int) -> bool:
    """One that must be alone goes to an edge of a block, where it wastes least, and every lane makes room."""
    start = random_start(s, k)
    step = -1 if chance(s, 50) else 1
    while may_start(s, k, start + step) and s.block[start + step] == s.block[start]:
        start += step
    lane = s.lane[k] if s.lane[k] != NONE and chance(s, 80) else likely_lane(s, k)
    if start == s.start[k] or not may_use(s, k, start, lane):
        return False
    add(s, k, s.pair[k], start, lane)
    day, left_over = s.day[start], 0
    for other in range(len(s.lane_room)):
        if in_lane(s, k, start, other) >= 0:
            first = s.size
            _lift_day(s, other, day, 0, s.slots)
            left_over += _pack(s, first, s.size, other, day, s.day_first[day])
            if left_over > _MAX_LEFT_OVER:
                return False
    return _place_left_over(s)


def exchange_days(s: State, k: int) -> bool:
    """Its lane's day, or one of its sets, goes to another lane's day. What was there comes here."""
    here, today = s.lane[k], s.day[s.start[k]]
    there = here if chance(s, 20) else likely_lane(s, k)
    day = today if chance(s, 20) else s.day[random_start(s, k)]
    term = random_term(s, k) if chance(s, 60) else NONE
    if s.solo[k] or (term == NONE and here == there and today == day):
        return False
    if term == NONE:
        _lift_day(s, here, today, 0, s.slots)
    elif not _lift_set(s, term):
        return False
    going = s.size
    _lift_day(s, there, day, 0, s.slots)
    left_over = _pack(s, 0, going, there, day, s.day_first[day])
    if left_over > _MAX_LEFT_OVER:
        return False
    if term != NONE and chance(s, 50):  # as much as still fits stays
        _pack(s, going, s.size, there, day, s.day_first[day])
    left_over += _pack(s, going, s.size, here, today, s.day_first[today])
    return left_over <= _MAX_LEFT_OVER and _place_left_over(s)


def _lift_day(s: State, lane: int, day: int, earliest: int, latest: int) -> None:
    """In time order, those that start in this range. What must be alone stays, since it binds all lanes."""
    for slot in range(max(s.day_first[day], earliest), min(s.day_last[day] + 1, latest)):
        k = s.occupant[lane, slot]
        if k != NONE and s.start[k] == slot and not s.solo[k]:
            lift(s, k)


def _lift_set(s: State, term: int) -> bool:
    if s.term[term, LAST] - s.term[term, FIRST] > MAX_MOVED // 4:
        return False
    size = 0
    for entry in range(s.term[term, FIRST], s.term[term, LAST]):
        k = s.members[entry]
        if s.start[k] != NONE and not s.solo[k] and stays(s, k):
            size = insert_by_start(s, k, 0, size)
    if size > 1 and chance(s, 30):  # the order that they have may not be the one that fits
        one, other = random_below(s, size), random_below(s, size)
        s.scratch[one], s.scratch[other] = s.scratch[other], s.scratch[one]
    for n in range(size):
        lift(s, s.scratch[n])
    return size > 0


def _pack(s: State, first: int, last: int, lane: int, day: int, earliest: int) -> int:
    """Give each of these entries its first start after the one before. Returns how many found none."""
    left_over = 0
    for n in range(first, last):
        if s.move[n, START] != NONE:
            continue
        k = s.move[n, LECTURE]
        start = _first_fit(s, k, lane, earliest, s.day_last[day])
        if start != NONE:
            earliest = held_until(s, k, start, lane)
        else:
            start = _first_fit(s, k, lane, s.day_first[day], min(earliest - 1, s.day_last[day]))
        if start == NONE:
            left_over += 1
        else:
            s.move[n, START], s.move[n, LANE] = start, lane
    return left_over


def _first_fit(s: State, k: int, lane: int, earliest: int, latest: int) -> int:
    if s.fit[k, s.lane_room[lane]] != NONE:
        for start in range(earliest, latest + 1):
            if (
                s.may_start[k, start]
                and in_lane(s, k, start, lane) == NONE
                and can_attend(s, k, s.pair[k], start)
            ):
                return start
    return NONE


def _place_left_over(s: State) -> bool:
    for n in range(s.size):
        if s.move[n, START] == NONE:
            find_vacancy(s, n)
    return True
