"""The peers: the whole four-index model on HiGHS and on CP-SAT, and the network on networkx.

They are built the way a careful modeller would: no column for an impossible placement, no row that cannot
bind, one row for interchangeable lectures (those of an ITC course), and arrays in place of loops where the
solver's interface allows. They share the product's fast array code, so that their building time is small.
"""

import math
from typing import NamedTuple

import highspy
import networkx as nx
import numpy as np
from msgspec.structs import replace
from ortools.sat.python import cp_model
from scheduler_core.solvers.highs.resources import Resources

from scheduler_core import Instance, network_graph
from scheduler_core.arrays import Floats, Ints, grouped
from scheduler_core.solvers.costs import Costs, costs_of
from scheduler_core.solvers.problem import Columns, Problem


class WholeModel(NamedTuple):
    costs: Costs
    objective: Ints
    column: Ints
    row: Ints
    """The matrix's entries, all 1. The first rows are the lectures', which must reach `upper` too."""
    upper: Floats
    kinds: int
    """How many rows those are."""


def whole_model(instance: Instance) -> WholeModel:
    problem = Problem(instance)
    costs, resources, parts = costs_of(problem), Resources(problem), []
    copies: dict[tuple[object, bytes], int] = {}
    for k, lecture in enumerate(instance.lectures):
        with_pair, in_room = problem.start_options(k)
        pair, room, slot = (with_pair[:, None, :] & in_room).nonzero()
        part = Columns(pair + problem.first_pair[k], slot, room)
        kind = replace(lecture, id="", title=None), costs.of(part).tobytes()
        if kind not in copies:
            parts.append(part)
        copies[kind] = copies.get(kind, 0) + 1
    columns = Columns.join(parts)
    column, resource = resources.used_by(columns)
    binding = np.bincount(resource, minlength=resources.count) > resources.capacity
    column, resource = column[binding[resource]], resource[binding[resource]]
    kind_of = np.arange(len(parts)).repeat([len(part.pair) for part in parts])
    return WholeModel(
        costs,
        costs.of(columns),
        np.concatenate([np.arange(len(columns.pair)), column]),
        np.concatenate([kind_of, len(parts) + binding.cumsum()[resource] - 1]),
        np.concatenate([list(copies.values()), resources.capacity[binding]]).astype(float),
        len(parts),
    )


def with_highs(instance: Instance, seconds: float) -> float | None:
    """The proven optimum, or None."""
    model = whole_model(instance)
    count, rows = len(model.objective), len(model.upper)
    order = model.column.argsort(kind="stable")
    highs = highspy.Highs()
    for name, value in {
        "output_flag": False,
        "threads": 1,
        "time_limit": seconds,
        "mip_rel_gap": 0.0,
    }.items():
        highs.setOptionValue(name, value)
    lower = np.where(np.arange(rows) < model.kinds, model.upper, -math.inf)
    starts = np.searchsorted(model.column[order], np.arange(count)).astype(np.int32)
    highs.passModel(
        *(count, rows, len(order), int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0),
        *(model.objective.astype(float), np.zeros(count), np.ones(count), lower, model.upper),
        *(starts, model.row[order].astype(np.int32), np.ones(len(order)), np.ones(count, dtype=np.int32)),
    )
    highs.run()
    proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.costs.real(round(highs.getObjectiveValue())) if proven else None


def with_cp_sat(instance: Instance, seconds: float) -> float | None:
    whole, model = whole_model(instance), cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in whole.objective]
    for row, members in enumerate(grouped(whole.row, whole.column, len(whole.upper))):
        variables = [chosen[column] for column in members]
        if row < whole.kinds:
            model.add(cp_model.LinearExpr.sum(variables) == int(whole.upper[row]))
        elif whole.upper[row] == 1:
            model.add_at_most_one(variables)
        else:
            model.add(cp_model.LinearExpr.sum(variables) <= int(whole.upper[row]))
    paid = whole.objective.nonzero()[0]
    model.minimize(
        cp_model.LinearExpr.weighted_sum([chosen[n] for n in paid], whole.objective[paid].tolist())
    )
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, seconds
    return (
        whole.costs.real(round(solver.objective_value)) if solver.solve(model) == cp_model.OPTIMAL else None
    )


def with_networkx(instance: Instance, _seconds: float) -> float:
    graph = network_graph(instance)
    return float((nx.network_simplex(graph)[0] + graph.graph["offset"]) * graph.graph["unit"])
