"""Moves on whole sessions and tracks. They keep each session to its track."""

from scheduler_core.solvers.anneal.kernel.repack_track import (
    BLOCK,
    CHANGED,
    SESSION_LANE,
    TRACK,
    exchange_entries,
    is_vacant,
    lift_track,
    open_session,
    pour,
    relocate,
    session_at,
    track_at,
)
from scheduler_core.solvers.anneal.kernel.state import NONE, State, chance, random_below
from scheduler_core.solvers.anneal.kernel.trials import LECTURE
from scheduler_core.solvers.anneal.kernel.vacancies import random_lane

_VACANCIES_TRIED = 8


def _lift(s: State, k: int) -> int:
    """Lift the lecture's track, and return its entry in the move; NONE if it is not to be moved so."""
    s.sessions = 0
    if s.track[k] == NONE or s.solo[k] or not lift_track(s, s.track[k], k):
        return NONE
    n = 0
    while s.move[n, LECTURE] != k:
        n += 1
    return n


def regroup(s: State, k: int) -> bool:
    """Within its track: change places with another, join another's session, open one, or give up its own."""
    n = _lift(s, k)
    if n == NONE:
        return False
    own, other, choice = s.meant_for[n], random_below(s, s.size), random_below(s, 20)
    if own == NONE:
        return pour(s, chance(s, 30))
    s.session[own, CHANGED] = 1
    if choice < 10:
        s.session[s.meant_for[other], CHANGED] = 1
        exchange_entries(s, n, other)
    elif choice < 15:
        s.meant_for[n] = s.meant_for[other]
        s.session[s.meant_for[other], CHANGED] = 1
        for later in range(n + 1, other + 1):
            _turn_entries(s, later - 1, later)
        for later in range(n, other, -1):
            _turn_entries(s, later - 1, later)
    elif choice < 18:
        lane, block = _likely_session(s, k, s.sessions)
        if not is_vacant(s, lane, block):
            return False
        s.meant_for[n] = open_session(s, s.track[k], lane, block)
    else:
        _give_up(s, own)
        return pour(s, chance(s, 50))
    return pour(s, False)


def split_session(s: State, k: int) -> bool:
    """With all before it or all after it in its session, it goes to the track's next session or a new one."""
    n = _lift(s, k)
    if n == NONE:
        return False
    own, step = s.meant_for[n], 1 if chance(s, 50) else -1
    target = own + step
    if not 0 <= target < s.sessions or chance(s, 25):
        lane, block = _likely_session(s, k, s.sessions)
        if not is_vacant(s, lane, block):
            return False
        target = open_session(s, s.track[k], lane, block)
    s.session[own, CHANGED] = s.session[target, CHANGED] = 1
    while 0 <= n < s.size and s.meant_for[n] == own:
        s.meant_for[n] = target
        n += step
    return pour(s, False)


def _turn_entries(s: State, one: int, other: int) -> None:
    """Two lifted lectures take each other's turn, and keep their sessions."""
    exchange_entries(s, one, other)
    s.meant_for[one], s.meant_for[other] = s.meant_for[other], s.meant_for[one]


def _give_up(s: State, session: int) -> None:
    s.session[session, TRACK] = NONE
    for n in range(s.size):
        if s.meant_for[n] == session:
            s.meant_for[n] = NONE


def _likely_session(s: State, k: int, own: int) -> tuple[int, int]:
    """A lane and a block, often near one of the first `own` sessions. The block may not exist."""
    near = random_below(s, own)
    lane = s.session[near, SESSION_LANE] if chance(s, 50) else random_lane(s, k)
    if chance(s, 40):
        return lane, random_below(s, len(s.block_first) - 1)
    return lane, s.session[near, BLOCK] + random_below(s, 3) - 1


def move_session(s: State, k: int) -> bool:
    """Its session goes elsewhere."""
    n = _lift(s, k)
    if n == NONE:
        return False
    lane, block = _likely_session(s, k, s.sessions)
    return _take_over(s, s.meant_for[n], lane, block, chance(s, 30)) and pour(s, chance(s, 15))


def move_track(s: State, k: int) -> bool:
    """All its track's sessions go to one lane, at their present times or in a run of blocks."""
    if _lift(s, k) == NONE:
        return False
    own, blocks, evict = s.sessions, len(s.block_first) - 1, chance(s, 40)
    lane = s.lane[k] if chance(s, 25) else random_lane(s, k)
    in_a_run = own <= blocks and chance(s, 70)
    first = random_below(s, blocks - own + 1) if in_a_run else NONE
    if in_a_run and chance(s, 30):
        first = min(max(s.session[0, BLOCK] + random_below(s, 3) - 1, 0), blocks - own)
    for session in range(own):
        block = first + session if in_a_run else s.session[session, BLOCK]
        if not _take_over(s, session, lane, block, evict):
            return False
    return pour(s, chance(s, 30))


def exchange_runs(s: State, k: int) -> bool:
    """Two lanes exchange a run of blocks, which grows until it cuts no track in two."""
    if _lift(s, k) == NONE:
        return False
    here, there, blocks = s.lane[k], random_lane(s, k), len(s.block_first) - 1
    first = last = s.block[s.start[k]]
    shift = random_below(s, blocks) - first if chance(s, 50) else 0
    lowest, highest = max(0, -shift), min(blocks, blocks - shift) - 1
    while first > lowest and (_runs_on(s, here, first - 1) or _runs_on(s, there, first - 1 + shift)):
        first -= 1
    while last < highest and (_runs_on(s, here, last) or _runs_on(s, there, last + shift)):
        last += 1
    if here == there and abs(shift) <= last - first:
        return False
    for block in range(first, last + 1):
        if not (_lift_at(s, here, block) and _lift_at(s, there, block + shift)):
            return False
        one, other = session_at(s, here, block), session_at(s, there, block + shift)
        if one != NONE:
            relocate(s, one, there, block + shift)
        if other != NONE:
            relocate(s, other, here, block)
    return pour(s, False)


def _runs_on(s: State, lane: int, block: int) -> bool:
    """Whether the lane has one track at the start of this block and of the next."""
    one, other = s.occupant[lane, s.block_first[block]], s.occupant[lane, s.block_first[block + 1]]
    return one != NONE and other != NONE and s.track[one] == s.track[other]


def _lift_at(s: State, lane: int, block: int) -> bool:
    track = track_at(s, lane, block)
    return track == NONE or lift_track(s, track, NONE)


def _take_over(s: State, session: int, lane: int, block: int, evict: bool) -> bool:
    """The session that is there takes this one's place; or with `evict` a vacancy, if one is found."""
    if not (0 <= block < len(s.block_first) - 1 and _lift_at(s, lane, block)):
        return False
    other = session_at(s, lane, block)
    if other != NONE and other != session:
        relocate(s, other, s.session[session, SESSION_LANE], s.session[session, BLOCK])
    relocate(s, session, lane, block)
    if evict and other != NONE and s.session[other, TRACK] != s.session[session, TRACK]:
        _find_vacancy(s, other, block)
    return True


def _find_vacancy(s: State, session: int, former_block: int) -> None:
    for _ in range(_VACANCIES_TRIED):
        lane = random_below(s, len(s.lane_room))
        block = former_block if chance(s, 50) else random_below(s, len(s.block_first) - 1)
        if is_vacant(s, lane, block):
            relocate(s, session, lane, block)
            return
