"""Under the paper's rules, the fullest timetable is a flow in which a lecture may skip the network."""

import numpy as np

from scheduler_core.arrays import Ints
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.flow.min_cost import fits_in, flow_on
from scheduler_core.solvers.flow.network import open_network
from scheduler_core.solvers.objective.costs import Costs
from scheduler_core.solvers.problem.columns import Columns, nothing_held


def fullest_flow(costs: Costs, reluctance: Ints, budget: Budget) -> Columns | None:
    """Of the fullest, the cheapest by U + V + W. None if there is no time for it.

    `reluctance` ranks the lectures, from 1 to 4: the lower are left out first.
    """
    problem, network = costs.problem, open_network(costs)
    if not fits_in(budget, len(network.tails), problem.lectures):
        return None
    lectures, nodes = np.arange(problem.lectures), len(network.supply)
    dearer_than_any_path = nodes * int(network.cost.max(initial=0)) + 1
    flow = flow_on(
        network.supply,
        np.concatenate([network.tails, lectures]),
        np.concatenate([network.heads, np.full_like(lectures, nodes - 1)]),
        np.concatenate([network.capacity, np.ones_like(lectures)]),
        np.concatenate([network.cost, reluctance * dearer_than_any_path]),
    )
    held, schedule = network.paths(flow), nothing_held(problem.lectures)
    if costs.lecture_room is not None and fits_in(budget, len(held.pair) * problem.rooms, len(held.pair)):
        held = _in_fitting_rooms(costs, held)
    for whole, part in zip(schedule, held, strict=True):
        whole[problem.pair_lecture[held.pair]] = part
    return schedule


def _in_fitting_rooms(costs: Costs, held: Columns) -> Columns:
    """The cheapest rooms for these times."""
    problem, count = costs.problem, len(held.pair)
    row, room = problem.room_open[:, held.slot].T.nonzero()
    cells, cell = np.unique(room * problem.slots + held.slot[row], return_inverse=True)
    supply = np.concatenate([np.ones(count, dtype=np.int64), np.zeros_like(cells), [-count]])
    flow = flow_on(
        supply,
        np.concatenate([row, count + np.arange(len(cells))]),
        np.concatenate([count + cell, np.full_like(cells, len(supply) - 1)]),
        np.concatenate([np.ones_like(row), problem.room_places.ravel()[cells]]),
        np.concatenate([costs.of(Columns(held.pair[row], held.slot[row], room)), np.zeros_like(cells)]),
    )
    return held._replace(room=room[flow[: len(row)] > 0])
