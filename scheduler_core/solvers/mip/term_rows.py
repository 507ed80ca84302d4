"""Each kind of term as rows of the whole MIP."""

from collections.abc import Callable, Iterator
from functools import singledispatch
from itertools import combinations

import numpy as np

from scheduler_core.arrays import Ints, spans
from scheduler_core.solvers.mip.program import Sums
from scheduler_core.solvers.mip.tally import Tally
from scheduler_core.solvers.objective.terms.compactness import Gaps, Isolation
from scheduler_core.solvers.objective.terms.counts import Count, Unit
from scheduler_core.solvers.objective.terms.hours import OutOfHours
from scheduler_core.solvers.objective.terms.overlaps import Alone, Apart, SharedSlots
from scheduler_core.solvers.objective.terms.sequences import InARow, Order
from scheduler_core.solvers.objective.terms.sessions import (
    Avoided,
    Consecutive,
    OneTrack,
    Position,
    RoomsInABlock,
    TracksApart,
)
from scheduler_core.solvers.objective.terms.term import Term
from scheduler_core.solvers.problem.sets import Members


@singledispatch
def excesses_of(term: Term, mip: Tally, own: Ints) -> list[Sums]:
    """Sums whose positive parts add up to the term's breaches, given the columns that are in its set."""
    raise NotImplementedError(f"the MIP has no rows for {type(term).__name__}")


@excesses_of.register
def _count(term: Count, mip: Tally, own: Ints) -> list[Sums]:
    problem = mip.problem
    unit = (mip.slot, mip.room, mip.day)[term.unit][own]
    units = (problem.slots, problem.rooms, problem.timing.days)[term.unit]
    excesses = []
    if term.each is not None:
        excesses.append(mip.count(own, unit, units) - term.each)
    if term.most is not None:
        exclusive = term.members.disjoint and term.unit is Unit.START
        excesses.append(mip.any_of(own, unit, units, exclusive=exclusive).total() - term.most)
    if term.least:
        used = mip.reached(term.members, own, unit, units, by_day=term.unit is Unit.DAY)
        excesses.append(mip.occupied(term.members, own) * term.least - used.total())
    return excesses


@excesses_of.register
def _apart(term: Apart, mip: Tally, own: Ints) -> list[Sums]:
    if term.members.disjoint and not term.minutes:
        return []
    until = mip.by_column(mip.problem.timing.after(term.minutes))
    running = mip.covering(own, until)
    if term.hard:
        return [running - 1]
    if not term.unmergeable_lectures(mip.problem):
        return _pairs_in_each_slot(mip, term.members, running)
    each = [mip.covering(columns, until) for columns in mip.by_lecture(own).values()]
    return [mip.program.largest(one + other - 1) for one, other in combinations(each, 2)]


@excesses_of.register
def _shared_slots(term: SharedSlots, mip: Tally, own: Ints) -> list[Sums]:
    return _pairs_in_each_slot(mip, term.members, mip.covering(own, mip.end))


def _pairs_in_each_slot(mip: Tally, members: Members, running: Sums) -> list[Sums]:
    """n at once are n (n - 1) / 2 pairs: one for each beyond the first, one beyond the second, and so on."""
    most = min(len(members.lectures), mip.most_at_once)
    running = mip.program.define(running)
    return [running - level for level in range(1, most)]


@excesses_of.register
def _alone(term: Alone, mip: Tally, own: Ints) -> list[Sums]:
    if term.hard:
        most = mip.most_at_once
        return [mip.running + mip.covering(own, mip.end) * (most - 1) - most]
    everyone = mip.by_lecture(np.arange(len(mip.slot)))
    others = {k: mip.covering(columns, mip.end) for k, columns in everyone.items()}
    excesses = []
    for k, columns in mip.by_lecture(own).items():
        inside = mip.covering(columns, mip.end)
        excesses += [mip.program.largest(inside + other - 1) for j, other in others.items() if j != k]
    return excesses


@excesses_of.register
def _order(term: Order, mip: Tally, own: Ints) -> list[Sums]:
    return _neighbours(term, mip, own, _order_fails)


@excesses_of.register
def _in_a_row(term: InARow, mip: Tally, own: Ints) -> list[Sums]:
    return _neighbours(term, mip, own, _in_a_row_fails)


def _neighbours(
    term: Term, mip: Tally, own: Ints, fails_of: Callable[[Tally, Ints, Ints], Sums]
) -> list[Sums]:
    """Given two lectures' columns, the largest of `fails_of` is 1 if both are held and lie wrongly."""
    columns = mip.by_lecture(own)
    excesses = []
    for first, second, between in _possible_neighbours(term, mip, columns):
        fails = fails_of(mip, first, second)
        fails -= mip.taken(between).repeated(fails.size)
        excesses.append(fails if term.hard else mip.program.largest(fails))
    return excesses


def _possible_neighbours(
    term: Term, mip: Tally, columns: dict[int, Ints]
) -> Iterator[tuple[Ints, Ints, Ints]]:
    """The columns of two lectures, and of all those listed between them."""
    listed = [k for k in term.members.lectures if k in columns]
    for position, first in enumerate(listed):
        between = np.zeros(0, dtype=np.int64)
        for second in listed[position + 1 :]:
            yield columns[first], columns[second], between
            if not mip.problem.optional[second]:
                break
            between = np.concatenate([between, columns[second]])


def _order_fails(mip: Tally, first: Ints, second: Ints) -> Sums:
    slots, program = mip.problem.slots, mip.program
    backwards = np.arange(slots)[::-1]
    unfinished = program.running_total(mip.count(first, slots - mip.end[first], slots)).take(backwards)
    started = program.running_total(mip.count(second, mip.slot[second], slots))
    return unfinished + started - 1


def _in_a_row_fails(mip: Tally, first: Ints, second: Ints) -> Sums:
    """A token leaves the first lecture and waits in its room until the second takes it, if it can."""
    problem, program = mip.problem, mip.program
    cells = np.arange(problem.rooms * problem.slots)
    room, slot = np.divmod(cells, problem.slots)
    block = problem.timing.block
    carries_on = (slot > 0) & (block[slot] == block[slot - 1])
    waiting = program.variables(len(cells), integer=True)
    taken = program.variables(len(cells))
    leaving = mip.count(first, mip.room[first] * problem.slots + mip.end[first] - 1, len(cells))
    program.at_most(waiting + taken - (waiting + leaving).take(cells - 1) * carries_on)
    program.at_most(
        taken - mip.count(second, mip.room[second] * problem.slots + mip.slot[second], len(cells))
    )
    at_once = np.minimum(problem.at_once, problem.lectures)[room]
    program.at_most(waiting * at_once + mip.starting_in_rooms - at_once)
    return mip.taken(first) + mip.taken(second) - 1 - taken.total()


@excesses_of.register
def _gaps(term: Gaps, mip: Tally, own: Ints) -> list[Sums]:
    program, excesses = mip.program, []
    for day in np.unique(mip.day[own]):
        columns = own[mip.day[own] == day]
        first = mip.slot[columns].min()
        start = mip.slot[columns] - first
        slots = int(start.max()) + 1
        starting = mip.any_of(columns, start, slots, exclusive=term.members.disjoint)
        which, covered = spans(start, np.minimum(mip.cleared[columns] - first, slots) - start)
        excesses.append(program.between(starting) - mip.count(columns[which], covered, slots))
    return excesses


@excesses_of.register
def _isolation(term: Isolation, mip: Tally, own: Ints) -> list[Sums]:
    width = mip.problem.slots + 1
    start, end = (mip.day[own] * width + edge[own] for edge in (mip.slot, mip.end))
    edges, edge = np.unique(np.concatenate([start, end]), return_inverse=True)
    start, end = edge.reshape(2, -1)
    runs, run = np.unique(start * len(edges) + end, return_inverse=True)
    run_start, run_end = np.divmod(runs, len(edges))
    beside = mip.count(own, end, len(edges)).take(run_start) + mip.count(own, start, len(edges)).take(run_end)
    most = 1 if term.members.disjoint else len(term.members.lectures)
    isolated = mip.program.positive_part(mip.count(own, run, len(runs)) - beside * most)
    mip.note_isolation(
        term.members, own, isolated.regrouped(edges[run_start] // width, mip.problem.timing.days)
    )
    return [isolated]


@excesses_of.register
def _out_of_hours(term: OutOfHours, mip: Tally, own: Ints) -> list[Sums]:
    timing = mip.problem.timing
    outside = timing.outside(term.hours, term.timezone)[timing.shape[mip.lecture[own]], mip.slot[own]]
    return [mip.taken(own[outside])]


def _sessions_used(mip: Tally, own: Ints) -> Sums:
    rooms = mip.problem.rooms
    return mip.any_of(own, mip.block[own] * rooms + mip.room[own], mip.problem.timing.blocks * rooms)


def _by_block(sums: Sums, blocks: int) -> Sums:
    """For sums that lie block by block, equally many in each: their totals."""
    return sums.regrouped(np.arange(sums.size) * blocks // sums.size, blocks)


@excesses_of.register
def _rooms_in_a_block(term: RoomsInABlock, mip: Tally, own: Ints) -> list[Sums]:
    return [_by_block(_sessions_used(mip, own), mip.problem.timing.blocks) - 1]


@excesses_of.register
def _one_track(term: OneTrack, mip: Tally, own: Ints) -> list[Sums]:
    tracks, blocks, track = mip.problem.tracks, mip.problem.timing.blocks, mip.problem.track[mip.lecture]
    if not len(own := own[track[own] >= 0]):
        return []
    return [_by_block(mip.any_of(own, mip.block[own] * tracks + track[own], blocks * tracks), blocks) - 1]


@excesses_of.register
def _avoided(term: Avoided, mip: Tally, own: Ints) -> list[Sums]:
    own = own[term.sessions(mip.problem)[mip.block[own], mip.room[own]]]
    return [_sessions_used(mip, own)] if len(own) else []


@excesses_of.register
def _consecutive(term: Consecutive, mip: Tally, own: Ints) -> list[Sums]:
    block, blocks = mip.block[own], mip.problem.timing.blocks
    inside = mip.program.between(mip.any_of(own, block, blocks))
    return [mip.program.largest(inside - mip.count(own, block, blocks))]


@excesses_of.register
def _tracks_apart(term: TracksApart, mip: Tally, own: Ints) -> list[Sums]:
    rooms, blocks, track = (
        mip.problem.rooms,
        mip.problem.timing.blocks,
        mip.problem.track[mip.lecture[own]],
    )
    used = [_sessions_used(mip, own[track == number]) for number in np.unique(track)]
    block = np.arange(blocks).repeat(rooms)
    excesses = []
    for one, other in combinations(used, 2):
        # Each session of the one pays for all that the other has in its block.
        beside = mip.program.define(_by_block(other, blocks)).take(block)
        excesses.append(beside - (one * -1 + 1) * rooms)
    return excesses


@excesses_of.register
def _position(term: Position, mip: Tally, own: Ints) -> list[Sums]:
    program, size = mip.program, len(term.members.lectures)
    own = own[np.lexsort((mip.lecture[own], mip.slot[own], mip.room[own], mip.block[own]))]
    taken = mip.count(own, np.arange(len(own)), len(own))
    so_far = program.running_total(taken, size)
    wanted, excesses = mip.taken(own[:0]) + min(term.at, size + 1), []
    for k in term.lectures(mip.problem):
        places = np.flatnonzero(mip.lecture[own] == k)
        misplaced = program.variables(1, integer=True)
        error = so_far.take(places) - program.define(wanted).repeated(len(places))
        excused = (misplaced.repeated(len(places)) - taken.take(places) + 1) * (2 * size + 1)
        program.at_most(error - excused)
        program.at_most(error * -1 - excused)
        wanted += mip.taken(own[places])
        excesses.append(misplaced)
    return excesses
