"""Two peers for costs U + V + W: the paper's network on OR-Tools' min-cost flow, and on networkx's."""

from itertools import accumulate, chain
from typing import NamedTuple

import networkx as nx
import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from benchmarks.peers import Answer
from scheduler_core import Instance
from scheduler_core.arrays import Ints, marks


class Network(NamedTuple):
    """Arcs as parallel arrays. The lectures are the first nodes, and the sink is the last."""

    tails: Ints
    heads: Ints
    capacities: Ints
    costs: Ints
    supplies: Ints


def network(instance: Instance) -> Network:
    """Lecture → lecturer → lecturer' → slot → slot' → sink, with a last arc for each open room."""
    at, lectures = instance.positions, len(instance.lectures)
    lecturers, slots = np.arange(len(instance.lecturers)), np.arange(len(instance.slots))
    able = [at["lecturers"] if k.lecturers is None else k.lecturers for k in instance.lectures]
    lecture = np.arange(lectures).repeat([len(names) for names in able])
    giver = np.fromiter(map(at["lecturers"].__getitem__, chain.from_iterable(able)), np.int64)
    person, free_slot = marks([j.available for j in instance.lecturers], at["slots"]).nonzero()
    room, open_slot = marks([i.available for i in instance.rooms], at["slots"]).nonzero()
    loads = [lectures if j.max_lectures is None else j.max_lectures for j in instance.lecturers]
    parallel = lectures if instance.max_parallel is None else instance.max_parallel

    def cost(name: str, *cells: Ints) -> Ints | int:
        return instance.costs[name].at(*cells).astype(np.int64) if name in instance.costs else 0

    layers = [
        (lecture, giver, 1, cost("lecturer_lecture", giver, lecture)),
        (lecturers, lecturers, np.array(loads), 0),
        (person, free_slot, 1, cost("lecturer_slot", person, free_slot)),
        (slots, slots, parallel, 0),
        (open_slot, 0, 1, cost("room_slot", room, open_slot)),
    ]
    first = [0, *accumulate([lectures, len(lecturers), len(lecturers), len(slots), len(slots), 1])]
    arcs = [
        np.broadcast_arrays(tails + first[n], heads + first[n + 1], capacities, costs)
        for n, (tails, heads, capacities, costs) in enumerate(layers)
    ]
    supplies = np.zeros(first[-1], dtype=np.int64)
    supplies[:lectures], supplies[-1] = 1, -lectures
    return Network(*map(np.concatenate, zip(*arcs, strict=True)), supplies)


def with_or_tools(instance: Instance) -> Answer:
    """The cheapest flow by cost scaling. It is read back, but not cut into a schedule or checked."""
    arcs, solver = network(instance), SimpleMinCostFlow()
    added = solver.add_arcs_with_capacity_and_unit_cost(arcs.tails, arcs.heads, arcs.capacities, arcs.costs)
    solver.set_nodes_supplies(np.arange(len(arcs.supplies)), arcs.supplies)
    if solver.solve() != solver.OPTIMAL:
        raise ValueError(f"{instance.name} has no schedule")
    cost = int(solver.flows(added) @ arcs.costs)
    return Answer(cost, cost, proven=True)


def with_networkx(instance: Instance) -> Answer:
    """The same by the network simplex."""
    tails, heads, capacities, costs, supplies = (part.tolist() for part in network(instance))
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((node, {"demand": -supply}) for node, supply in enumerate(supplies))
    for tail, head, capacity, cost in zip(tails, heads, capacities, costs, strict=True):
        graph.add_edge(tail, head, capacity=capacity, weight=cost)
    cost = nx.network_simplex(graph)[0]
    return Answer(cost, cost, proven=True)
