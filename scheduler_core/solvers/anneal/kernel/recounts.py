"""The kinds of term that are counted afresh, once a whole move is made."""

from scheduler_core.solvers.anneal.kernel.state import NONE, State
from scheduler_core.solvers.anneal.kernel.terms import (
    AVOIDED,
    CONSECUTIVE,
    DATA,
    FIRST,
    GAPS,
    HARD,
    IN_A_ROW,
    ISOLATED,
    KIND,
    LAST,
    OFFSET,
    POSITION,
    SHARED_SLOTS,
    TRACKS_APART,
    WEIGHT,
    end_of,
    is_member,
    write,
)

# The rows of `State.tally`, in pairs: the round in which an entry was last used, and its count.
SESSIONS, TIMES, OWN_TIMES = 0, 2, 4
_NOWHERE = 1 << 62


def recount_deferred(s: State) -> int:
    """Returns how much of the rise in cost is forgiven."""
    forgiven = 0
    for entry in range(s.deferred):
        term, day = s.to_recount[entry, 0], s.to_recount[entry, 1]
        count = _recount(s, term, day)
        cell = s.term[term, OFFSET] + day
        change = count - s.memory[cell]
        if change:
            write(s, cell, count)
            s.wished += change * s.term[term, WEIGHT]
            s.broken += change * s.term[term, HARD]
            forgiven += change * s.discount[term]
    return forgiven


def _recount(s: State, term: int, day: int) -> int:
    kind = s.term[term, KIND]
    if kind <= IN_A_ROW:
        return _out_of_line(s, term)
    if kind <= ISOLATED:
        return _loose(s, term, day)
    s.tally_round += 1
    if kind == SHARED_SLOTS:
        return _shared_slots(s, term)
    if kind == CONSECUTIVE:
        return _skips_a_block(s, term)
    if kind == TRACKS_APART:
        return _sessions_side_by_side(s, term)
    if kind == POSITION:
        return _misplaced(s, term)
    return _for_each_session(s, term)


def _out_of_line(s: State, term: int) -> int:
    in_a_row = s.term[term, KIND] == IN_A_ROW
    count, rooms, previous = 0, 0, NONE
    for entry in range(s.term[term, FIRST], s.term[term, LAST]):
        k = s.members[entry]
        if s.start[k] != NONE:
            if previous != NONE:
                early = s.start[k] < end_of(s, previous)
                count += early or (in_a_row and not _is_next(s, previous, k))
            previous = k
            rooms |= 1 << (s.room[k] & 31)
    if in_a_row:
        write(s, s.term[term, OFFSET] + 1, rooms)
    return count


def _is_next(s: State, first: int, second: int) -> bool:
    if s.room[first] != s.room[second] or s.block[s.start[first]] != s.block[s.start[second]]:
        return False
    between = 0
    for slot in range(end_of(s, first), s.start[second]):
        between += s.memory[s.room_starts + s.room[first] * s.slots + slot]
    return between == 0


def _loose(s: State, term: int, day: int) -> int:
    """The gaps, or the isolated lectures, of one day."""
    size = 0
    for entry in range(s.term[term, FIRST], s.term[term, LAST]):
        k = s.members[entry]
        if is_member(s, term, k) and s.day[s.start[k]] == day:
            size = insert_by_start(s, k, 0, size)
    count = 0
    if s.term[term, KIND] == GAPS:
        taken_until = s.start[s.scratch[0]] if size else 0
        for n in range(size):
            k = s.scratch[n]
            count += max(s.start[k] - taken_until, 0)
            taken_until = max(taken_until, s.cleared[s.shape[k], s.start[k]])
        return count
    for n in range(size):
        k, isolated = s.scratch[n], True
        for m in range(size):
            other = s.scratch[m]
            isolated &= end_of(s, other) != s.start[k] and end_of(s, k) != s.start[other]
        count += isolated
    return count


def insert_by_start(s: State, k: int, first: int, last: int) -> int:
    """Add a lecture to the sorted list `scratch[first:last]`, and return the list's new end."""
    position = last
    while position > first and s.start[s.scratch[position - 1]] > s.start[k]:
        s.scratch[position] = s.scratch[position - 1]
        position -= 1
    s.scratch[position] = k
    return last + 1


def _tally(s: State, row: int, unit: int, round_number: int) -> int:
    """Count one more in a unit, and return how many it had in this round."""
    count = s.tally[row + 1, unit] if s.tally[row, unit] == round_number else 0
    s.tally[row, unit], s.tally[row + 1, unit] = round_number, count + 1
    return count


def _shared_slots(s: State, term: int) -> int:
    count = 0
    for entry in range(s.term[term, FIRST], s.term[term, LAST]):
        k = s.members[entry]
        if is_member(s, term, k):
            for slot in range(s.start[k], end_of(s, k)):
                count += _tally(s, TIMES, slot, s.tally_round)
    return count


def _skips_a_block(s: State, term: int) -> int:
    first, last, used = s.slots, 0, 0
    for entry in range(s.term[term, FIRST], s.term[term, LAST]):
        k = s.members[entry]
        if is_member(s, term, k):
            block = s.block[s.start[k]]
            first, last = min(first, block), max(last, block)
            used += not _tally(s, TIMES, block, s.tally_round)
    return 1 if last - first >= used else 0


def _for_each_session(s: State, term: int) -> int:
    """The sessions beyond a block's first; or for AVOIDED, the sum of the prices that are its data."""
    count = 0
    for entry in range(s.term[term, FIRST], s.term[term, LAST]):
        k = s.members[entry]
        if is_member(s, term, k):
            block = s.block[s.start[k]]
            session = block * s.rooms + s.room[k]
            if _tally(s, SESSIONS, session, s.tally_round):
                continue
            if s.term[term, KIND] == AVOIDED:
                count += s.term_data[s.term[term, DATA] + session]
            else:
                count += _tally(s, TIMES, block, s.tally_round) > 0
    return count


def _sessions_side_by_side(s: State, term: int) -> int:
    """Each track is a round of its own, within the round of them all."""
    count, track, whole_round = 0, NONE, s.tally_round
    for entry in range(s.term[term, FIRST], s.term[term, LAST]):
        k = s.members[entry]
        if s.start[k] == NONE:
            continue
        if s.track[k] != track:
            track = s.track[k]
            s.tally_round += 1
        block = s.block[s.start[k]]
        if not _tally(s, SESSIONS, block * s.rooms + s.room[k], s.tally_round):
            count += _tally(s, TIMES, block, whole_round) - _tally(s, OWN_TIMES, block, s.tally_round)
    return count


def _misplaced(s: State, term: int) -> int:
    """Its data are the first position, how many lectures are listed, and those."""
    first, last, data = s.term[term, FIRST], s.term[term, LAST], s.term[term, DATA]
    sort_by_place(s, first, last)
    count, wanted = 0, first + s.term_data[data] - 1
    for entry in range(data + 2, data + 2 + s.term_data[data + 1]):
        k = s.term_data[entry]
        if s.start[k] != NONE:
            count += wanted >= last or s.members[wanted] != k
            wanted += 1
    return count


def sort_by_place(s: State, first: int, last: int) -> None:
    """Sort a run of `members` by block, room and start. It is quick because the run stays nearly sorted."""
    highest = NONE
    for entry in range(first, last):
        k, position = s.members[entry], entry
        place = _place(s, k)
        if place < highest:
            while position > first and _place(s, s.members[position - 1]) > place:
                s.members[position] = s.members[position - 1]
                position -= 1
            s.members[position] = k
        highest = max(highest, place)


def _place(s: State, k: int) -> int:
    start = s.start[k]
    if start == NONE:
        return _NOWHERE
    return ((s.block[start] * s.rooms + s.room[k]) * s.slots + start) * len(s.start) + k
