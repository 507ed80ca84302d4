"""A HiGHS model over some of the placements, and the one place that runs HiGHS."""

import math
import threading
from collections.abc import Callable

import highspy
import numpy as np

from scheduler_core.arrays import Floats, Ints
from scheduler_core.solvers.budget import Budget, OutOfTimeError
from scheduler_core.solvers.costs import Costs
from scheduler_core.solvers.highs.resources import Resources
from scheduler_core.solvers.problem import NO_COLUMNS, Columns
from scheduler_core.solvers.threads import THREAD_NAME

# HiGHS's tolerances are absolute, and suit costs up to about this size.
_LARGEST_COEFFICIENT = 2.0**23
_POLL_SECONDS = 0.05
_SECONDS_TO_STOP = 0.3


class Model:
    def __init__(
        self, costs: Costs, resources: Resources, lectures: Ints, capacity: Floats, dearest: float, seed: int
    ) -> None:
        """Place `lectures` within `capacity`. Costs above `dearest` are cut to it, which only relaxes."""
        self._costs, self._resources, self._capacity, self._dearest = costs, resources, capacity, dearest
        self.scale = 2.0 ** max(math.ceil(math.log2(max(dearest, 1) / _LARGEST_COEFFICIENT)), 0)
        """Units of cost to one unit of HiGHS's objective."""
        self.columns = NO_COLUMNS
        self.lectures = lectures
        self._lecture_row = np.full(costs.problem.lectures, -1)
        self._lecture_row[lectures] = np.arange(len(lectures))
        self._resource_row = np.full(resources.count, -1)
        self.highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self.set(output_flag=False, threads=1, random_seed=seed)
        self._add_rows(np.ones(len(lectures)), np.ones(len(lectures)))

    def set(self, **options: bool | int | float | str) -> None:
        for name, value in options.items():
            if self.highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS refuses {name}={value!r}")

    def add(self, columns: Columns, *, final: bool = False) -> int:
        """Add those of the placements that are new, and return how many were.

        If they are the first and `final` ones, rows that they cannot fill are left out.
        """
        keys, first = np.unique(self._resources.keys(columns), return_index=True)
        columns = columns.take(first[~np.isin(keys, self._resources.keys(self.columns))])
        count = len(columns.pair)
        column, resource = self._resources.used_by(columns)
        if final:
            contested = np.bincount(resource, minlength=len(self._capacity)) > self._capacity
            column, resource = column[contested[resource]], resource[contested[resource]]
        fresh = np.unique(resource[self._resource_row[resource] < 0])
        self._resource_row[fresh] = self.highs.getNumRow() + np.arange(len(fresh))
        self._add_rows(np.full(len(fresh), -np.inf), self._capacity[fresh])
        lecture_rows = self._lecture_row[self._costs.problem.pair_lecture[columns.pair]]
        column = np.concatenate([np.arange(count), column])
        order = column.argsort(kind="stable")
        rows = np.concatenate([lecture_rows, self._resource_row[resource]])[order]
        cost = np.minimum(self._costs.of(columns), self._dearest) / self.scale
        # In an LP the lecture's row is bound enough, and a bound of 1 would take a share of the prices.
        self._add_columns(
            cost, 1.0 if final else np.inf, np.searchsorted(column[order], np.arange(count)), rows
        )
        self.columns = Columns.join([self.columns, columns])
        return count

    def allow_leaving_out(self, lectures: Ints) -> None:
        """Before any placement is added: let these lectures go unplaced, at the dearest cost."""
        cost = np.full(len(lectures), self._dearest / self.scale)
        self._add_columns(cost, np.inf, np.arange(len(lectures)), self._lecture_row[lectures])

    def make_integer(self) -> None:
        count = self.highs.getNumCol()
        self.highs.changeColsIntegrality(
            count, np.arange(count, dtype=np.int32), np.ones(count, dtype=np.uint8)
        )

    def values(self) -> Floats:
        """How much of each placement the solution takes."""
        values = np.array(self.highs.getSolution().col_value)
        return values[len(values) - len(self.columns.pair) :]

    def duals(self) -> tuple[Floats, Floats]:
        """What the LP's solution says each lecture is worth, and the price of each resource."""
        duals = np.array(self.highs.getSolution().row_dual) * self.scale
        prices = np.where(self._resource_row >= 0, np.maximum(-duals[self._resource_row], 0), 0)
        return duals[: len(self.lectures)], prices

    def run(self, budget: Budget, meanwhile: Callable[[], None] = lambda: None) -> highspy.HighsModelStatus:
        """Solve in a thread of its own, so that this one can keep time, report and take signals.

        HiGHS looks at its clock and its interrupts only now and then. If it does not stop when asked,
        it is left to end by itself, and this model must not be touched again.
        """
        budget.check()
        self.set(time_limit=self.highs.getRunTime() + budget.left)
        self.highs.HandleUserInterrupt = True
        thread = threading.Thread(target=self.highs.run, name=THREAD_NAME)
        thread.start()
        try:
            while thread.is_alive() and budget.left:
                thread.join(min(_POLL_SECONDS, budget.left))
                meanwhile()
        finally:
            if thread.is_alive():
                self.highs.cancelSolve()  # type: ignore[no-untyped-call]
                thread.join(_SECONDS_TO_STOP)
        if thread.is_alive():
            raise OutOfTimeError
        return self.highs.getModelStatus()

    def _add_rows(self, lower: Floats, upper: Floats) -> None:
        empty = np.zeros(0, dtype=np.int32)
        self.highs.addRows(len(lower), lower, upper, 0, empty, empty, np.zeros(0))

    def _add_columns(self, cost: Floats, upper: float, starts: Ints, rows: Ints) -> None:
        count = len(cost)
        matrix = len(rows), starts.astype(np.int32), rows.astype(np.int32), np.ones(len(rows))
        self.highs.addCols(count, cost, np.zeros(count), np.full(count, upper), *matrix)
