"""Finds a first schedule: a waiting lecture goes where what it pushes out weighs least, and grows heavier.

Within a start, lectures are matched to lanes along augmenting paths, so that one is pushed out for a
room only when no reshuffle helps. Musts that this does not look at are left to annealing.
"""

from scheduler_core.solvers.anneal.kernel.moves import lift, relieve
from scheduler_core.solvers.anneal.kernel.state import CLOSED, MAX_MOVED, NONE, State, random_below
from scheduler_core.solvers.anneal.kernel.terms import (
    APART,
    BY_DAY,
    EACH,
    FIRST,
    HARD,
    IN_A_ROW,
    KIND,
    LAST,
    MUST_BE_ALONE,
    OFFSET,
    ORDER,
    are_close,
    end_of,
    overlapping,
)
from scheduler_core.solvers.anneal.kernel.trials import (
    ALWAYS,
    LANE,
    LECTURE,
    START,
    add,
    attempt,
    begin,
    held_until,
    stays,
)
from scheduler_core.solvers.anneal.kernel.vacancies import may_use, random_pair, turned

_IMPOSSIBLE = 1 << 60
_MAX_PAIRS_TRIED = 3
_TABU_STEPS = 10


def eject(s: State, steps: int) -> None:
    for _ in range(steps):
        if not s.missing:
            return
        s.step += 1
        _place(s, s.waiting[random_below(s, s.missing)])


def _place(s: State, k: int) -> None:
    first, count = s.first_start[k], s.first_start[k + 1] - s.first_start[k]
    lightest, best_pair, best_start = _IMPOSSIBLE, NONE, NONE
    for _ in range(min(s.first_pair[k + 1] - s.first_pair[k], _MAX_PAIRS_TRIED)):
        pair, turn = random_pair(s, k), random_below(s, count)
        for option in range(count):
            start = s.starts[first + turned(option, turn, count)]
            if lightest and s.barred[k, start] < s.step:
                weight = _make_way(s, k, pair, start, lightest)
                if weight < lightest:
                    lightest, best_pair, best_start = weight, pair, start
    if best_start == NONE or _make_way(s, k, best_pair, best_start, _IMPOSSIBLE) == _IMPOSSIBLE:
        return
    s.weight[k] += s.size > 1
    for n in range(1, s.size):
        other = s.move[n, LECTURE]
        if s.move[n, START] == NONE:
            s.barred[other, s.start[other]] = s.step + 1 + random_below(s, _TABU_STEPS)
    attempt(s, ALWAYS)


def _make_way(s: State, k: int, pair: int, start: int, limit: int) -> int:
    """Make up the move and return twice the weight pushed out, plus 1 if it wastes time or a session."""
    begin(s)
    add(s, k, pair, start, NONE)
    end, weight, weighed = s.end[s.shape[k], start], 0, 1
    for entry in range(s.first_crew[pair], s.first_crew[pair + 1]):
        attendee = s.crew[entry]
        for slot in range(start, end):
            if s.attending[attendee, slot] == CLOSED:
                return _IMPOSSIBLE
            lift(s, s.attending[attendee, slot])
        if s.spare_load[attendee] <= 0:
            relieve(s, attendee)
        if s.size > weighed:
            weight, weighed = weight + _weight_from(s, weighed), s.size
            if weight >= limit:
                return _IMPOSSIBLE
    _lift_for_musts(s, k, start)
    if weight + _weight_from(s, weighed) >= limit or not _match(s, k, start):
        return _IMPOSSIBLE
    for slot in range(start, end):
        if s.running[slot] >= s.parallel:
            _thin_out(s, slot)
    sliver = end - start > 1 and start > 0 and s.block[start - 1] == s.block[start]
    sliver = sliver and s.occupant[s.move[0, LANE], start - 1] == NONE
    wasteful = sliver or _opens_a_session(s, k, start, s.move[0, LANE])
    return _IMPOSSIBLE if s.size == MAX_MOVED else _weight_from(s, 1) + wasteful


def _weight_from(s: State, first: int) -> int:
    weight = 0
    for n in range(first, s.size):
        if s.move[n, START] == NONE:
            weight += 2 * s.weight[s.move[n, LECTURE]]
    return weight


def _lift_for_musts(s: State, k: int, start: int) -> None:
    end = s.end[s.shape[k], start]
    for entry in range(s.first_term[k], s.first_term[k + 1]):
        if s.term[s.terms[entry], HARD]:
            _lift_members(s, s.terms[entry], k, start)
    if s.overlaps != NONE and (s.solo[k] or overlapping(s, MUST_BE_ALONE, k, start)):
        for lane in range(len(s.lane_room)):
            for slot in range(start, end):
                other = s.occupant[lane, slot]
                if other != NONE and slot < end_of(s, other) and (s.solo[k] or s.solo[other]):
                    lift(s, other)


def _lift_members(s: State, term: int, k: int, start: int) -> None:
    kind, listed_earlier = s.term[term, KIND], True
    day_is_full = kind == BY_DAY and s.memory[s.term[term, OFFSET] + 1 + s.day[start]] >= s.term[term, EACH]
    for entry in range(s.term[term, FIRST], s.term[term, LAST]):
        other = s.members[entry]
        listed_earlier &= other != k
        if s.start[other] == NONE:
            continue
        if ORDER <= kind <= IN_A_ROW:
            if end_of(s, other) > start if listed_earlier else s.start[other] < s.end[s.shape[k], start]:
                lift(s, other)
        elif kind == APART and are_close(s, term, k, start, other):
            lift(s, other)
        elif day_is_full and s.day[s.start[other]] == s.day[start]:
            lift(s, other)
            return


def _thin_out(s: State, slot: int) -> None:
    """Lift the lightest lecture of a slot that is full, unless one is leaving already."""
    lightest = NONE
    for n in range(1, s.size):
        other = s.move[n, LECTURE]
        if s.move[n, START] == NONE and s.start[other] <= slot < end_of(s, other):
            return
    for lane in range(len(s.lane_room)):
        other = s.occupant[lane, slot]
        if (
            stays(s, other)
            and slot < end_of(s, other)
            and (lightest == NONE or s.weight[other] < s.weight[lightest])
        ):
            lightest = other
    lift(s, lightest)


def _match(s: State, k: int, start: int) -> bool:
    """Find a lane by breadth-first search. `lane_mover` would come into a lane from `lane_from`."""
    lightest, best, reached, explored, mover, origin = _IMPOSSIBLE, NONE, 0, 0, k, NONE
    while lightest:
        first, cheap = s.first_lane[mover], s.cheap_lanes[mover]
        turn = random_below(s, cheap)
        for option in range(s.first_lane[mover + 1] - first):
            lane = s.lanes[first + turned(option, turn, cheap)]
            if s.lane_seen[lane] == s.stamp or not may_use(s, mover, start, lane):
                continue
            s.lane_seen[lane], s.lane_mover[lane], s.lane_from[lane] = s.stamp, mover, origin
            weight = 2 * _weight_in(s, k, start, lane) + _opens_a_session(s, k, start, lane)
            if weight < lightest:
                lightest, best = weight, lane
                if not weight:
                    break
            other = s.occupant[lane, start]
            # With a baseline, a change of room is a move like any other. With sessions, it mixes tracks.
            if (
                other != NONE
                and s.start[other] == start
                and s.shape[other] == s.shape[k]
                and not len(s.counted)
                and not len(s.one_track)
            ):
                s.lane_queue[reached] = lane
                reached += stays(s, other)
        if explored == reached:
            break
        origin = s.lane_queue[explored]
        mover, explored = s.occupant[origin, start], explored + 1
    if best == NONE:
        return False
    for slot in range(start, held_until(s, k, start, best)):
        lift(s, s.occupant[best, slot])
    if _keeps_to_one_track(s, k, best):
        for slot in range(s.block_first[s.block[start]], s.block_first[s.block[start] + 1]):
            if _is_a_stranger(s, k, s.occupant[best, slot]):
                lift(s, s.occupant[best, slot])
    while s.lane_mover[best] != k:
        mover = s.lane_mover[best]
        add(s, mover, s.pair[mover], start, best)
        best = s.lane_from[best]
    s.move[0, LANE] = best
    return True


def _weight_in(s: State, k: int, start: int, lane: int) -> int:
    weight, previous, until = 0, NONE, held_until(s, k, start, lane)
    first, last = start, until
    if _keeps_to_one_track(s, k, lane):
        first, last = s.block_first[s.block[start]], max(until, s.block_first[s.block[start] + 1])
    for slot in range(first, last):
        other = s.occupant[lane, slot]
        if other != previous and stays(s, other) and (start <= slot < until or _is_a_stranger(s, k, other)):
            weight += s.weight[other]
            previous = other
    return weight


def _keeps_to_one_track(s: State, k: int, lane: int) -> bool:
    return len(s.one_track) > 0 and s.one_track[s.lane_room[lane]] != 0 and s.track[k] != NONE


def _is_a_stranger(s: State, k: int, other: int) -> bool:
    return other != NONE and s.track[other] != NONE and s.track[other] != s.track[k]


def _opens_a_session(s: State, k: int, start: int, lane: int) -> bool:
    if not _keeps_to_one_track(s, k, lane):
        return False
    for slot in range(s.block_first[s.block[start]], s.block_first[s.block[start] + 1]):
        if s.occupant[lane, slot] != NONE and s.track[s.occupant[lane, slot]] == s.track[k]:
            return False
    return True
