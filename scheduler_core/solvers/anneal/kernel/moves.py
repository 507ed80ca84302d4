"""The moves that annealing tries. Each fills in `State.move`, and says whether it came to anything."""

from scheduler_core.solvers.anneal.kernel.state import CLOSED, MAX_MOVED, NONE, State, chance, random_below
from scheduler_core.solvers.anneal.kernel.terms import FIRST, LAST, end_of
from scheduler_core.solvers.anneal.kernel.trials import LANE, LECTURE, PAIR, START, add, held_until, stays
from scheduler_core.solvers.anneal.kernel.vacancies import (
    find_vacancy,
    free_lane,
    in_lane,
    may_start,
    may_use,
    random_lane,
    random_member,
    random_pair,
    random_start,
    random_term,
)

_LONGEST_CHAIN = 8
_LONGEST_ROOM_CHAIN = 24
_MAX_DISPLACED = 3


def likely_start(s: State, k: int) -> int:
    """Any start, or one just before or after another lecture of one of its sets. It may not be allowed."""
    term = random_term(s, k) if chance(s, 50) else NONE
    other = k if term == NONE else random_member(s, term)
    theirs = s.start[other]
    if other == k or theirs == NONE:
        return random_start(s, k)
    side = random_below(s, 16)
    if side == 0:
        return theirs
    return s.cleared[s.shape[other], theirs] if side & 1 else 2 * theirs - s.cleared[s.shape[k], theirs]


def likely_lane(s: State, k: int) -> int:
    """Any lane, or that of another lecture with which it should share a room."""
    term = s.room_term[k]
    lane = s.lane[random_member(s, term)] if term != NONE and chance(s, 50) else NONE
    return random_lane(s, k) if lane == NONE or lane == s.lane[k] else lane


def change_time(s: State, k: int) -> bool:
    """A Kempe chain: whatever is in the way moves as far in the other direction, and so on."""
    start = random_start(s, k) if s.relaxed else likely_start(s, k)
    if start == s.start[k] or not may_start(s, k, start):
        return False
    add(s, k, s.pair[k], start, s.lane[k])
    return _close_chain(s, _LONGEST_CHAIN, chance(s, 5 if s.relaxed else 30))


def change_set_time(s: State, k: int) -> bool:
    """The same for all that one of its sets has on its day."""
    term, shift = random_term(s, k), random_start(s, k) - s.start[k]
    if term == NONE or not shift or s.term[term, LAST] - s.term[term, FIRST] > 8 * _LONGEST_CHAIN:
        return False
    for entry in range(s.term[term, FIRST], s.term[term, LAST]):
        other = s.members[entry]
        if s.start[other] != NONE and s.day[s.start[other]] == s.day[s.start[k]]:
            if not may_start(s, other, s.start[other] + shift):
                return False
            add(s, other, s.pair[other], s.start[other] + shift, s.lane[other])
    return _close_chain(s, 2 * s.size + _LONGEST_CHAIN, chance(s, 50))


def swap(s: State, k: int) -> bool:
    """Go to another lane, now or at another time, and change places with what is there."""
    start, lane = s.start[k] if chance(s, 50) else likely_start(s, k), likely_lane(s, k)
    if not may_start(s, k, start) or (start == s.start[k] and lane == s.lane[k]):
        return False
    add(s, k, s.pair[k], start, lane)
    return _close_chain(s, _LONGEST_CHAIN // 2, True)


def _close_chain(s: State, longest: int, keep_lanes: bool) -> bool:
    """With `keep_lanes`, those in a wanted lane join the chain. Else a lecture takes what lane is free."""
    n = 0
    while n < s.size:
        k, pair, start, lane = s.move[n, LECTURE], s.move[n, PAIR], s.move[n, START], s.move[n, LANE]
        back = s.start[k] - start
        for entry in range(s.first_crew[pair], s.first_crew[pair + 1]):
            for slot in range(start, s.end[s.shape[k], start]):
                other = s.attending[s.crew[entry], slot]
                if other == CLOSED or (stays(s, other) and not _pull(s, other, back, s.lane[other], longest)):
                    return False
        if keep_lanes:
            if not may_use(s, k, start, lane):
                return False
            for slot in range(start, held_until(s, k, start, lane)):
                other = s.occupant[lane, slot]
                if stays(s, other) and not _pull(s, other, back, s.lane[k], longest):
                    return False
        n += 1
    return keep_lanes or _settle_lanes(s)


def _pull(s: State, k: int, shift: int, lane: int, longest: int) -> bool:
    if s.size == 1 and s.kin[k] == s.kin[s.move[0, LECTURE]]:  # the two would only change names
        return False
    start = s.start[k] + shift
    return s.size < longest and may_start(s, k, start) and add(s, k, s.pair[k], start, lane)


def _settle_lanes(s: State) -> bool:
    """First all that can have the lane that they ask for, then the others."""
    for n in range(s.size):
        if in_lane(s, s.move[n, LECTURE], s.move[n, START], s.move[n, LANE]) != NONE:
            s.move[n, LANE] = NONE
    for n in range(s.size):
        if s.move[n, LANE] == NONE:
            s.move[n, LANE] = free_lane(s, s.move[n, LECTURE], s.move[n, START], NONE)
            if s.move[n, LANE] == NONE:
                return False
    return True


def change_set_room(s: State, k: int) -> bool:
    """Two lanes exchange a chain of lectures, such that sets which should share a room move whole."""
    here, there = s.lane[k], likely_lane(s, k)
    if here == there or s.room_term[k] == NONE:
        return False
    add(s, k, s.pair[k], s.start[k], there)
    whole_sets, n = chance(s, 50), 0
    set_size = s.term[s.room_term[k], LAST] - s.term[s.room_term[k], FIRST]
    longest = min(max(_LONGEST_ROOM_CHAIN, 5 * set_size // 2), MAX_MOVED - 1)  # two sets, if they are large
    while n < s.size:
        k, start, lane = s.move[n, LECTURE], s.move[n, START], s.move[n, LANE]
        if not may_use(s, k, start, lane) or s.size > longest:
            return False
        term = s.room_term[k]
        if term != NONE and (whole_sets or n == 0):
            for entry in range(s.term[term, FIRST], s.term[term, LAST]):
                other = s.members[entry]
                follows = s.lane[other] == s.lane[k] or (n == 0 and not whole_sets and s.lane[other] != lane)
                if follows and s.start[other] != NONE and stays(s, other):
                    add(s, other, s.pair[other], s.start[other], lane)
        for slot in range(start, held_until(s, k, start, lane)):
            other = s.occupant[lane, slot]
            if stays(s, other):
                add(s, other, s.pair[other], s.start[other], s.lane[k])
        n += 1
    return True


def displace(s: State, k: int) -> bool:
    """Take any place, with any lecturer. What is in the way finds a vacancy, or waits for one."""
    pair, start, lane = random_pair(s, k), likely_start(s, k), NONE
    if s.start[k] != NONE and pair != s.pair[k] and chance(s, 30):
        start = s.start[k]
    if len(s.counted) and s.home_pair[k] != NONE and chance(s, 50):
        pair, start, lane = s.home_pair[k], s.home_start[k], lane_of(s, k, s.home_room[k])
    if not may_start(s, k, start):
        return False
    add(s, k, pair, start, NONE)
    if not _clear_crew(s, k, pair, start):
        return False
    if lane == NONE and chance(s, 50):
        lane = free_lane(s, k, start, s.lane[k])
    if lane == NONE:
        lane = likely_lane(s, k)
    if not may_use(s, k, start, lane):
        return False
    s.move[0, LANE] = lane
    for slot in range(start, held_until(s, k, start, lane)):
        lift(s, s.occupant[lane, slot])
    for slot in range(start, s.end[s.shape[k], start]):
        if s.running[slot] >= s.parallel and s.size == 1:
            lift(s, s.occupant[random_below(s, len(s.lane_room)), slot])
    if s.size > 1 + _MAX_DISPLACED:
        return False
    for n in range(1, s.size):
        find_vacancy(s, n)
    return True


def lane_of(s: State, k: int, room: int) -> int:
    """One of the room's lanes, for a lecture that may use the room."""
    found, count = NONE, 0
    for entry in range(s.first_lane[k], s.first_lane[k + 1]):
        if s.lane_room[s.lanes[entry]] == room:
            count += 1
            if not random_below(s, count):
                found = s.lanes[entry]
    return found


def lift(s: State, k: int) -> None:
    """Add a lecture to the move without a place, unless it is none or is in the move already."""
    if stays(s, k):
        add(s, k, s.pair[k], NONE, NONE)


def _clear_crew(s: State, k: int, pair: int, start: int) -> bool:
    for entry in range(s.first_crew[pair], s.first_crew[pair + 1]):
        attendee = s.crew[entry]
        for slot in range(start, s.end[s.shape[k], start]):
            if s.attending[attendee, slot] == CLOSED:
                return False
            lift(s, s.attending[attendee, slot])
        if s.spare_load[attendee] <= 0:
            relieve(s, attendee)
    return s.size <= 1 + _MAX_DISPLACED


def relieve(s: State, attendee: int) -> None:
    """Lift one of a lecturer's lectures at random, unless the move takes one of them already."""
    chosen, count = NONE, 0
    for slot in range(s.slots):
        other = s.attending[attendee, slot]
        if other >= 0 and end_of(s, other) == slot + 1:
            if not stays(s, other):
                return
            count += 1
            if not random_below(s, count):
                chosen = other
    lift(s, chosen)
