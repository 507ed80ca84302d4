"""Softassign: each lecture spreads itself over its placements, and prices rise where too much is asked.

As the temperature falls, the prices approach the LP's, at a small part of the simplex method's cost.
If lectures are also drawn to the resources that they already hold, the spread hardens into a schedule.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from scheduler_core.arrays import Floats
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.lp.pricer import Lagrangian, Pricer
from scheduler_core.solvers.objective.incumbent import Incumbent
from scheduler_core.solvers.problem.columns import Columns

_COLUMNS_TO_PRICE, _COLUMNS_TO_ROUND = 40, 20
"""For each lecture."""
_PRICING_TEMPERATURES = np.geomspace(0.3, 0.002, 13).tolist()
"""Like all temperatures here, in units of the largest reduced cost in the pool."""
_STEPS_A_TEMPERATURE = 60
_ROUNDING_TEMPERATURES = 0.08, 0.04
_ATTRACTIONS = 0.6, 1.6
"""At 1, a lecture's share of a resource has no effect on the price that it sees, as in belief propagation."""
_MOMENTUM = 0.8
_HOLDING_RATE = 0.08
"""How fast attraction follows the shares. If much faster, lectures jump back and forth together."""
_STEPS_BETWEEN_LOOKS = 10


class _Pool:
    """The placements of least reduced cost, sorted by lecture, and prices on the resources that they use."""

    def __init__(self, best: Incumbent, pricer: Pricer, lagrangian: Lagrangian, each: int) -> None:
        problem, resources = pricer.problem, pricer.resources
        cheapest, _ = pricer.select(lagrangian, each * problem.lectures, np.inf)
        self.spread = float(pricer.reduced_costs(lagrangian, cheapest).max(initial=1.0))
        own = pricer.value(lagrangian.prices, 2)[1]  # ties may have crowded a lecture out
        found = Columns.join([cheapest, own, *([best.schedule] if best.schedule else [])])
        self.columns = found.take(np.unique(resources.keys(found), return_index=True)[1])
        self.cost = best.costs.of(self.columns).astype(np.float64)
        self.lecture = problem.pair_lecture[self.columns.pair]
        self._first = self.lecture.searchsorted(np.arange(problem.lectures))
        self.column, used = resources.used_by(self.columns)
        self.used, self.resource = np.unique(used, return_inverse=True)
        self.capacity, self.prices = resources.capacity[self.used], lagrangian.prices[self.used]
        self._velocity = np.zeros_like(self.prices)
        # All of a placement's prices move at once, so each goes only a part of the way.
        self._stride = 2 * len(self.cost) / max(len(used), 2 * len(self.cost))

    def shares(self, surcharge: Floats, temperature: float) -> Floats:
        """How much of its lecture each placement gets."""
        price = self.cost + surcharge
        weight = np.exp((np.minimum.reduceat(price, self._first)[self.lecture] - price) / temperature)
        shares: Floats = weight / np.add.reduceat(weight, self._first)[self.lecture]
        return shares

    def reprice(self, demand: Floats, temperature: float) -> None:
        """One step of Sinkhorn's scaling, with momentum."""
        excess = np.log(demand / self.capacity + 1e-9).clip(-1, 1)
        step = _MOMENTUM * self._velocity + self._stride * temperature * excess
        self._velocity = np.maximum(step, -self.prices)
        self.prices = self.prices + self._velocity


def ascend(best: Incumbent, pricer: Pricer, lagrangian: Lagrangian, budget: Budget) -> Iterator[Lagrangian]:
    """Prices from ever lower temperatures. The first may prove less than those that it starts from."""
    for share in _PRICING_TEMPERATURES:
        pool = _Pool(best, pricer, lagrangian, _COLUMNS_TO_PRICE)
        uses = sparse.csr_array(
            (np.ones(len(pool.column)), (pool.column, pool.resource)), (len(pool.cost), len(pool.used))
        )
        users, temperature = uses.T.tocsr(), share * pool.spread
        for _ in range(_STEPS_A_TEMPERATURE):
            budget.check()
            pool.reprice(users @ pool.shares(uses @ pool.prices, temperature), temperature)
        prices = np.zeros_like(lagrangian.prices)
        prices[pool.used] = pool.prices
        lagrangian, _ = pricer.value(prices)
        yield lagrangian


def harden(
    best: Incumbent,
    pricer: Pricer,
    lagrangian: Lagrangian,
    steps: int,
    budget: Budget,
    random: np.random.Generator,
) -> None:
    """Offers the schedules that form while the attraction grows. There may be none."""
    pool = _Pool(best, pricer, lagrangian, _COLUMNS_TO_ROUND)
    pool.cost += 0.005 * pool.spread * random.random(len(pool.cost))  # or ties would stay split
    # A claim is a lecture together with a resource that one of its placements uses.
    keys = pool.lecture[pool.column] * len(pool.used) + pool.resource
    claims, claim = np.unique(keys, return_inverse=True)
    claimed, held = claims % max(len(pool.used), 1), np.zeros(len(claims))
    makes = sparse.csr_array((np.ones(len(claim)), (pool.column, claim)), (len(pool.cost), len(claims)))
    makers = makes.T.tocsr()
    temperatures = pool.spread * np.geomspace(*_ROUNDING_TEMPERATURES, steps)
    attractions = np.linspace(*_ATTRACTIONS, steps)
    for step, (temperature, attraction) in enumerate(zip(temperatures, attractions, strict=True)):
        budget.check()
        discount = -attraction * temperature * np.log(1.02 - held)
        shares = pool.shares(makes @ (pool.prices[claimed] - discount), temperature)
        asked = makers @ shares
        held += _HOLDING_RATE * (asked - held)
        pool.reprice(np.bincount(claimed, asked, len(pool.used)).astype(np.float64), temperature)
        if step % _STEPS_BETWEEN_LOOKS == 0:
            chosen = pool.columns.take(shares > 0.501)
            if len(chosen.pair) == pricer.problem.lectures and (pricer.resources.left_by(chosen) >= 0).all():
                best.offer(chosen)
                if best.settled:
                    return
