"""Looks for free lanes and free times while a move is being put together, and changes nothing."""

from scheduler_core.solvers.anneal.kernel.state import CLOSED, NONE, State, random_below
from scheduler_core.solvers.anneal.kernel.terms import FIRST, LAST, MUST_BE_ALONE, attends, overlapping
from scheduler_core.solvers.anneal.kernel.trials import (
    LANE,
    LECTURE,
    PAIR,
    START,
    held_until,
    price,
    stays,
    time_price,
)

_NO_PRICE = 1 << 62
_MAX_PAIRS_TRIED = 3
_MAX_STARTS_TRIED = 64
_MAX_VACANCIES_PRICED = 8


def random_start(s: State, k: int) -> int:
    return s.starts[s.first_start[k] + random_below(s, s.first_start[k + 1] - s.first_start[k])]


def random_pair(s: State, k: int) -> int:
    return s.first_pair[k] + random_below(s, s.first_pair[k + 1] - s.first_pair[k])


def random_lane(s: State, k: int) -> int:
    """Mostly one of the cheapest, and the less often the dearer."""
    count = s.first_lane[k + 1] - s.first_lane[k]
    among = max(s.cheap_lanes[k], 1 + random_below(s, 1 + random_below(s, count)))
    return s.lanes[s.first_lane[k] + random_below(s, among if random_below(s, 8) else count)]


def random_member(s: State, term: int) -> int:
    return s.members[s.term[term, FIRST] + random_below(s, s.term[term, LAST] - s.term[term, FIRST])]


def random_term(s: State, k: int) -> int:
    """One of the fixed sets that the lecture is in, or NONE."""
    count = s.first_term[k + 1] - s.first_term[k]
    return s.terms[s.first_term[k] + random_below(s, count)] if count else NONE


def may_start(s: State, k: int, start: int) -> bool:
    return 0 <= start < s.slots and s.may_start[k, start] != 0


def may_use(s: State, k: int, start: int, lane: int) -> bool:
    room = s.lane_room[lane]
    return s.fit[k, room] != NONE and s.end[s.shape[k], start] <= s.open_until[room, start]


def in_lane(s: State, k: int, start: int, lane: int) -> int:
    """A staying lecture in the way; CLOSED if the lane is barred or the move takes it; else NONE."""
    until = held_until(s, k, start, lane)
    for slot in range(start, until):
        if stays(s, s.occupant[lane, slot]):
            return s.occupant[lane, slot]
    if not may_use(s, k, start, lane):
        return CLOSED
    for n in range(s.size):
        other, theirs = s.move[n, LECTURE], s.move[n, START]
        if (
            s.move[n, LANE] == lane
            and other != k
            and theirs < until
            and start < held_until(s, other, theirs, lane)
        ):
            return CLOSED
    return NONE


def free_lane(s: State, k: int, start: int, wanted: int) -> int:
    """The wanted lane, or one that its set uses, or else the cheapest that is free. NONE if none is."""
    if wanted != NONE and in_lane(s, k, start, wanted) == NONE:
        return wanted
    term = s.room_term[k]
    if term != NONE:
        usual = s.lane[random_member(s, term)]
        if usual != NONE and usual != wanted and in_lane(s, k, start, usual) == NONE:
            return usual
    first, cheap = s.first_lane[k], s.cheap_lanes[k]
    turn = random_below(s, cheap)
    for n in range(s.first_lane[k + 1] - first):
        lane = s.lanes[first + turned(n, turn, cheap)]
        if in_lane(s, k, start, lane) == NONE:
            return lane
    return NONE


def turned(n: int, turn: int, count: int) -> int:
    """The first `count` numbers taken from `turn` on and round again; later ones as they are."""
    if n >= count:
        return n
    return n + turn - count if n + turn >= count else n + turn


def can_attend(s: State, k: int, pair: int, start: int) -> bool:
    """Whether the crew is free then, once the move is made, and nothing that must be alone is running."""
    for entry in range(s.first_crew[pair], s.first_crew[pair + 1]):
        for slot in range(start, s.end[s.shape[k], start]):
            other = s.attending[s.crew[entry], slot]
            if other == CLOSED or stays(s, other):
                return False
    for n in range(s.size):
        other = s.move[n, LECTURE]
        if other != k and _overlap(s, k, start, other, s.move[n, START]):
            for entry in range(s.first_crew[pair], s.first_crew[pair + 1]):
                if attends(s, s.move[n, PAIR], s.crew[entry]):
                    return False
    return s.overlaps == NONE or s.solo[k] != 0 or not _meets_solo(s, k, start)


def _meets_solo(s: State, k: int, start: int) -> bool:
    """Whether it would run beside one that must be alone. If such a one moves, it is first in the move."""
    first = s.move[0, LECTURE]
    if s.size and s.solo[first]:
        if _overlap(s, k, start, first, s.move[0, START]):
            return True
        if _overlap(s, k, start, first, s.start[first]):
            return False
    return overlapping(s, MUST_BE_ALONE, k, start) != 0


def _overlap(s: State, k: int, start: int, other: int, theirs: int) -> bool:
    return theirs != NONE and theirs < s.end[s.shape[k], start] and start < s.end[s.shape[other], theirs]


def _has_time(s: State, pair: int) -> bool:
    """Whether the pair's lecturer may take one more lecture, once the move is made."""
    lecturer = s.crew[s.first_crew[pair]]
    spare = s.spare_load[lecturer]
    if spare < s.size:
        for n in range(s.size):
            k = s.move[n, LECTURE]
            spare += s.start[k] != NONE and attends(s, s.pair[k], lecturer)
            spare -= s.move[n, START] != NONE and attends(s, s.move[n, PAIR], lecturer)
    return spare > 0


def find_vacancy(s: State, n: int) -> None:
    """Give entry n of the move, which has no place, the cheapest of some that are free, if there is one."""
    k = s.move[n, LECTURE]
    first, count = s.first_start[k], s.first_start[k + 1] - s.first_start[k]
    pairs = s.first_pair[k + 1] - s.first_pair[k]
    cheapest, best_pair, best_start, best_lane = _NO_PRICE, s.pair[k], NONE, NONE
    first_choice, found = random_below(s, pairs), 0
    for choice in range(min(pairs, _MAX_PAIRS_TRIED)):
        pair, turn = s.first_pair[k] + turned(choice, first_choice, pairs), random_below(s, count)
        for option in range(min(count, _MAX_STARTS_TRIED) if _has_time(s, pair) else 0):
            start = s.starts[first + turned(option, turn, count)]
            if time_price(s, k, pair, start) >= cheapest or not can_attend(s, k, pair, start):
                continue
            lane = free_lane(s, k, start, s.lane[k] if s.room_term[k] != NONE else NONE)
            if lane != NONE:
                cost = price(s, k, pair, start, s.lane_room[lane])
                if cost < cheapest:
                    cheapest, best_pair, best_start, best_lane = cost, pair, start, lane
                found += 1
                if found >= _MAX_VACANCIES_PRICED or not cheapest:
                    break
    s.move[n, PAIR], s.move[n, START], s.move[n, LANE] = best_pair, best_start, best_lane
