"""The paper's LP bound, by column generation: the LP sees only the placements that prices call for."""

from contextlib import suppress

import highspy
import numpy as np

from scheduler_core.solvers.budget import Budget, OutOfTimeError
from scheduler_core.solvers.lp.master import Master
from scheduler_core.solvers.lp.pricer import Lagrangian, Pricer
from scheduler_core.solvers.lp.softassign import ascend
from scheduler_core.solvers.objective.incumbent import Incumbent
from scheduler_core.solvers.problem.columns import Columns

_FIRST_COLUMNS = 12
_COLUMNS_A_ROUND = 4


class ColumnGeneration:
    """The best prices found, and the placements that the LP has needed."""

    def __init__(self, best: Incumbent, pricer: Pricer, prices: np.ndarray | None = None) -> None:
        self._best, self._pricer = best, pricer
        start = np.zeros(pricer.resources.count) if prices is None else prices
        self.lagrangian, self._first_columns = pricer.value(start, _FIRST_COLUMNS)
        self.support = Columns.join([])
        """The placements that the last LP solution uses, in whole or in part."""
        self.solved = False

    def approach(self, budget: Budget) -> None:
        """Get near the LP's prices without the simplex method, which then has less to do."""
        self._record(self.lagrangian)
        if self._best.settled:
            return
        with suppress(OutOfTimeError):
            for lagrangian in ascend(self._best, self._pricer, self.lagrangian, budget):
                self._record(lagrangian)
                if self._best.settled:
                    return
            self._first_columns = self._pricer.value(self.lagrangian.prices, _FIRST_COLUMNS)[1]

    def tighten(self, budget: Budget, seed: int, *, to_optimum: bool = False) -> None:
        """Raise the bound. Unless `to_optimum`, stop as soon as it settles the solve."""
        best, pricer = self._best, self._pricer
        problem, resources = best.costs.problem, pricer.resources
        self._record(self.lagrangian)
        if self.lagrangian.bound() == np.inf:
            return
        dearest = best.costs.dearest()
        if best.schedule is None:
            dearest = (dearest + 1) * (problem.lectures + 1)
        elif not to_optimum:
            dearest = min(dearest, int(best.cost) + 1)
        model = Master(best.costs, resources, np.arange(problem.lectures), resources.capacity, dearest, seed)
        model.set(presolve="off", simplex_strategy=4)
        if best.schedule is None:
            model.allow_leaving_out(model.lectures)
        model.add(Columns.join([self._first_columns, *([best.schedule] if best.schedule else [])]))
        with suppress(OutOfTimeError):
            while (to_optimum or not best.settled) and model.run(budget) == highspy.HighsModelStatus.kOptimal:
                objective = model.highs.getObjectiveValue() * model.divisor
                self._read_solution(model)
                worth, prices = model.duals()
                lagrangian, columns = pricer.value(prices, _COLUMNS_A_ROUND, worth - 1e-7 * model.divisor)
                self._record(lagrangian)
                if objective - self.lagrangian.value <= 1e-7 * model.divisor or not model.add(columns):
                    self.solved = True
                    return

    def _record(self, lagrangian: Lagrangian) -> None:
        if lagrangian.value >= self.lagrangian.value:
            self.lagrangian = lagrangian
            costs = self._best.costs
            impossible = lagrangian.bound() > costs.dearest() * costs.problem.lectures
            self._best.prove(np.inf if impossible else lagrangian.bound(), "lp")

    def _read_solution(self, model: Master) -> None:
        values = model.values()
        self.support = model.columns.take(values > 1e-6)
        whole = model.columns.take(values > 0.99)
        if len(whole.pair) == len(model.lectures) and (self._pricer.resources.left_by(whole) >= 0).all():
            self._best.offer(whole.take(whole.pair.argsort()))
