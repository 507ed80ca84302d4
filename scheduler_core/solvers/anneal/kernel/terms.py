"""Keeps each term's breaches up to date as lectures move.

What a term must remember lies in `State.memory` from its OFFSET on. Every write is logged, so that a move
that is turned down can be taken back.
"""

from scheduler_core.solvers.anneal.kernel.state import NONE, State, bit_count, bit_length

# The columns of `State.term`. LECTURER and ROOM are NONE unless the schedule decides who is a member.
# DATA is where a term's own figures begin in `State.term_data`.
KIND, OFFSET, WEIGHT, HARD, MOST, LEAST, EACH, FIRST, LAST, LECTURER, ROOM, DATA = range(12)
# The kinds. Those on bits serve sets of one-slot lectures that never overlap, with one word for each day.
ISOLATED_BITS, GAP_BITS, BY_START, BY_ROOM, BY_DAY, APART, ALONE, ORDER, IN_A_ROW, GAPS, ISOLATED = range(11)
ONE_TRACK, OUT_OF_HOURS, SHARED_SLOTS, POSITION = range(11, 15)
# To these, only a lecture's session matters.
ROOMS_IN_A_BLOCK, AVOIDED, CONSECUTIVE, TRACKS_APART = range(15, 19)
# From `State.overlaps` on: how many lectures cover and start in each slot, for each of these.
EVERY, WISHED_ALONE, MUST_BE_ALONE = range(3)


def write(s: State, cell: int, value: int) -> None:
    s.log[s.logged, 0] = cell
    s.log[s.logged, 1] = s.memory[cell]
    s.logged += 1
    s.memory[cell] = value


def take_back(s: State) -> None:
    for entry in range(s.logged - 1, -1, -1):
        s.memory[s.log[entry, 0]] = s.log[entry, 1]


def update(s: State, k: int, old_pair: int, old_start: int, old_room: int) -> None:
    """Account for lecture k, which has just come to where the schedule now has it."""
    start, room = s.start[k], s.room[k]
    if s.overlaps != NONE and old_start != NONE:
        _pay_for_company(s, k, old_start, -1)
        _mark(s, EVERY, k, old_start, -1)
    _update_list(s, k, k, old_start, old_room, start, room)
    if s.follows_schedule:
        if old_start != NONE:
            _update_places(s, k, old_pair, old_start, old_room, NONE, NONE)
        if start != NONE:
            _update_places(s, k, s.pair[k], NONE, NONE, start, room)
    if s.overlaps != NONE and start != NONE:
        _mark(s, EVERY, k, start, 1)
        _pay_for_company(s, k, start, 1)
    if len(s.watchers):
        _note_start(s, old_start, old_room, -1)
        _note_start(s, start, room, 1)


def _update_places(s: State, k: int, pair: int, old: int, old_room: int, new: int, room: int) -> None:
    """The sets that the lecture leaves or joins by way of its people and its room."""
    lectures = len(s.start)
    for entry in range(s.first_crew[pair], s.first_crew[pair + 1]):
        if s.crew[entry] < s.lecturers:
            _update_list(s, lectures + s.crew[entry], k, old, old_room, new, room)
    _update_list(s, lectures + s.lecturers + max(old_room, room), k, old, old_room, new, room)


def _update_list(s: State, owner: int, k: int, old: int, old_room: int, new: int, room: int) -> None:
    old_day = NONE if old == NONE else s.day[old]
    day = NONE if new == NONE else s.day[new]
    wished = broken = 0
    for entry in range(s.first_term[owner], s.first_term[owner + 1]):
        term = s.terms[entry]
        kind, change = s.term[term, KIND], 0
        if kind <= GAP_BITS:
            if old != new:
                change = _flip(s, term, old_day, old) + _flip(s, term, day, new)
        elif kind == BY_ROOM:
            change = _recount_units(s, term, 0, old_room, room)
        elif kind == BY_DAY:
            change = _recount_units(s, term, 0, old_day, day)
        elif kind == BY_START:
            change = _recount_units(s, term, 0, old, new)
        elif kind == APART:
            change = _too_close(s, term, k, new) - _too_close(s, term, k, old)
        elif kind == ALONE:
            change = _join_alone(s, term, k, new, 1) + _join_alone(s, term, k, old, -1)
        elif kind >= ROOMS_IN_A_BLOCK:
            if old == NONE or new == NONE or old_room != room or s.block[old] != s.block[new]:
                _defer(s, term, 0)
        elif kind <= IN_A_ROW or kind >= SHARED_SLOTS:
            _defer(s, term, 0)
        elif kind == ONE_TRACK:
            change = _join_session(s, term, k, old, new)
        elif kind == OUT_OF_HOURS:
            change = _is_outside(s, term, k, new) - _is_outside(s, term, k, old)
        else:
            _defer(s, term, old_day)
            _defer(s, term, day)
        wished += change * s.term[term, WEIGHT]
        broken += change * s.term[term, HARD]
    s.wished += wished
    s.broken += broken


def is_member(s: State, term: int, k: int) -> bool:
    """For one of the term's listed lectures: whether it is in the set just now."""
    if s.start[k] == NONE:
        return False
    if s.term[term, ROOM] != NONE:
        return s.room[k] == s.term[term, ROOM]
    return s.term[term, LECTURER] == NONE or attends(s, s.pair[k], s.term[term, LECTURER])


def attends(s: State, pair: int, attendee: int) -> bool:
    found = False
    for entry in range(s.first_crew[pair], s.first_crew[pair + 1]):
        found |= s.crew[entry] == attendee
    return found


def end_of(s: State, k: int) -> int:
    return s.end[s.shape[k], s.start[k]]


def _flip(s: State, term: int, day: int, slot: int) -> int:
    if slot == NONE:
        return 0
    cell = s.term[term, OFFSET] + day
    before = s.memory[cell]
    after = before ^ s.day_bit[slot]
    write(s, cell, after)
    if s.term[term, KIND] == ISOLATED_BITS:
        return _lone_bits(after) - _lone_bits(before)
    return _gap_bits(after) - _gap_bits(before)


def _lone_bits(bits: int) -> int:
    return bit_count(bits & ~(bits << 1) & ~(bits >> 1))


def _gap_bits(bits: int) -> int:
    """The zeros between the lowest and the highest one."""
    return bit_length(bits) - bit_count(bits | (bits - 1)) if bits else 0


def _recount_units(s: State, term: int, skipped: int, old: int, new: int) -> int:
    """Its memory, after `skipped` words, is the number of units in use, then the count in each."""
    if old == new:
        return 0
    cell, each, change = s.term[term, OFFSET] + skipped, s.term[term, EACH], 0
    before = used = s.memory[cell]
    if old != NONE:
        count = s.memory[cell + 1 + old]
        write(s, cell + 1 + old, count - 1)
        used -= count == 1
        change -= count > each
    if new != NONE:
        count = s.memory[cell + 1 + new]
        write(s, cell + 1 + new, count + 1)
        used += count == 0
        change += count >= each
    if used != before:
        write(s, cell, used)
        change += _off_range(s, term, used) - _off_range(s, term, before)
    return change


def _off_range(s: State, term: int, used: int) -> int:
    return max(used - s.term[term, MOST], 0) + (max(s.term[term, LEAST] - used, 0) if used else 0)


def _join_session(s: State, term: int, k: int, old: int, new: int) -> int:
    """A room's term hears of a leaving and a joining separately. It counts by track within each block."""
    track = s.track[k]
    if track == NONE:
        return 0
    skipped = s.block[max(old, new)] * (1 + s.tracks)
    return _recount_units(s, term, skipped, NONE if old == NONE else track, NONE if new == NONE else track)


def _is_outside(s: State, term: int, k: int, start: int) -> int:
    return 0 if start == NONE else s.outside[s.term[term, OFFSET] + s.shape[k], start]


def are_close(s: State, term: int, k: int, start: int, other: int) -> bool:
    """For an APART term, whose OFFSET is the first of its rows in `State.until`."""
    rows = s.term[term, OFFSET]
    theirs = s.start[other]
    return theirs < s.until[rows + s.shape[k], start] and start < s.until[rows + s.shape[other], theirs]


def _too_close(s: State, term: int, k: int, start: int) -> int:
    count = 0
    if start != NONE:
        for entry in range(s.term[term, FIRST], s.term[term, LAST]):
            other = s.members[entry]
            if other != k and is_member(s, term, other):
                count += are_close(s, term, k, start, other)
    return count


def _mark(s: State, layer: int, k: int, start: int, amount: int) -> None:
    covers = s.overlaps + 2 * layer * s.slots
    for slot in range(start, s.end[s.shape[k], start]):
        write(s, covers + slot, s.memory[covers + slot] + amount)
    write(s, covers + s.slots + start, s.memory[covers + s.slots + start] + amount)


def overlapping(s: State, layer: int, k: int, start: int) -> int:
    """What the layer has running at the start, and starting later while the lecture runs."""
    covers = s.overlaps + 2 * layer * s.slots
    total = s.memory[covers + start]
    for slot in range(start + 1, s.end[s.shape[k], start]):
        total += s.memory[covers + s.slots + slot]
    return total


def _pay_for_company(s: State, k: int, start: int, sign: int) -> None:
    """For the lectures that should be alone and have this one beside them, itself included."""
    s.wished += sign * overlapping(s, WISHED_ALONE, k, start)
    s.broken += sign * overlapping(s, MUST_BE_ALONE, k, start)


def _join_alone(s: State, term: int, k: int, start: int, sign: int) -> int:
    if start == NONE:
        return 0
    layer = MUST_BE_ALONE if s.term[term, HARD] else WISHED_ALONE
    _mark(s, layer, k, start, sign * (s.term[term, WEIGHT] + s.term[term, HARD]))
    return sign * (overlapping(s, EVERY, k, start) - 1)  # less itself, which `_pay_for_company` counts


def _note_start(s: State, start: int, room: int, amount: int) -> None:
    """Any lecture can come between two that should be in a row. Such a term remembers its rooms as bits."""
    if start == NONE:
        return
    cell = s.room_starts + room * s.slots + start
    write(s, cell, s.memory[cell] + amount)
    for entry in range(len(s.watchers)):
        term = s.watchers[entry]
        if s.memory[s.term[term, OFFSET] + 1] >> (room & 31) & 1:
            _defer(s, term, 0)


def _defer(s: State, term: int, day: int) -> None:
    """Some kinds are counted afresh, once the whole move is made. They remember their breaches by day."""
    if day != NONE and s.recounted[s.term[term, OFFSET] + day] != s.trial:
        s.recounted[s.term[term, OFFSET] + day] = s.trial
        s.to_recount[s.deferred, 0] = term
        s.to_recount[s.deferred, 1] = day
        s.deferred += 1
