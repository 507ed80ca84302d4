"""What a solve has found so far, in the user's terms."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from scheduler_core.errors import SolverError
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Explanation, Placement
from scheduler_core.model.whole import has_whole_costs
from scheduler_core.solvers.objective.costs import Costs
from scheduler_core.solvers.objective.incumbent import Incumbent
from scheduler_core.solvers.problem.columns import Columns

RELATIVE_TOLERANCE = 1e-9
"""For fractional costs only."""

Pricing = Callable[[tuple[Placement, ...]], float]
Figures = tuple[float | None, float | None]
"""An objective and a bound."""


@dataclass
class Outcome:
    """A result before the checker has seen it."""

    method: str
    schedule: tuple[Placement, ...] | None = None
    objective: float | None = None
    bound: float | None = None
    bound_method: str | None = None
    optimal: bool = False
    infeasible: bool = False
    explanation: Explanation | None = None
    fewest_moves: int | None = None
    """When re-planning: no schedule that holds the same new lectures changes fewer of the instance's."""

    def figures(self) -> Figures:
        return self.objective, self.bound


class Recorder:
    """Keeps an Outcome up to date with incumbents, whose units may differ from one to the next."""

    def __init__(
        self,
        instance: Instance,
        outcome: Outcome,
        true_cost: Pricing,
        on_change: Callable[[float | None, float | None], None] | None,
    ) -> None:
        """`true_cost` prices a schedule where the solvers' own figures are rounded."""
        self._instance, self._outcome = instance, outcome
        self._true_cost, self.on_change = true_cost, on_change
        self._recorded: Columns | None = None
        self._checked: tuple[Columns | None, float] = (None, 0)

    def record(self, best: Incumbent) -> None:
        outcome, costs = self._outcome, best.costs
        before = outcome.figures()
        if best.schedule is not None and best.schedule is not self._recorded:
            self._recorded, schedule = best.schedule, costs.problem.placements(best.schedule)
            objective = self._cost_of(best, schedule)
            if outcome.objective is None or objective <= outcome.objective:
                outcome.schedule, outcome.objective = schedule, objective
        if best.bound < math.inf and (outcome.bound is None or costs.real(best.bound) >= outcome.bound):
            self.set_bound(costs, best.bound, best.bound_method, whole=True)
        self._judge(costs)
        if self.on_change and before != outcome.figures():
            self.on_change(outcome.objective, outcome.bound)

    def figures(self, best: Incumbent) -> Figures:
        """What the outcome would say if this were recorded. Nothing, once there can be no schedule."""
        if best.bound == math.inf:
            return None, None
        objective, bound = self._outcome.figures()
        proven = self._bound_of(best.costs, best.bound, whole=True)
        bound = proven if bound is None else max(bound, proven)
        if best.schedule is not None:
            cost = self._cost_of(best)
            objective = cost if objective is None else min(objective, cost)
        return objective, bound if objective is None else min(bound, objective)

    def set_bound(self, costs: Costs, units: float, method: str, *, whole: bool) -> None:
        """With `whole`, the bound is rounded up if all costs are whole."""
        self._outcome.bound, self._outcome.bound_method = self._bound_of(costs, units, whole=whole), method
        self._judge(costs)

    def _bound_of(self, costs: Costs, units: float, *, whole: bool) -> float:
        bound = costs.real(units)
        if whole and not isinstance(bound, int) and self._whole_costs:
            return math.ceil(costs.exactly(units))
        return bound

    def _cost_of(self, best: Incumbent, rows: tuple[Placement, ...] | None = None) -> float:
        """Where the units are rounded, the checker prices the schedule, but only once."""
        costs, schedule = best.costs, best.schedule
        assert schedule is not None
        if costs.scale.exact and not costs.capped:
            return costs.real(best.cost)
        if schedule is not self._checked[0]:
            self._checked = schedule, self._true_cost(rows or costs.problem.placements(schedule))
        return self._checked[1]

    def _judge(self, costs: Costs) -> None:
        outcome = self._outcome
        if outcome.objective is None or outcome.bound is None:
            return
        gap = outcome.objective - outcome.bound
        # Where large costs cancel, the objective's own size says nothing of their round-off.
        size = max(abs(outcome.objective), min(abs(costs.real(0)), 1))
        outcome.optimal = not gap or (abs(gap) <= RELATIVE_TOLERANCE * size and not self._whole_costs)
        if gap < 0:
            if not outcome.optimal:
                raise SolverError(f"the bound {outcome.bound} is above a schedule of {outcome.objective}")
            outcome.bound = outcome.objective

    @cached_property
    def _whole_costs(self) -> bool:
        return has_whole_costs(self._instance)
