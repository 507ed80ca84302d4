"""A move is a list of lectures with new placements. This module prices it, and makes it or takes it back."""

from scheduler_core.solvers.anneal.kernel.recounts import recount_deferred
from scheduler_core.solvers.anneal.kernel.state import MAX_MOVED, NONE, State
from scheduler_core.solvers.anneal.kernel.terms import take_back, update

# The columns of `State.move`. A start of NONE leaves the lecture without a place.
LECTURE, PAIR, START, LANE, PAID, OLD_PAIR, OLD_START, OLD_LANE = range(8)
ALWAYS = 1e300


def begin(s: State) -> None:
    s.size = 0
    s.stamp += 1


def add(s: State, k: int, pair: int, start: int, lane: int) -> bool:
    """False if the move is as large as it can be."""
    n = s.size
    if n == MAX_MOVED:
        return False
    s.move[n, LECTURE], s.move[n, PAIR], s.move[n, START], s.move[n, LANE] = k, pair, start, lane
    s.moving[k] = s.stamp
    s.size = n + 1
    return True


def stays(s: State, k: int) -> bool:
    """For an entry of `attending` or `occupant`: whether it is a lecture, and not part of the move."""
    return k >= 0 and s.moving[k] != s.stamp


def held_until(s: State, k: int, start: int, lane: int) -> int:
    """The first slot in which the lane is free again."""
    return s.end[s.shape[k], start] if s.shared[lane] else s.cleared[s.shape[k], start]


def price(s: State, k: int, pair: int, start: int, room: int) -> int:
    """What a placement costs by the tables."""
    if start == NONE:
        return s.absent_cost[k]
    total = s.fit[k, room] + time_price(s, k, pair, start)
    if len(s.room_cost_until):
        total += s.room_cost_until[room, s.end[s.shape[k], start]] - s.room_cost_until[room, start]
    if len(s.full_values):
        lecturer = s.crew[s.first_crew[pair]]
        total += _full(s, ((room * s.lecturers + lecturer) * len(s.start) + k) * s.slots + start)
    if s.move_cost:
        total += s.move_cost * _is_a_move(s, k, pair, start, room)
    return total


def time_price(s: State, k: int, pair: int, start: int) -> int:
    """The part of the price that the room has no bearing on."""
    total = s.pair_cost[pair]
    if len(s.start_cost):
        total += s.start_cost[k, start]
    if len(s.attendee_cost_until):
        end = s.end[s.shape[k], start]
        for entry in range(s.first_crew[pair], s.first_crew[pair + 1]):
            total += s.attendee_cost_until[s.crew[entry], end] - s.attendee_cost_until[s.crew[entry], start]
    return total


def _full(s: State, cell: int) -> int:
    if not len(s.full_cells):
        return s.full_values[cell] - s.full_least
    low, high = 0, len(s.full_cells) - 1
    while low < high:
        middle = (low + high) >> 1
        if s.full_cells[middle] < cell:
            low = middle + 1
        else:
            high = middle
    return (s.full_values[low] if s.full_cells[low] == cell else 0) - s.full_least


def _is_a_move(s: State, k: int, pair: int, start: int, room: int) -> int:
    at_home = pair == s.home_pair[k] and start == s.home_start[k] and room == s.home_room[k]
    return 0 if at_home else s.counted[k]


def attempt(s: State, allowance: float) -> bool:
    """Make the move if it has no clash, and raises the cost with its penalties by at most `allowance`."""
    dearer = more_missing = 0
    for n in range(s.size):
        k, start = s.move[n, LECTURE], s.move[n, START]
        room = NONE if start == NONE else s.lane_room[s.move[n, LANE]]
        s.move[n, PAID] = price(s, k, s.move[n, PAIR], start, room)
        dearer += s.move[n, PAID] - s.paid[k]
        if not s.optional[k]:
            more_missing += (start == NONE) - (s.start[k] == NONE)
    allowance -= dearer + more_missing * s.missing_penalty
    wished, broken, moves = s.wished, s.broken, s.moves
    if allowance + wished + broken * s.broken_penalty < 0:  # even if it mended every breach
        return False
    s.logged = s.deferred = 0
    s.trial += 1
    for n in range(s.size):
        _relocate(s, n)
    allowance += recount_deferred(s)
    s.broken += max(s.moves - s.most_moves, 0) - max(moves - s.most_moves, 0)
    if s.wished - wished + (s.broken - broken) * s.broken_penalty <= allowance and _occupy(s):
        dearer += s.wished - wished
        s.cost += dearer
        s.uphill += dearer > 0 and more_missing >= 0 and s.broken >= broken
        _keep_if_best(s)
        return True
    take_back(s)
    s.wished, s.broken, s.moves = wished, broken, moves
    for n in range(s.size):
        k = s.move[n, LECTURE]
        _set(s, k, s.move[n, OLD_PAIR], s.move[n, OLD_START], s.move[n, OLD_LANE])
    return False


def _set(s: State, k: int, pair: int, start: int, lane: int) -> None:
    s.pair[k], s.start[k], s.lane[k] = pair, start, lane
    s.room[k] = NONE if start == NONE else s.lane_room[lane]


def _relocate(s: State, n: int) -> None:
    k = s.move[n, LECTURE]
    pair, start, room = s.pair[k], s.start[k], s.room[k]
    s.move[n, OLD_PAIR], s.move[n, OLD_START], s.move[n, OLD_LANE] = pair, start, s.lane[k]
    _set(s, k, s.move[n, PAIR], s.move[n, START], s.move[n, LANE])
    update(s, k, pair, start, room)
    if len(s.counted):
        s.moves += _is_a_move(s, k, s.pair[k], s.start[k], s.room[k]) - _is_a_move(s, k, pair, start, room)


def _occupy(s: State) -> bool:
    """Book the people and lanes of the move. If that fails, all stays as it was."""
    for n in range(s.size):
        _book(s, n, OLD_PAIR, -1)
    for n in range(s.size):
        if not _is_free(s, n):
            for booked in range(n):
                _book(s, booked, PAIR, -1)
            for lifted in range(s.size):
                _book(s, lifted, OLD_PAIR, 1)
            return False
        _book(s, n, PAIR, 1)
    for n in range(s.size):
        k = s.move[n, LECTURE]
        s.paid[k] = s.move[n, PAID]
        if not s.optional[k] and (s.move[n, START] == NONE) != (s.move[n, OLD_START] == NONE):
            _toggle_waiting(s, k)
    return True


def _is_free(s: State, n: int) -> bool:
    """Whoever made up the move has seen to it that the start and the room are allowed."""
    k, pair, start, lane = s.move[n, LECTURE], s.move[n, PAIR], s.move[n, START], s.move[n, LANE]
    if start == NONE:
        return True
    end, free = s.end[s.shape[k], start], True
    for slot in range(start, held_until(s, k, start, lane)):
        free &= s.occupant[lane, slot] == NONE
    for slot in range(start, end):
        free &= s.running[slot] < s.parallel
    for entry in range(s.first_crew[pair], s.first_crew[pair + 1]):
        free &= s.spare_load[s.crew[entry]] > 0
        for slot in range(start, end):
            free &= s.attending[s.crew[entry], slot] == NONE
    return free


def _book(s: State, n: int, column: int, amount: int) -> None:
    """Book (1) or release (-1) the placement whose pair, start and lane stand from this column on."""
    k, pair, start, lane = s.move[n, LECTURE], s.move[n, column], s.move[n, column + 1], s.move[n, column + 2]
    if start == NONE:
        return
    end, holder = s.end[s.shape[k], start], k if amount > 0 else NONE
    for slot in range(start, held_until(s, k, start, lane)):
        s.occupant[lane, slot] = holder
    for slot in range(start, end):
        s.running[slot] += amount
    for entry in range(s.first_crew[pair], s.first_crew[pair + 1]):
        s.spare_load[s.crew[entry]] -= amount
        for slot in range(start, end):
            s.attending[s.crew[entry], slot] = holder


def _toggle_waiting(s: State, k: int) -> None:
    if s.start[k] == NONE:
        s.waiting[s.missing] = k
        s.missing += 1
        return
    s.missing -= 1
    position = s.missing
    while s.waiting[position] != k:
        position -= 1
    s.waiting[position] = s.waiting[s.missing]


def _keep_if_best(s: State) -> None:
    if s.broken or s.missing > s.best_missing or s.relaxed:
        return
    if s.missing == s.best_missing and (s.missing or s.cost >= s.best_cost):
        return
    s.best_missing, s.best_cost = s.missing, s.cost
    for k in range(len(s.start)):
        s.best_pair[k], s.best_start[k], s.best_room[k] = s.pair[k], s.start[k], s.room[k]
