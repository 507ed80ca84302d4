"""The paper's network: lecture → lecturer → lecturer' → slot → slot' → room.

Every unit path through it is one valid placement, so a schedule exists exactly when a flow carries one
unit from every lecture. The paths end in one sink, or, to price room fit, run on from each room to a
second copy of the lectures. That is the paper's circulation, cut open at the arcs (k, k') that must
carry exactly 1.
"""

from enum import IntEnum
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from scheduler_core.arrays import Ints
from scheduler_core.solvers.objective.costs import Costs
from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.problem.features import Feature
from scheduler_core.solvers.problem.problem import Problem


class Layer(IntEnum):
    """The arcs out of each layer of nodes, in the order in which both are numbered."""

    CAN_GIVE = 0  # (k', j) where L allows; costs W
    LOAD = 1  # (j, j') up to G
    FREE = 2  # (j', t) where H allows, up to 1; costs V
    PARALLEL = 3  # (t, t') up to B
    OPEN = 4  # (t', i) where S allows, up to 1; costs U
    FIT = 5  # (i, k); costs O


class Arcs(NamedTuple):
    """One layer's arcs. Tails and heads count from the start of their own layers."""

    tails: Ints
    heads: Ints
    capacity: Ints | int
    cost: Ints | int


class Network:
    """Layers of arcs, numbered through for the flow solver."""

    def __init__(self, problem: Problem, layers: list[Arcs], demand: Ints) -> None:
        """`demand` says how many paths end in each node of the last layer."""
        self.problem, self.layers = problem, layers
        p = problem
        sizes = (p.lectures, p.lecturers, p.lecturers, p.slots, p.slots, p.rooms, len(demand))
        self.first_node = [0, *accumulate(sizes)]
        counts = [len(arcs.tails) for arcs in layers]
        self.first_arc = [0, *accumulate(counts)]
        first_nodes = np.array([self.first_node[:-2], self.first_node[1:-1]], dtype=np.int32)
        self.tails, self.heads = first_nodes.repeat(counts, axis=1)
        self.tails += np.concatenate([arcs.tails for arcs in layers], dtype=np.int32)
        self.heads += np.concatenate([arcs.heads for arcs in layers], dtype=np.int32)
        self.capacity, self.cost = np.empty((2, self.first_arc[-1]), dtype=np.int64)
        for arcs, (start, stop) in zip(layers, pairwise(self.first_arc), strict=True):
            self.capacity[start:stop], self.cost[start:stop] = arcs.capacity, arcs.cost
        self.supply = np.zeros(self.first_node[-1], dtype=np.int64)
        self.supply[: p.lectures] = 1
        self.supply[self.first_node[-2] :] = -demand

    def span(self, layer: int) -> slice:
        return slice(self.first_arc[layer], self.first_arc[layer + 1])

    def paths(self, flow: Ints) -> Columns:
        """Cut a flow into a schedule. At a lecturer or slot, any way to join arcs in to arcs out will do."""
        pair, free = (flow[self.span(layer)].nonzero()[0] for layer in (Layer.CAN_GIVE, Layer.FREE))
        rooms_in_use = self.layers[Layer.OPEN].heads.repeat(flow[self.span(Layer.OPEN)])
        slot, room = np.empty((2, len(pair)), dtype=np.int64)
        slot[self.problem.pair_lecturer[pair].argsort(kind="stable")] = self.layers[Layer.FREE].heads[free]
        room[slot.argsort(kind="stable")] = rooms_in_use
        return Columns(pair, slot, room)


def shared_layers(costs: Costs) -> list[Arcs]:
    """All the arcs up to the rooms."""
    problem = costs.problem
    # Arcs that the lectures' supply limits anyway are left wide, so that no price or cut falls on them.
    wide = problem.lectures + 1
    lecturers, slots = np.arange(problem.lecturers), np.arange(problem.slots)
    j, free_slot = problem.lecturer_free.nonzero()
    open_slot, i = problem.room_open.T.nonzero()
    places = problem.at_once[i] if Feature.SHARED_ROOMS in problem.features else 1
    return [
        Arcs(problem.pair_lecture, problem.pair_lecturer, wide, costs.pair),
        Arcs(lecturers, lecturers, problem.load, 0),
        Arcs(j, free_slot, 1, costs.attendee_slot[j, free_slot]),
        Arcs(slots, slots, problem.parallel, 0),
        Arcs(open_slot, i, places, costs.room_slot[i, open_slot]),
    ]


def open_network(costs: Costs) -> Network:
    """Its cheapest flow is an optimal schedule for U + V + W."""
    problem = costs.problem
    rooms = np.arange(problem.rooms)
    drains = Arcs(rooms, rooms * 0, problem.lectures + 1, 0)
    return Network(problem, [*shared_layers(costs), drains], np.array([problem.lectures]))


def closed_network(costs: Costs, *, merge_alike: bool) -> tuple[Network, Ints]:
    """Its cheapest flow is a lower bound for U + V + W + O. Also returns each lecture's last node.

    Lectures that price all rooms alike can share that node.
    """
    problem = costs.problem
    shape = (problem.lectures, problem.rooms)
    fit = np.zeros(shape, dtype=np.int64) if costs.lecture_room is None else costs.lecture_room
    if problem.demands:
        fit = np.where(problem.demands.rooms, fit, -1)
    node = np.arange(problem.lectures)
    if merge_alike:
        seen: dict[bytes, int] = {}
        node = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in fit], dtype=np.int64)
        fit = fit[np.unique(node, return_index=True)[1]]
    i, last = (fit.T >= 0).nonzero()
    returns = Arcs(i, last, problem.lectures + 1, fit[last, i])
    return Network(problem, [*shared_layers(costs), returns], np.bincount(node)), node
