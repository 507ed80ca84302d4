"""The best schedule and the best bound so far, shared by all stages of a solve."""

import math
from collections.abc import Callable

from scheduler_core.solvers.costs import Costs
from scheduler_core.solvers.problem import Columns

# With costs that were rounded anyway, a smaller relative gap is not worth closing.
_INEXACT_TOLERANCE = 1e-10


class Incumbent:
    """All figures are in the units of `costs`, in which no schedule costs less than 0."""

    def __init__(self, costs: Costs, on_change: Callable[["Incumbent"], None] | None = None) -> None:
        self.costs = costs
        self.schedule: Columns | None = None
        self.cost: float = math.inf
        self.bound: float = 0
        """Infinite once it is proven that no schedule exists."""
        self.bound_method = "costs"
        self.unplaced: list[int] = []
        """While there is no schedule: the fewest lectures that a search has left without a place."""
        self._on_change = on_change

    @property
    def settled(self) -> bool:
        if self.costs.grid.exact or self.schedule is None:
            return self.bound >= self.cost
        return self.bound >= self.cost * (1 - _INEXACT_TOLERANCE)

    def offer(self, schedule: Columns) -> bool:
        """Keep a valid schedule if it is the best so far."""
        cost = int(self.costs.of(schedule).sum())
        problem = self.costs.problem
        if cost >= self.cost or (problem.baseline and problem.strays(schedule).sum() > problem.most_moves):
            return False
        self.schedule, self.cost = schedule, cost
        self._changed()
        return True

    def prove(self, bound: float, method: str) -> None:
        """Record that no schedule costs less than `bound`."""
        if bound > self.bound or (bound == self.bound and self.bound_method == "costs"):
            self.bound, self.bound_method = bound, method
            self._changed()

    def _changed(self) -> None:
        if self._on_change:
            self._on_change(self)
