"""The few places of some loose lectures that are worth a column in a MIP."""

import numpy as np

from scheduler_core.arrays import Bools, Ints
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.objective.costs import Costs
from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.problem.problem import Problem
from scheduler_core.solvers.replan.disruption import Disruption, DisruptionMeter
from scheduler_core.solvers.replan.occupancy import Occupancy

_FEWEST_PLACES, _PLACES_A_LECTURE = 300, 40


def shortlist(
    costs: Costs, meter: DisruptionMeter, schedule: Columns, loose: Bools, budget: Budget
) -> Columns | None:
    """Their present places, and the gentlest others. None if it is plain that nothing can be gained."""
    held, published = schedule.pair >= 0, meter.baseline.placed
    staying, present = schedule.take(held & ~loose), schedule.take(held & loose)
    occupancy = Occupancy(meter, staying)
    crowded = Occupancy(meter, Columns.join([staying, published.take(loose).held()]))
    found, undisputed = [present], [np.ones(len(present.pair), dtype=bool)]
    for k in np.flatnonzero(loose).tolist():
        budget.check()
        found.append(occupancy.places(k))
        own = published.take(np.array([k])).held()
        crowded.book(own, -1)
        undisputed.append(crowded.admits(k, found[-1]))
        crowded.book(own)
    places, count = Columns.join(found), len(present.pair)
    lecture, amounts = costs.problem.pair_lecture[places.pair], occupancy.disruptions(places)
    promising = _promising(lecture, amounts, count) if held[loose].all() else np.arange(count, len(lecture))
    if not len(promising):
        return None
    cost, paid = costs.of(places), costs.of_leaving_out().copy()
    paid[lecture[:count]] = cost[:count]
    # Two queues a lecture, or its nearest places would all be ones that another must give up.
    queue = 2 * lecture + np.concatenate(undisputed)
    keys = np.array(
        [_lectures_beside(costs.problem, staying, places), *amounts[::-1], cost > paid[lecture], queue]
    )
    order = promising[np.lexsort(keys[:, promising])]
    turn = _turns(queue[order], places.slot[order])
    most = max(_FEWEST_PLACES, _PLACES_A_LECTURE * int(loose.sum()))
    return Columns.join([present, places.take(order[turn.argsort(kind="stable")[:most]])])


def _lectures_beside(problem: Problem, staying: Columns, places: Columns) -> Ints:
    """How many stay in each place's room on its day. The emptiest room is the likeliest to take a track."""
    counts = np.zeros((problem.rooms, problem.timing.days), dtype=np.int64)
    np.add.at(counts, (staying.room, problem.timing.day[staying.slot]), 1)
    return counts[places.room, problem.timing.day[places.slot]]


def _turns(queue: Ints, slot: Ints) -> Ints:
    """For places that are sorted by queue, best first: the m-th room of the n-th start has turn m * n."""
    _, first, start = np.unique(queue * (slot.max() + 1) + slot, return_index=True, return_inverse=True)
    order = start.argsort(kind="stable")
    room_rank = np.empty_like(start)
    room_rank[order] = np.arange(len(start)) - start[order].searchsorted(start[order])
    start_rank = first.argsort().argsort() - queue[first].searchsorted(queue[first])
    turns: Ints = (room_rank + 1) * (start_rank[start] + 1)
    return turns


def _promising(lecture: Ints, amounts: Ints, present: int) -> Ints:
    """The places that can be in a gentler schedule. The list starts with the `present` ones, then has all."""
    kept: Ints = np.arange(present, len(lecture))
    for kind in Disruption:
        if kind is Disruption.TRACK_ROOMS and np.count_nonzero(amounts[kind, :present]) > 1:
            return kept if len(kept) > present else kept[:0]  # two of a track may share a new room
        least = np.full(lecture.max() + 1, amounts[kind].max())
        np.minimum.at(least, lecture[kept], amounts[kind, kept])
        excess = amounts[kind] - least[lecture]
        slack = excess[:present].sum()
        kept = np.compress(excess[kept] <= slack, kept)
        if slack:
            return kept
    return kept[:0]
