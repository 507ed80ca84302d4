"""The best schedule and the best bound so far, shared by all stages of a solve."""

import math
from collections.abc import Callable

from scheduler_core.errors import SolverError
from scheduler_core.solvers.objective.objective import Objective
from scheduler_core.solvers.problem.columns import Columns

# With costs that were rounded anyway, a smaller relative gap is not worth closing.
_INEXACT_TOLERANCE = 1e-10


class Incumbent:
    """All figures are in the units of the objective, in which no schedule costs less than 0."""

    def __init__(self, objective: Objective, on_change: Callable[["Incumbent"], None] | None = None) -> None:
        self.objective, self.costs = objective, objective.costs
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
        """Whether nothing is left to find or prove."""
        if self.costs.scale.exact or self.schedule is None:
            return self.bound >= self.cost
        return self.bound >= self.cost * (1 - _INEXACT_TOLERANCE)

    def offer(self, schedule: Columns) -> bool:
        """Keep a schedule without clashes if it keeps every must and is the best so far."""
        cost = self.objective.price(schedule)
        if cost is None or cost >= self.cost:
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
        if self.bound > self.cost:
            raise SolverError(
                f"the {self.bound_method} bound of {self.bound} units is above a schedule of {self.cost}"
            )
        if self._on_change:
            self._on_change(self)
