"""What the compiled search can be asked to do. `perform` is its only way in."""

from scheduler_core.solvers.anneal.kernel.ejection import eject
from scheduler_core.solvers.anneal.kernel.moves import (
    change_set_room,
    change_set_time,
    change_time,
    displace,
    lift,
    swap,
)
from scheduler_core.solvers.anneal.kernel.repack_day import exchange_days, insert
from scheduler_core.solvers.anneal.kernel.sessions import (
    exchange_runs,
    move_session,
    move_track,
    regroup,
    split_session,
)
from scheduler_core.solvers.anneal.kernel.state import NOISE_SAMPLES, NONE, State, chance, random_below
from scheduler_core.solvers.anneal.kernel.trials import ALWAYS, add, attempt, begin

ADOPT, EJECT, ANNEAL = range(3)
CHANGE_TIME, SWAP, CHANGE_SET_ROOM, CHANGE_SET_TIME, DISPLACE, INSERT, EXCHANGE_DAYS, LEAVE_OUT = range(8)
REGROUP, SPLIT_SESSION, MOVE_SESSION, MOVE_TRACK, EXCHANGE_RUNS = range(8, 13)
NOISE_UNIT = 1 << 20


def perform(s: State, task: int, steps: int) -> None:
    if task == ADOPT:
        _adopt(s, steps)
    elif task == EJECT:
        eject(s, steps)
    else:
        _anneal(s, steps)


def _adopt(s: State, count: int) -> None:
    """Start again from the first `count` placements in `given`, less those that clash."""
    for k in range(len(s.start)):
        begin(s)
        lift(s, k)
        attempt(s, ALWAYS)
    for n in range(count):
        k, pair, start, room = s.given[n, 0], s.given[n, 1], s.given[n, 2], s.given[n, 3]
        for entry in range(s.first_lane[k], s.first_lane[k + 1]):
            if s.start[k] == NONE and s.lane_room[s.lanes[entry]] == room:
                begin(s)
                add(s, k, pair, start, s.lanes[entry])
                attempt(s, ALWAYS)


def _anneal(s: State, steps: int) -> None:
    """Simulated annealing at one temperature. A missing lecture, and a broken must, cost a penalty."""
    for _ in range(steps):
        s.steps_complete += not s.missing
        s.steps_unbroken += not s.broken
        if s.missing and chance(s, 25):
            k = s.waiting[random_below(s, s.missing)]
        else:
            k = s.mobile[random_below(s, len(s.mobile))]
        begin(s)
        if _propose(s, k, s.mix[random_below(s, len(s.mix))]):
            allowance = s.temperature * s.noise[random_below(s, NOISE_SAMPLES)] / NOISE_UNIT
            if attempt(s, allowance) and not s.best_missing and s.best_cost <= s.target:
                return


def _propose(s: State, k: int, kind: int) -> bool:
    if kind == INSERT:
        return insert(s, k)
    if kind >= REGROUP:
        return _propose_for_track(s, k, kind)
    if kind == DISPLACE or s.start[k] == NONE:
        return displace(s, k)
    if kind == CHANGE_TIME:
        return change_time(s, k)
    if kind == SWAP:
        return swap(s, k)
    if kind == CHANGE_SET_ROOM:
        return change_set_room(s, k)
    if kind == CHANGE_SET_TIME:
        return change_set_time(s, k)
    if kind == EXCHANGE_DAYS:
        return exchange_days(s, k)
    lift(s, k)
    return s.optional[k] != 0


def _propose_for_track(s: State, k: int, kind: int) -> bool:
    if kind == REGROUP or s.start[k] == NONE:
        return regroup(s, k)
    if kind == SPLIT_SESSION:
        return split_session(s, k)
    if kind == MOVE_SESSION:
        return move_session(s, k)
    if kind == MOVE_TRACK:
        return move_track(s, k)
    return exchange_runs(s, k)
