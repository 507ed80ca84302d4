"""Restricted MIPs: on the placements of least reduced cost, or on a part of the schedule."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from scheduler_core.arrays import Floats, Ints
from scheduler_core.solvers.budget import Budget, OutOfTimeError
from scheduler_core.solvers.lp.column_generation import ColumnGeneration
from scheduler_core.solvers.lp.highs import affordable_entries
from scheduler_core.solvers.lp.master import Master
from scheduler_core.solvers.lp.pricer import Lagrangian, Pricer
from scheduler_core.solvers.objective.incumbent import Incumbent
from scheduler_core.solvers.problem.columns import Columns

_FIRST_COLUMNS_A_LECTURE = 6
_GROWTH = 3
_PROBE_NODES = 200


def affordable_columns(pricer: Pricer, budget: Budget) -> int:
    """How many columns a MIP may have if it is to keep to the budget."""
    problem = pricer.problem
    crew = len(problem.crews_of(np.arange(len(problem.pair_lecture)))[0]) / len(problem.pair_lecture)
    entries_each = 1 + crew + float(problem.length.mean()) * (crew + 2)
    return int(affordable_entries(budget) / entries_each)


class RestrictedMips:
    """Ever larger MIPs on the placements of least reduced cost.

    A schedule that uses a placement left out costs at least the LP bound plus that one's reduced cost.
    So a MIP on few columns proves as much as the full one once that sum reaches the best schedule's cost.
    """

    def __init__(self, best: Incumbent, pricer: Pricer, relaxation: ColumnGeneration, seed: int) -> None:
        self._best, self._pricer, self._relaxation, self._seed = best, pricer, relaxation, seed
        self._most = _FIRST_COLUMNS_A_LECTURE * pricer.problem.lectures
        self.exhausted = False
        """Whether a MIP has seen every placement that matters, so that no larger one can do better."""

    def run(self, budget: Budget, most_columns: float = math.inf) -> None:
        """Go on until the next MIP needed is too large for the time, or has more than `most_columns`."""
        best, pricer, lagrangian = self._best, self._pricer, self._relaxation.lagrangian
        while not (best.settled or self.exhausted):
            if self._most > min(affordable_columns(pricer, budget), most_columns):
                return
            useful = best.cost - 1 - lagrangian.value + 2 * lagrangian.round_off
            columns, floor = pricer.select(lagrangian, self._most, useful)
            outside = lagrangian.bound(floor)
            complete = outside >= best.cost
            cost_before = best.cost
            if not complete:
                columns = Columns.join([columns, self._relaxation.support])
            solve_over(best, pricer, columns, outside, budget, self._seed, None if complete else _PROBE_NODES)
            # Only a far cheaper schedule lets the costs be cut so far that HiGHS's tolerances matter less.
            self.exhausted = complete and best.cost > cost_before / 2 and bool(budget.left)
            budget.check()
            if best.cost == cost_before or not complete:
                self._most *= _GROWTH


def solve_over(
    best: Incumbent,
    pricer: Pricer,
    columns: Columns,
    outside: float,
    budget: Budget,
    seed: int,
    nodes: int | None = None,
) -> None:
    """Solve the MIP on these columns, given that a schedule with any other costs at least `outside`."""
    lectures = np.arange(pricer.problem.lectures)
    if best.schedule is None and len(np.unique(pricer.problem.pair_lecture[columns.pair])) < len(lectures):
        best.prove(outside, "mip")
        return
    mip = _Mip(best, pricer, lectures, pricer.resources.capacity, columns, seed)
    mip.solve(budget, nodes, lambda bound: best.prove(min(bound, outside), "mip"))


def improve_part(
    best: Incumbent,
    pricer: Pricer,
    lagrangian: Lagrangian,
    lectures: Ints,
    most: int,
    budget: Budget,
    seed: int,
) -> None:
    """Place `lectures` anew, by a MIP of up to `most` columns, while the others stay."""
    assert best.schedule is not None
    others = np.setdiff1d(np.arange(pricer.problem.lectures), lectures)
    capacity = pricer.resources.left_by(best.schedule.take(others))
    blocked = Lagrangian(
        np.where(capacity > 0, lagrangian.prices, np.inf),
        lagrangian.cheapest,
        lagrangian.value,
        lagrangian.round_off,
    )
    columns, _ = pricer.select(blocked, most, math.inf, lectures)
    with suppress(OutOfTimeError):
        _Mip(best, pricer, lectures, capacity, columns, seed).solve(budget, _PROBE_NODES, lambda _: None)


class _Mip:
    """One MIP, started from the best schedule. What it finds is passed on while it runs."""

    def __init__(
        self, best: Incumbent, pricer: Pricer, lectures: Ints, capacity: Floats, columns: Columns, seed: int
    ) -> None:
        self._best, self._base, self._resources = best, best.schedule, pricer.resources
        start = None if best.schedule is None else best.schedule.take(lectures)
        dearest = min(best.costs.dearest(), best.cost + 1)
        self._model = model = Master(best.costs, pricer.resources, lectures, capacity, dearest, seed)
        count = model.add(Columns.join([columns, start] if start else [columns]), final=True)
        model.make_integer()
        if len(lectures) == pricer.problem.lectures:
            model.set(objective_target=(best.bound + 0.5) / model.divisor)
            if best.costs.full is not None:
                model.disable_strong_branching()
        if start:
            chosen = np.isin(pricer.resources.keys(model.columns), pricer.resources.keys(start))
            model.highs.setSolution(count, np.arange(count, dtype=np.int32), chosen.astype(np.float64))

    def solve(self, budget: Budget, nodes: int | None, on_bound: Callable[[float], None]) -> None:
        def believe(bound: float) -> None:
            if bound < math.inf or self._base is None:  # with a start, "infeasible" is HiGHS's mistake
                on_bound(bound)

        if nodes is not None:
            self._model.set(mip_max_nodes=nodes)
        self._model.run_mip(budget, self._offer, believe)

    def _offer(self, solution: Floats) -> None:
        model = self._model
        found = model.columns.take(solution > 0.5)
        if len(found.pair) != len(model.lectures):
            return
        found = found.take(found.pair.argsort())
        if self._base is not None:
            whole = np.array(self._base)
            whole[:, model.lectures] = found
            found = Columns(*whole)
        if (self._resources.left_by(found) >= 0).all():
            self._best.offer(found)
