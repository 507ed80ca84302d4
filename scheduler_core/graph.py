"""The paper's network as a networkx graph, to inspect, draw or solve with networkx's own flows."""

from typing import Any

import networkx as nx

from scheduler_core.model.instance import Instance
from scheduler_core.solvers.flow.network import open_network
from scheduler_core.solvers.objective.scaled_costs import costs_of
from scheduler_core.solvers.problem.problem import Problem


def network_graph(instance: Instance) -> Any:
    """A `networkx.DiGraph` whose flows are the schedules of the paper's problem.

    Nodes are (layer, id), with the layers `lecture`, `lecturer`, `lecturer'`, `slot`, `slot'` and `room`,
    and `("sink", "")`. Nodes have a `demand`, arcs a `capacity` and a `weight`. Weights are whole numbers,
    as networkx needs: a flow of weight w costs (w + graph["offset"]) × graph["unit"] in U + V + W. For other
    costs and rules, that is a lower bound on schedules that hold every lecture for a fixed number of slots.
    A lecture with no lecturer has a stand-in whose id is (None, the lecture's id).
    """
    costs = costs_of(Problem.of(instance))
    network = open_network(costs)
    ids: dict[str, list[object]] = {kind[:-1]: list(names) for kind, names in instance.positions.items()}
    ids["lecturer"] += [(None, lecture.id) for lecture in instance.lectures if lecture.no_lecturer]
    layers = ("lecture", "lecturer", "lecturer'", "slot", "slot'", "room")
    nodes = [(layer, name) for layer in layers for name in ids[layer.rstrip("'")]]
    nodes.append(("sink", ""))
    graph = nx.DiGraph(offset=costs.offset, unit=costs.scale.unit)
    graph.add_nodes_from(
        (node, {"demand": -supply}) for node, supply in zip(nodes, network.supply.tolist(), strict=True)
    )
    arcs = (network.tails.tolist(), network.heads.tolist(), network.capacity.tolist(), network.cost.tolist())
    graph.add_edges_from(
        (nodes[tail], nodes[head], {"capacity": capacity, "weight": weight})
        for tail, head, capacity, weight in zip(*arcs, strict=True)
    )
    return graph
