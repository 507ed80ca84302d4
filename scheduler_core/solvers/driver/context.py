"""What the stages of one solve hand on to each other."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from scheduler_core.arrays import Bools
from scheduler_core.model.result import Explanation
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.driver.exchange import Exchange, Role
from scheduler_core.solvers.driver.trace import Trace
from scheduler_core.solvers.flow.face import Circulation
from scheduler_core.solvers.objective.incumbent import Incumbent
from scheduler_core.solvers.problem.baseline import Baseline, by_lecture
from scheduler_core.solvers.problem.columns import Columns

if TYPE_CHECKING:
    from scheduler_core.solvers.anneal.annealer import Annealer
    from scheduler_core.solvers.lp.column_generation import ColumnGeneration
    from scheduler_core.solvers.lp.pricer import Pricer
    from scheduler_core.solvers.mip.restricted import RestrictedMips


class Context:
    """The incumbent, the budget, and tools that are made when a stage first asks for them.

    Attributes:
        reason: Why there is no schedule, if the proof came with words.
        movable: When re-planning: the only lectures that a schedule with the fewest moves can move.
    """

    def __init__(
        self,
        best: Incumbent,
        budget: Budget,
        seed: int,
        exchange: Exchange | None = None,
        trace: Trace | None = None,
    ) -> None:
        self.best, self.budget, self.seed, self.trace = best, budget, seed, trace
        self.costs, self.problem, self.features = best.costs, best.costs.problem, best.objective.features
        self.circulation: Circulation | None = None
        self.reason: Explanation | None = None
        self.movable: Bools | None = None
        self._exchange = exchange
        self._taken: object = None

    @property
    def role(self) -> Role:
        return self._exchange.role if self._exchange else "both"

    def take_offer(self) -> None:
        """Take up the schedule that another solve has found, if there is a new one."""
        rows = self._exchange.offered if self._exchange else None
        if rows is None or rows is self._taken:
            return
        self._taken = rows
        pair, slot, room = Baseline.of(self.problem, by_lecture(rows)).placed
        if (pair >= 0).sum() == len(rows):
            self.best.offer(Columns(pair, np.maximum(slot, 0), np.maximum(room, 0)))

    @cached_property
    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @cached_property
    def pricer(self) -> "Pricer":
        from scheduler_core.solvers.lp.pricer import Pricer

        return Pricer(self.costs, self.budget, self.random)

    @cached_property
    def relaxation(self) -> "ColumnGeneration":
        return self.new_relaxation(self.best)

    def new_relaxation(self, best: Incumbent) -> "ColumnGeneration":
        """The LP, starting from the circulation's prices."""
        from scheduler_core.solvers.lp.column_generation import ColumnGeneration
        from scheduler_core.solvers.lp.resources import circulation_prices

        prices = circulation_prices(self.pricer.resources, self.circulation) if self.circulation else None
        return ColumnGeneration(best, self.pricer, prices)

    @cached_property
    def restricted_mips(self) -> "RestrictedMips":
        from scheduler_core.solvers.mip.restricted import RestrictedMips

        return RestrictedMips(self.best, self.pricer, self.relaxation, self.seed)

    @cached_property
    def annealer(self) -> "Annealer | None":
        from scheduler_core.solvers.anneal.annealer import Annealer

        return Annealer.of(self.best, self.seed, self.budget)

    @property
    def has_annealer(self) -> bool:
        """Whether a stage has asked for it. To ask may take a compilation."""
        return "annealer" in vars(self)
