"""Makes a re-plan gentler: one lecture at a time, and then several at once by small MIPs.

Its limits count work, not seconds, so that one seed gives one result.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from scheduler_core.arrays import Bools, Ints
from scheduler_core.solvers.budget import Budget, OutOfTimeError
from scheduler_core.solvers.objective.objective import Objective
from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.replan.disruption import DisruptionMeter
from scheduler_core.solvers.replan.occupancy import Occupancy
from scheduler_core.solvers.replan.shortlist import shortlist

_MAX_PASSES = 4
_MAX_REFUSALS = 1_000
"""How often, in one pass, rules may turn down a gentler place."""
_MAX_MIPS = 6
_MOVED_AT_ONCE, _STAYING_AT_ONCE = 24, 16


def minimise_disruption(
    objective: Objective, schedule: Columns, budget: Budget, seed: int, accept: Callable[[Columns], bool]
) -> Columns:
    """The gentlest schedule found that has as many moves, costs no more, and passes `accept`."""
    assert objective.baseline is not None
    if not budget.left or objective.baseline.kept_in(schedule).all():
        return schedule
    search = _Search(objective, schedule, budget, accept)
    with suppress(OutOfTimeError):
        search.run(seed)
    return search.schedule


class _Search:
    def __init__(
        self, objective: Objective, schedule: Columns, budget: Budget, accept: Callable[[Columns], bool]
    ) -> None:
        assert objective.baseline is not None
        self._objective, self._problem, self._baseline = objective, objective.problem, objective.baseline
        self.schedule, self._budget, self._accept = schedule, budget, accept
        self._meter = DisruptionMeter(self._baseline)
        self._moves, self._cost = self._baseline.moves_in(schedule), objective.price(schedule) or 0
        self._disruptions = self._meter.of(schedule)

    def run(self, seed: int) -> None:
        self._descend()
        tried: set[bytes] = set()
        for _ in range(_MAX_PASSES):
            before = self.schedule
            for loose in self._neighbourhoods():
                if len(tried) < _MAX_MIPS and loose.tobytes() not in tried:
                    tried.add(loose.tobytes())
                    self._rearrange(loose, seed)
            if self.schedule is before:
                return
            self._descend()

    def _rearrange(self, loose: Bools, seed: int) -> None:
        if places := shortlist(self._objective.costs, self._meter, self.schedule, loose, self._budget):
            from scheduler_core.solvers.replan.rearrangement import rearrange

            rearrange(self._objective, self._meter, self.schedule, places, self._budget, seed, self._offer)

    def _offer(self, schedule: Columns) -> bool:
        """Keep a schedule without clashes if it is gentler, and no worse in anything that comes first."""
        amounts = self._meter.of(schedule)
        if amounts >= self._disruptions or self._baseline.moves_in(schedule) != self._moves:
            return False
        cost = self._objective.price(schedule)
        if cost is None or cost > self._cost or not self._accept(schedule):
            return False
        self.schedule, self._cost, self._disruptions = schedule, cost, amounts
        return True

    def _moved(self) -> Bools:
        """The lectures that are not as published. A new one that need not be held, and is not, stays out."""
        return ~self._baseline.kept_in(self.schedule) & (self._baseline.counted | (self.schedule.pair >= 0))

    def _may_move(self) -> Bools:
        """Another lecture can move only instead of one that could have stayed."""
        moved, baseline = self._moved(), self._baseline
        could_stay = baseline.placed.pair >= 0
        if not (moved & could_stay).any():
            return moved
        return moved | (could_stay if baseline.movable is None else could_stay & baseline.movable)

    def _descend(self) -> None:
        """Move each moved lecture to the gentlest place that is free, until none can."""
        lectures = np.flatnonzero(self._moved() & self._meter.matters & (self.schedule.pair >= 0))
        occupancy = Occupancy(self._meter, self.schedule.held())
        for _ in range(_MAX_PASSES):
            before = self.schedule
            for lecture in lectures[:, None]:
                occupancy.book(self.schedule.take(lecture), -1)
                self._relocate(int(lecture[0]), occupancy, _MAX_REFUSALS // len(lectures) + 1)
                occupancy.book(self.schedule.take(lecture))
            if self.schedule is before:
                return

    def _relocate(self, lecture: int, occupancy: Occupancy, tries: int) -> None:
        self._budget.check()
        places = Columns.join([self.schedule.take(np.array([lecture])), occupancy.places(lecture)])
        cost = self._objective.costs.of(places)
        order = np.lexsort(occupancy.disruptions(places)[::-1])
        gentler = order[: order.argmin()]  # the sort is stable, and the present place was first
        for place in gentler[cost[gentler] <= cost[0]][:tries].tolist():
            self._budget.check()
            schedule = np.array(self.schedule)
            schedule[:, lecture] = [part[place] for part in places]
            if self._offer(Columns(*schedule)):
                return

    def _neighbourhoods(self) -> Iterator[Bools]:
        """Lectures that were published close together, with those that might move instead of them."""
        placed, moved = self._baseline.placed, np.flatnonzero(self._moved())
        if not self._meter.matters[moved].any():
            return
        moved = moved[np.lexsort((placed.room[moved], placed.slot[moved]))]
        for batch in np.array_split(moved, -(-len(moved) // _MOVED_AT_ONCE)):
            loose = np.zeros(self._problem.lectures, dtype=bool)
            loose[batch] = True
            if pushed := int((placed.pair[batch] >= 0).sum()):
                loose[self._rivals(batch)[: min(4 + 2 * pushed, _STAYING_AT_ONCE)]] = True
            yield loose

    def _rivals(self, batch: Ints) -> Ints:
        """The unmoved lectures that may move, the likeliest to be in the way of these first."""
        problem, placed = self._problem, self._baseline.placed
        others: Ints = np.flatnonzero(self._may_move() & ~self._moved())
        start = np.where(placed.slot < 0, self.schedule.slot, placed.slot)
        end = start + problem.length
        gap = np.maximum(start[others, None] - end[batch], start[batch] - end[others, None]).clip(-1)
        in_batch = np.zeros(problem.attendees, dtype=bool)
        in_batch[problem.crews_of(problem.pairs_of(batch)[1])[1]] = True
        which, attendee = problem.crews_of(placed.pair[others])
        related = np.isin(placed.room[others], placed.room[batch])
        related[which[in_batch[attendee]]] = True
        for term, _ in self._objective.terms:
            if term.hard and np.isin(term.members.lectures, batch).any():
                related |= np.isin(others, term.members.lectures)
        distance: Ints = (gap.min(axis=1) + 2) * np.where(related, 1, 4)
        return others[distance.argsort(kind="stable")]
