"""Min-cost flow, on LEMON's network simplex."""

from typing import Any

import numpy as np
import pylmcf
from numpy.typing import NDArray

from scheduler_core.arrays import Ints
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.flow.folded_network import Folding
from scheduler_core.solvers.flow.network import Network

QUICK_SECONDS = 0.1
_ALLOWED_OVERRUN = 0.7
_FOLD_FROM_LECTURES = 100


class Flow:
    """A cheapest flow."""

    def __init__(self, graph: Any, folding: Folding | None) -> None:
        self._graph, self._folding = graph, folding
        self.on_arcs: Ints = folding.flow(graph.result()) if folding else graph.result()
        self.cost: int = graph.total_cost() + (folding.paid if folding else 0)

    def reduced_costs(self) -> Ints:
        """A cheapest flow leaves arcs with a positive one empty, and fills those with a negative one."""
        reduced: Ints = self._graph.reduced_costs()
        return self._folding.reduced_costs(reduced) if self._folding else reduced


def cheapest_flow(network: Network) -> Flow | None:
    """None if the lectures cannot all get through."""
    folding = Folding(network) if network.problem.lectures >= _FOLD_FROM_LECTURES else None
    given = folding or network
    graph = _solved(given.supply, given.tails, given.heads, given.capacity, given.cost)
    return None if graph is None else Flow(graph, folding)


def flow_on(supply: Ints, tails: Ints, heads: Ints, capacity: Ints, cost: Ints) -> Ints:
    """The cheapest flow on arcs in any order, for a network that is known to have one."""
    order = np.lexsort((heads, tails))
    graph = _solved(
        supply, tails[order].astype(np.int32), heads[order].astype(np.int32), capacity[order], cost[order]
    )
    flow = np.empty_like(order)
    flow[order] = graph.result()
    return flow


def likely_seconds(arcs: int, lectures: int) -> float:
    """A cautious guess at a flow's running time."""
    return float(arcs * (2e-7 + 2e-8 * lectures**0.5))


def fits_in(budget: Budget, arcs: int, lectures: int) -> bool:
    """A flow cannot be interrupted, so one that may overrun the budget by much is not started."""
    seconds, left = likely_seconds(arcs, lectures), budget.left
    return seconds < QUICK_SECONDS or (left > 0 and seconds < left + _ALLOWED_OVERRUN)


def _solved(
    supply: Ints, tails: NDArray[np.int32], heads: NDArray[np.int32], capacity: Ints, cost: Ints
) -> Any:
    graph = pylmcf.Graph(len(supply), tails, heads)
    graph.set_node_supply(supply)
    graph.set_edge_capacities(capacity)
    graph.set_edge_costs(cost)
    try:
        graph.solve()
    except RuntimeError as error:
        if "INFEASIBLE" in str(error):
            return None
        raise
    return graph
