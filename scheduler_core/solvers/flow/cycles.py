"""The heuristic for room fit of Afraimovich and Ilyin, "Multi-index problem of seminar scheduling" (2018).

Cut the cheapest circulation into simple cycles. One of 7 arcs is a placement. A longer one,
k1 j1 t1 i1 k2 j2 t2 i2 … k1, is split into cycles of 7 by cutting all its arcs of one layer and closing
each piece: the cheapest of the four ways that leaves the schedule valid.
"""

from collections.abc import Iterator

import numpy as np

from scheduler_core.arrays import Bools, Ints, grouped
from scheduler_core.solvers.flow.network import Layer, Network
from scheduler_core.solvers.objective.costs import Costs
from scheduler_core.solvers.problem.columns import Columns


def split_cycles(costs: Costs, network: Network, flow: Ints) -> Columns:
    """A schedule from a circulation on the closed network, with no lectures merged."""
    problem = costs.problem
    cycles = list(simple_cycles(network, flow))
    lecturer_unused, room_unused = problem.lecturer_free.copy(), problem.room_open.copy()
    for _, j, t, i in cycles:
        lecturer_unused[j, t] = room_unused[i, t] = False
    placed = []
    for k, j, t, i in cycles:
        lecturer_unused[j, t] = room_unused[i, t] = True
        valid = [
            split
            for split in _splits(costs, k, j, t, i)
            if (split.pair >= 0).all()
            and _fits(lecturer_unused, problem.pair_lecturer[split.pair], split.slot)
            and _fits(room_unused, split.room, split.slot)
        ]
        best = min(valid, key=lambda split: int(costs.of(split).sum()))
        lecturer_unused[problem.pair_lecturer[best.pair], best.slot] = room_unused[best.room, best.slot] = (
            False
        )
        placed.append(best)
    schedule = Columns.join(placed)
    return schedule.take(schedule.pair.argsort())


def simple_cycles(network: Network, flow: Ints) -> Iterator[Ints]:
    """Each cycle as four rows: its lectures, lecturers, slots and rooms, in the order met."""
    first = network.first_node
    heads = network.heads.astype(np.int64).repeat(flow)
    heads[heads >= first[-2]] -= first[-2]
    exits = grouped(network.tails.astype(np.int64).repeat(flow), heads, first[-2])
    layers = np.array([first[n] for n in (Layer.CAN_GIVE, Layer.LOAD, Layer.PARALLEL, Layer.FIT)])
    for start in range(network.problem.lectures):
        walk, depth = [start], {start: 0}
        while exits[walk[-1]]:
            node = exits[walk[-1]].pop()
            if node not in depth:
                depth[node] = len(walk)
                walk.append(node)
                continue
            cycle = walk[depth[node] :]
            del walk[depth[node] + 1 :]
            for passed in cycle[1:]:
                del depth[passed]
            rounds = np.roll(cycle, depth[node] % len(Layer)).reshape(-1, len(Layer))
            yield (rounds[:, [Layer.CAN_GIVE, Layer.LOAD, Layer.PARALLEL, Layer.FIT]] - layers).T


def _splits(costs: Costs, k: Ints, j: Ints, t: Ints, i: Ints) -> Iterator[Columns]:
    pair_index = costs.problem.pair_index
    yield Columns(pair_index(k, j), t, i)  # cut at (i, k): always valid
    if len(k) > 1:
        next_k, next_j, next_t = np.roll(k, -1), np.roll(j, -1), np.roll(t, -1)
        yield Columns(pair_index(next_k, j), t, i)  # cut at (k', j)
        yield Columns(pair_index(next_k, next_j), t, i)  # cut at (j', t)
        yield Columns(pair_index(next_k, next_j), next_t, i)  # cut at (t', i)


def _fits(unused: Bools, owners: Ints, slots: Ints) -> bool:
    """The cycle is simple, so its own slots differ: only other cycles can be in the way."""
    return bool(unused[owners, slots].all())
