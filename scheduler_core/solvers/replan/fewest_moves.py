"""The fewest moves, by MIPs in which only a few *loose* lectures choose a place.

Every other lecture either stays where it was published or, at the price of one move, vanishes. That relaxes
the problem, so its optimum is a bound. Lectures that vanish are loose in the next round.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np

from scheduler_core.arrays import Bools, Ints
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.lp.master import Master
from scheduler_core.solvers.lp.pricer import Pricer
from scheduler_core.solvers.mip.restricted import affordable_columns
from scheduler_core.solvers.objective.incumbent import Incumbent
from scheduler_core.solvers.problem.columns import Columns

_FIRST_PLACES = 30
_GROWTH = 4


class _Answer(NamedTuple):
    bound: float
    placed: Columns | None
    """One entry a lecture, with pair -1 for those that vanish."""


class Replanner:
    """For an Incumbent whose only cost is 1 a move."""

    def __init__(self, best: Incumbent, pricer: Pricer, budget: Budget, random: np.random.Generator) -> None:
        self._best, self._pricer, self._budget, self._random = best, pricer, budget, random
        self._problem = pricer.problem
        assert best.costs.baseline is not None
        self._baseline = best.costs.baseline.placed
        self._stays = self._baseline.pair >= 0
        self._published = self._baseline.take(self._stays)
        column, resource = pricer.resources.used_by(self._published)
        self.troubled: Bools = ~self._stays
        """The lectures that cannot stay, and those that clash where they were published."""
        overfull = pricer.resources.left_by(self._published)[resource] < 0
        self.troubled[np.flatnonzero(self._stays)[column[overfull]]] = True
        self.unavoidable: float = int((~self._stays).sum())
        """At least so many of the troubled lectures move."""

    def run(self, complete: Callable[[Columns], object]) -> None:
        """Until the fewest are proven, or a MIP is too large. `complete` seeks places for what vanished."""
        best, loose, reach, most = self._best, self.troubled.copy(), 0, _FIRST_PLACES
        if (self.troubled & self._stays).any():
            answer = self._solve(self._published, np.ones_like(loose))
            self.unavoidable = max(self.unavoidable, answer.bound)
            best.prove(self.unavoidable, "mip")
        while not best.settled:
            places, cut_short, beyond = self._places(loose, reach, most)
            if len(places.pair) > affordable_columns(self._pricer, self._budget):
                return
            answer = self._solve(Columns.join([places, self._published]), ~loose)
            if not cut_short:
                best.prove(min(answer.bound, self.unavoidable + beyond), "mip")
            vanished = np.zeros_like(loose) if answer.placed is None else answer.placed.pair < 0
            if answer.placed is not None:
                take_up = complete if vanished.any() else best.offer
                take_up(answer.placed)
            loose |= vanished
            if answer.bound > best.bound or not vanished.any():
                if not cut_short and beyond == math.inf and not vanished.any():
                    return
                most, reach = (most * _GROWTH, reach) if cut_short else (most, reach + 1)

    def _places(self, loose: Bools, reach: int, most: int) -> tuple[Columns, bool, float]:
        """Up to `most` places for each loose lecture, among those that may displace only `reach` others.

        Also whether `most` left any out, and how many the places beyond `reach` displace at least.
        """
        problem, resources = self._problem, self._pricer.resources
        settled = self._baseline.take(~loose)
        column, resource = resources.used_by(settled)
        holders = np.full(resources.count, -1.0)
        holders[resource] = column
        holder, left = resources.by_kind(holders), resources.by_kind(resources.left_by(settled))
        found, cut_short, beyond = [], False, math.inf
        for lecture in np.flatnonzero(loose).tolist():
            self._budget.check()
            length = int(problem.length[lecture])
            with_pair, in_room = problem.start_options(lecture)
            which, attendee = problem.crews_of(problem.first_pair[lecture] + np.arange(len(with_pair)))
            by_attendee = np.maximum(
                _holders_met(holder.attendee_slot[attendee], length), left.load[attendee, None] <= 0
            )
            by_pair = np.zeros(with_pair.shape, dtype=np.int64)
            np.maximum.at(by_pair, which, by_attendee)
            by_pair = np.maximum(by_pair, _holders_met(np.where(left.parallel > 0, -1, 0)[None], length) > 0)
            by_room = _holders_met(holder.room_slot, length)
            # One lecture may be in the way on several counts, so only the largest count is certain.
            for counts, possible in ((by_pair, with_pair), (by_room, in_room)):
                beyond = min(beyond, float((counts * 1.0)[possible & (counts > reach)].min(initial=math.inf)))
            near = (in_room & (by_room <= reach)).T
            pair, slot = (with_pair & (by_pair <= reach) & near.any(axis=1)).nonzero()
            if len(pair) > most:
                cut_short, kept = True, self._least(by_pair[pair, slot], most)
                pair, slot = pair[kept], slot[kept]
            start, room = near[slot].nonzero()
            cut_short |= len(room) > most
            kept = self._least(by_pair[pair, slot][start] + by_room[room, slot[start]], most)
            found.append(Columns(problem.first_pair[lecture] + pair[start], slot[start], room).take(kept))
        return Columns.join(found), cut_short, beyond

    def _least(self, counts: Ints, most: int) -> Ints:
        return (counts + self._random.random(len(counts))).argsort()[:most]

    def _solve(self, columns: Columns, may_vanish: Bools) -> _Answer:
        problem, resources = self._problem, self._pricer.resources
        lectures, seed = np.arange(problem.lectures), int(self._random.integers(2**31))
        if np.setdiff1d(lectures[~may_vanish], problem.pair_lecture[columns.pair]).size:
            return _Answer(math.inf, None)
        model = Master(self._best.costs, resources, lectures, resources.capacity, 1, seed)
        model.allow_leaving_out(lectures[may_vanish])
        model.add(columns, final=True)
        model.make_integer()
        model.set(mip_rel_gap=0.0, mip_abs_gap=0.99)
        status = model.run(self._budget)
        if status == highspy.HighsModelStatus.kInfeasible:
            return _Answer(math.inf, None)
        if status != highspy.HighsModelStatus.kOptimal:
            self._budget.check()
            return _Answer(0, None)
        taken = model.columns.take(model.values() > 0.5)
        placed = np.array([np.full(problem.lectures, -1), self._baseline.slot, self._baseline.room])
        placed[:, problem.pair_lecture[taken.pair]] = taken
        valid = (resources.left_by(taken) >= 0).all()
        return _Answer(
            math.ceil(model.highs.getInfo().mip_dual_bound - 1e-6), Columns(*placed) if valid else None
        )


def _holders_met(holders: np.ndarray, length: int) -> Ints:
    """For each row and first slot, how many lectures hold any of the next `length` slots. -1 is nobody."""
    held = holders >= 0
    arrives = held & (holders != np.roll(holders, 1, axis=1))
    arrivals, slots = arrives.cumsum(axis=1), holders.shape[1]
    met: Ints = held + arrivals[:, np.minimum(np.arange(slots) + length - 1, slots - 1)] - arrivals
    return met
