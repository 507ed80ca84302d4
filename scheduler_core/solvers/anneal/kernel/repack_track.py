"""Lifts whole tracks with their sessions, and pours them back once a move has changed the sessions.

A track's entries lie together in `State.move`, in the order of their places.
"""

from scheduler_core.solvers.anneal.kernel.recounts import sort_by_place
from scheduler_core.solvers.anneal.kernel.state import CLOSED, MAX_MOVED, NONE, State, chance, random_below
from scheduler_core.solvers.anneal.kernel.trials import LANE, LECTURE, PAIR, START, add, held_until, stays
from scheduler_core.solvers.anneal.kernel.vacancies import may_use, random_lane

# The columns of `State.session`. A session's track is NONE once it is given up.
TRACK, SESSION_LANE, BLOCK, CHANGED, FREE_FROM = range(5)
_FREE_SESSIONS_TRIED = 6


def lift_track(s: State, track: int, newcomer: int) -> bool:
    """Its lectures that have a place, and the newcomer. False if the move would be too large."""
    if s.track_lifted[track] == s.stamp:
        return True
    first, last = s.first_of_track[track], s.first_of_track[track + 1]
    if s.size + last - first > MAX_MOVED:
        return False
    s.track_lifted[track] = s.stamp
    sort_by_place(s, first, last)
    session = NONE
    for entry in range(first, last):
        k = s.members[entry]
        if s.start[k] != NONE and not s.solo[k]:
            block = s.block[s.start[k]]
            if session == NONE or not is_at(s, session, s.lane[k], block):
                session = open_session(s, track, s.lane[k], block)
                s.session[session, CHANGED] = 0
            s.meant_for[s.size] = session
            add(s, k, s.pair[k], NONE, NONE)
        elif k == newcomer:
            s.meant_for[s.size] = NONE
            add(s, k, s.pair[k], NONE, NONE)
    return True


def open_session(s: State, track: int, lane: int, block: int) -> int:
    session = s.sessions
    s.sessions += 1
    s.session[session, TRACK] = track
    relocate(s, session, lane, block)
    return session


def relocate(s: State, session: int, lane: int, block: int) -> None:
    s.session[session, SESSION_LANE], s.session[session, BLOCK] = lane, block
    s.session[session, FREE_FROM], s.session[session, CHANGED] = s.block_first[block], 1


def is_at(s: State, session: int, lane: int, block: int) -> bool:
    return s.session[session, SESSION_LANE] == lane and s.session[session, BLOCK] == block


def session_at(s: State, lane: int, block: int) -> int:
    """Of the sessions of the lifted tracks; or NONE."""
    for session in range(s.sessions):
        if is_at(s, session, lane, block) and s.session[session, TRACK] != NONE:
            return session
    return NONE


def track_at(s: State, lane: int, block: int) -> int:
    """A track that is there and is not lifted; or NONE."""
    for slot in range(s.block_first[block], s.block_first[block + 1]):
        k = s.occupant[lane, slot]
        if stays(s, k) and s.track[k] != NONE and not s.solo[k]:
            return s.track[k]
    return NONE


def is_vacant(s: State, lane: int, block: int) -> bool:
    if not 0 <= block < len(s.block_first) - 1:
        return False
    return track_at(s, lane, block) == NONE and session_at(s, lane, block) == NONE


def exchange_entries(s: State, one: int, other: int) -> None:
    """Two lifted lectures take each other's turn and session."""
    s.move[one, LECTURE], s.move[other, LECTURE] = s.move[other, LECTURE], s.move[one, LECTURE]
    s.move[one, PAIR], s.move[other, PAIR] = s.move[other, PAIR], s.move[one, PAIR]


def pour(s: State, tightly: bool) -> bool:
    """Give every entry a place, and keep only those that change. False if that fails or changes nothing.

    With `tightly`, the first track fills its sessions one after another.
    """
    first = 0
    while first < s.size:
        track, last, numbered = s.track[s.move[first, LECTURE]], first, False
        while last < s.size and s.track[s.move[last, LECTURE]] == track:
            numbered |= s.position[s.move[last, LECTURE]] > 0
            last += 1
        if numbered:
            _sort_by_session(s, first, last)
            _take_positions(s, first, last)
        if numbered or tightly:
            _fill_in_turn(s, track, first, last, tightly)
        else:
            for n in range(first, last):
                if s.meant_for[n] != NONE:
                    _put(s, n, s.meant_for[n])
        for n in range(first, last):
            if s.move[n, START] == NONE and not _put_anywhere(s, n, track):
                return False
        first, tightly = last, False
    return _keep_changes(s)


def _rank(s: State, session: int) -> int:
    """Sessions go by block and lane."""
    if session == NONE:
        return len(s.block_first) * len(s.lane_room)
    return s.session[session, BLOCK] * len(s.lane_room) + s.session[session, SESSION_LANE]


def _sort_by_session(s: State, first: int, last: int) -> None:
    for entry in range(first + 1, last):
        n = entry
        while n > first and _rank(s, s.meant_for[n - 1]) > _rank(s, s.meant_for[n]):
            exchange_entries(s, n - 1, n)
            s.meant_for[n - 1], s.meant_for[n] = s.meant_for[n], s.meant_for[n - 1]
            n -= 1


def _take_positions(s: State, first: int, last: int) -> None:
    """Each lecture that has a position changes turns with the one that is there."""
    for n in range(first, last):
        while True:
            wanted = first + s.position[s.move[n, LECTURE]] - 1
            if not first <= wanted < last or s.position[s.move[wanted, LECTURE]] == wanted - first + 1:
                break
            exchange_entries(s, n, wanted)


def _next_session(s: State, track: int, after: int) -> int:
    """The track's first session beyond a rank; or NONE."""
    found = NONE
    for session in range(s.sessions):
        if s.session[session, TRACK] == track and after < _rank(s, session) < _rank(s, found):
            found = session
    return found


def _fill_in_turn(s: State, track: int, first: int, last: int, tightly: bool) -> None:
    """A lecture goes no earlier than the one before it, nor, unless `tightly`, than it is meant to."""
    session = _next_session(s, track, NONE)
    for n in range(first, last):
        meant = s.meant_for[n]
        if not tightly and meant != NONE and _rank(s, meant) > _rank(s, session):
            session = meant
        while session != NONE:
            s.session[session, CHANGED] |= tightly or session != meant
            if _put(s, n, session):
                break
            lane, block = s.session[session, SESSION_LANE], s.session[session, BLOCK]
            session = _next_session(s, track, _rank(s, session))
            if session == NONE and is_vacant(s, lane, block + 1) and s.sessions < len(s.session):
                session = open_session(s, track, lane, block + 1)


def _put(s: State, n: int, session: int) -> bool:
    """At the first start that is free. In a session that has not changed, where it was."""
    k, lane, block = s.move[n, LECTURE], s.session[session, SESSION_LANE], s.session[session, BLOCK]
    start = s.session[session, FREE_FROM]
    was_here = s.lane[k] == lane and start <= s.start[k] < s.block_first[block + 1]
    if was_here and not s.session[session, CHANGED]:
        start = s.start[k]
    else:
        while start < s.block_first[block + 1] and not _fits(s, k, s.move[n, PAIR], start, lane):
            start += 1
        if start >= s.block_first[block + 1]:
            return False
    s.move[n, START], s.move[n, LANE] = start, lane
    s.session[session, FREE_FROM] = held_until(s, k, start, lane)
    return True


def _fits(s: State, k: int, pair: int, start: int, lane: int) -> bool:
    """Beside the lectures that stay. Clashes within the move are found when it is tried."""
    if not (s.may_start[k, start] and may_use(s, k, start, lane)):
        return False
    for slot in range(start, held_until(s, k, start, lane)):
        if stays(s, s.occupant[lane, slot]):
            return False
    for entry in range(s.first_crew[pair], s.first_crew[pair + 1]):
        for slot in range(start, s.end[s.shape[k], start]):
            other = s.attending[s.crew[entry], slot]
            if other == CLOSED or stays(s, other):
                return False
    return True


def _put_anywhere(s: State, n: int, track: int) -> bool:
    """In one of the track's sessions, or in a new one: next to those if it can be."""
    turn, count = random_below(s, s.sessions), s.sessions
    for option in range(count):
        session = (option + turn) % count
        if s.session[session, TRACK] == track and _put(s, n, session):
            return True
    step = 1 if chance(s, 50) else -1
    for option in range(2 * count):
        session = (option + turn) % count
        block = s.session[session, BLOCK] + (step if option < count else -step)
        if s.session[session, TRACK] == track and _put_in_new(s, n, s.session[session, SESSION_LANE], block):
            return True
    for _ in range(_FREE_SESSIONS_TRIED):
        if _put_in_new(s, n, random_lane(s, s.move[n, LECTURE]), random_below(s, len(s.block_first) - 1)):
            return True
    return False


def _put_in_new(s: State, n: int, lane: int, block: int) -> bool:
    if s.sessions == len(s.session) or not is_vacant(s, lane, block):
        return False
    if _put(s, n, open_session(s, s.track[s.move[n, LECTURE]], lane, block)):
        return True
    s.sessions -= 1
    return False


def _keep_changes(s: State) -> bool:
    size, s.size = s.size, 0
    for n in range(size):
        k, start, lane = s.move[n, LECTURE], s.move[n, START], s.move[n, LANE]
        if start != s.start[k] or lane != s.lane[k]:
            add(s, k, s.move[n, PAIR], start, lane)
    return s.size > 0
