"""The restricted master problem: a HiGHS model over some of the placements."""

import numpy as np

from scheduler_core.arrays import Floats, Ints
from scheduler_core.solvers.lp.highs import Solver
from scheduler_core.solvers.lp.resources import Resources
from scheduler_core.solvers.objective.costs import Costs
from scheduler_core.solvers.problem.columns import NO_COLUMNS, Columns


class Master(Solver):
    """A row for each lecture and each resource in use, and a column for each placement added."""

    def __init__(
        self, costs: Costs, resources: Resources, lectures: Ints, capacity: Floats, dearest: float, seed: int
    ) -> None:
        """Place `lectures` within `capacity`. Costs above `dearest` are cut to it, which only relaxes."""
        self._costs, self._resources, self._capacity, self._dearest = costs, resources, capacity, dearest
        super().__init__(dearest, seed)
        self.columns = NO_COLUMNS
        self.lectures = lectures
        self._lecture_row = np.full(costs.problem.lectures, -1)
        self._lecture_row[lectures] = np.arange(len(lectures))
        self._resource_row = np.full(resources.count, -1)
        self._add_rows(np.ones(len(lectures)), np.ones(len(lectures)))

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
        cost = np.minimum(self._costs.of(columns), self._dearest) / self.divisor
        # In an LP the lecture's row is bound enough, and a bound of 1 would take a share of the prices.
        self._add_columns(
            cost, 1.0 if final else np.inf, np.searchsorted(column[order], np.arange(count)), rows
        )
        self.columns = Columns.join([self.columns, columns])
        return count

    def allow_leaving_out(self, lectures: Ints) -> None:
        """Before any placement is added: let these lectures go unplaced, at the dearest cost."""
        cost = np.full(len(lectures), self._dearest / self.divisor)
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
        duals = np.array(self.highs.getSolution().row_dual) * self.divisor
        prices = np.where(self._resource_row >= 0, np.maximum(-duals[self._resource_row], 0), 0)
        return duals[: len(self.lectures)], prices

    def _add_rows(self, lower: Floats, upper: Floats) -> None:
        empty = np.zeros(0, dtype=np.int32)
        self.highs.addRows(len(lower), lower, upper, 0, empty, empty, np.zeros(0))

    def _add_columns(self, cost: Floats, upper: float, starts: Ints, rows: Ints) -> None:
        count = len(cost)
        matrix = len(rows), starts.astype(np.int32), rows.astype(np.int32), np.ones(len(rows))
        self.highs.addCols(count, cost, np.zeros(count), np.full(count, upper), *matrix)
