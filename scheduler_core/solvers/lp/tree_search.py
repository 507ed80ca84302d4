"""Depth-first search over the placements of least reduced cost, for small problems with a wide LP gap.

There only a few hundred placements can matter, and trying their combinations outright is many times
quicker than HiGHS's cutting planes. It is an exact cover: each lecture is covered by a placement, and each
single-use resource by a placement or by leaving it idle, which costs its price.
Sets of choices are integers, one bit a choice, in order of reduced cost.
"""

from bisect import bisect_right

import numpy as np

from scheduler_core.arrays import Bools, grouped
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.lp.pricer import Lagrangian, Pricer
from scheduler_core.solvers.objective.incumbent import Incumbent
from scheduler_core.solvers.problem.columns import Columns

_MAX_LECTURES = 40
_MAX_COLUMNS = 2_500
_GROWTH = 1.3


class _GaveUpError(Exception):
    pass


def branch(best: Incumbent, pricer: Pricer, lagrangian: Lagrangian, budget: Budget) -> None:
    """Raise the bound step by step until a schedule meets it, or the work allowed for this size is done."""
    lectures = pricer.problem.lectures
    if lectures > _MAX_LECTURES or best.schedule is None or lagrangian.round_off > 0.01:
        return
    # HiGHS is good at the sparser models of two-way costs; there, only a quick win is worth trying for.
    nodes = lectures**4 if best.costs.full else lectures**2
    most = 4.0 * lectures
    while not best.settled and most <= _MAX_COLUMNS:
        columns, floor = pricer.select(lagrangian, int(most), best.cost - lagrangian.value)
        most *= _GROWTH
        ceiling = min(lagrangian.bound(floor), best.cost)
        if ceiling > best.bound:
            cover = _Cover(best, pricer, lagrangian, columns, ceiling, nodes, budget)
            try:
                cover.search()
            except _GaveUpError:
                return
            nodes = cover.nodes_left
            best.prove(min(ceiling, best.cost), "branching")


class _Cover:
    """Finds the best of the schedules that cost less than `ceiling`."""

    def __init__(
        self,
        best: Incumbent,
        pricer: Pricer,
        lagrangian: Lagrangian,
        columns: Columns,
        ceiling: float,
        nodes: int,
        budget: Budget,
    ) -> None:
        self._best, self._valuation, self._budget, self.nodes_left = best, lagrangian, budget, nodes
        self._aim_below(ceiling)
        resources, problem = pricer.resources, pricer.problem
        self._columns = columns = columns.take(np.unique(resources.keys(columns), return_index=True)[1])
        count = len(columns.pair)
        column, resource = resources.used_by(columns)
        must_fill = _must_fill(pricer)
        wanted = np.flatnonzero((resources.capacity == 1) & (must_fill | (lagrangian.prices > 0)))
        idle = wanted[~must_fill[wanted]]
        reduced = np.concatenate([pricer.reduced_costs(lagrangian, columns), lagrangian.prices[idle]])
        self._order = reduced.argsort(kind="stable")
        self._reduced: list[float] = reduced[self._order].tolist()
        bit = self._order.argsort()
        # Items are the lectures, then the resources.
        users = bit[np.concatenate([np.arange(count), column, count + np.arange(len(idle))])]
        items = np.concatenate(
            [problem.pair_lecture[columns.pair], problem.lectures + resource, problem.lectures + idle]
        )
        self._items_of = grouped(users, items, len(bit))
        self._choices = dict.fromkeys([*range(problem.lectures), *(problem.lectures + wanted).tolist()], 0)
        self._to_cover = list(self._choices)
        for item, user in zip(items.tolist(), users.tolist(), strict=True):
            self._choices[item] = self._choices.get(item, 0) | 1 << user
        self._lectures = problem.lectures
        self._spare = {
            item: 1 if item < problem.lectures else int(resources.capacity[item - problem.lectures])
            for item in self._choices
        }
        self._taken: list[int] = []

    def search(self) -> None:
        self._extend(self._to_cover, (1 << len(self._reduced)) - 1, 0.0)

    def _aim_below(self, cost: float) -> None:
        self._allowance = cost - 1 - self._valuation.value + 2 * self._valuation.round_off

    def _extend(self, uncovered: list[int], alive: int, spent: float) -> None:
        self.nodes_left -= 1
        if self.nodes_left < 0:
            raise _GaveUpError
        if not self.nodes_left % 256:
            self._budget.check()
        if not uncovered or uncovered[0] >= self._lectures:
            self._complete()
            return
        reduced, choices, spare, lectures = self._reduced, self._choices, self._spare, self._lectures
        alive &= (1 << bisect_right(reduced, self._allowance - spent)) - 1
        unavoidable, fewest, narrowest = spent, len(reduced) + 1, 0
        for item in uncovered:
            left = alive & choices[item]
            if not left:
                return
            if item < lectures:
                unavoidable += reduced[(left & -left).bit_length() - 1]
            if left.bit_count() < fewest:
                fewest, narrowest = left.bit_count(), left
        while narrowest and unavoidable <= self._allowance:
            choice = (narrowest & -narrowest).bit_length() - 1
            narrowest &= narrowest - 1
            if spent + reduced[choice] > self._allowance:
                return
            rest = alive
            for item in self._items_of[choice]:
                spare[item] -= 1
                if not spare[item]:
                    rest &= ~choices[item]
            self._taken.append(choice)
            self._extend([item for item in uncovered if spare[item]], rest, spent + reduced[choice])
            self._taken.pop()
            for item in self._items_of[choice]:
                spare[item] += 1

    def _complete(self) -> None:
        taken = self._order[self._taken]
        schedule = self._columns.take(taken[taken < len(self._columns.pair)])
        if self._best.offer(schedule.take(schedule.pair.argsort())):
            before = self._allowance
            self._aim_below(self._best.cost)
            self._allowance = -1.0 if self._best.settled else min(before, self._allowance)


def _must_fill(pricer: Pricer) -> Bools:
    """Rooms' or lecturers' slots of which there are no more than the lectures take."""
    problem = pricer.problem
    marks = np.zeros(pricer.resources.count)
    by_kind = pricer.resources.by_kind(marks)
    by_kind.room_slot[:] = problem.room_places.sum() == problem.length.sum()
    by_kind.attendee_slot[: problem.lecturers] = problem.lecturer_free.sum() == problem.length.sum()
    return marks > 0
