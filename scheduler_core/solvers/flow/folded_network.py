"""The network without the nodes of lectures that have one or two lecturers. That halves the flow's time."""

import numpy as np

from scheduler_core.arrays import Ints
from scheduler_core.solvers.flow.network import Network


class Folding:
    """Such a lecture's unit starts at its cheaper lecturer, and an arc on to the dearer switches it."""

    def __init__(self, network: Network) -> None:
        first, choices = network.problem.first_pair[:-1], np.diff(network.problem.first_pair)
        folded = ((choices == 1) | (choices == 2)).nonzero()[0]
        one, other = first[folded], first[folded] + choices[folded] - 1
        self._start = np.where(network.cost[one] <= network.cost[other], one, other)
        self._cheap, self._dear = self._start[one != other], (one + other - self._start)[one != other]
        self.paid = int(network.cost[self._start].sum())
        self.supply = network.supply + np.bincount(network.heads[self._start], minlength=len(network.supply))
        self.supply[folded] = 0

        tails, capacity, cost = network.tails.copy(), network.capacity.copy(), network.cost.copy()
        tails[self._dear], capacity[self._dear] = network.heads[self._cheap], 1
        cost[self._dear] -= cost[self._cheap]
        # The solver wants arcs in order of tail and head. Those that are gone sort first.
        order = tails.astype(np.int64) * len(self.supply) + network.heads
        order[self._start] = -1
        self._kept = kept = order.argsort(kind="stable")[len(folded) :]
        self.tails, self.heads = tails[kept], network.heads[kept]
        self.capacity, self.cost = capacity[kept], cost[kept]

    def flow(self, folded: Ints) -> Ints:
        whole = self._spread(folded)
        whole[self._start] = 1
        whole[self._cheap] -= whole[self._dear]
        return whole

    def reduced_costs(self, folded: Ints) -> Ints:
        """With each lecture's potential such that the arc in use has none."""
        whole = self._spread(folded)
        switching = whole[self._dear]
        whole[self._dear], whole[self._cheap] = switching.clip(min=0), (-switching).clip(min=0)
        return whole

    def _spread(self, on_kept: Ints) -> Ints:
        whole = np.zeros(len(self._kept) + len(self._start), dtype=np.int64)
        whole[self._kept] = on_kept
        return whole
