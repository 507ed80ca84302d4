"""The fewest changes that let every lecture through the network: a min-cost flow with limits for sale.

One step opens a room for a slot, frees a lecturer for a slot, or raises a load or max_parallel by 1.
Letting someone new give a lecture, adding rooms and dropping lectures are used only where no steps can help.
"""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from scheduler_core.arrays import Ints
from scheduler_core.model.entities import Room
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import MOST_ITEMS
from scheduler_core.model.result import Change
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.flow.min_cost import fits_in, flow_on
from scheduler_core.solvers.flow.network import Layer, open_network
from scheduler_core.solvers.infeasible.parts import new_room_names, without_costs
from scheduler_core.solvers.infeasible.phrases import Phrases, room_named
from scheduler_core.solvers.objective.costs import Costs
from scheduler_core.solvers.problem.problem import Problem

_NEW_LECTURER_STEPS, _DROP_STEPS = 1_000, 100_000


class _Offer(NamedTuple):
    """Arcs that the network lacks, at a price."""

    tails: Ints
    heads: Ints
    capacity: int
    price: int


def fewest_changes(problem: Problem, budget: Budget) -> tuple[Change, ...]:
    """Empty if there is no time to work them out."""
    new_rooms = _rooms_lacking(problem)
    if new_rooms:
        problem = Problem.of(changed(problem.instance, new_rooms))
    # Among equally many steps, ask a room before a lecturer's load, and that before their diary.
    step = 4 * problem.lectures + 1
    network = open_network(Costs.zero(problem))
    node, wide = network.first_node, problem.lectures + 1
    lectures, lecturers, agency = np.arange(problem.lectures), np.arange(problem.people), node[-1]
    given = np.flatnonzero([not lecture.no_lecturer for lecture in problem.instance.lectures])
    busy, busy_slot = (~problem.lecturer_free).nonzero()
    closed, closed_slot = (~problem.room_open).nonzero()
    offers = [
        _Offer(node[Layer.OPEN] + closed_slot, node[Layer.FIT] + closed, 1, step),
        _Offer(node[Layer.LOAD] + lecturers, node[Layer.FREE] + lecturers, wide, step + 1),
        _Offer(node[Layer.FREE] + busy, node[Layer.PARALLEL] + busy_slot, 1, step + 2),
        _Offer(given, np.full_like(given, agency), 1, step * _NEW_LECTURER_STEPS),
        _Offer(np.full_like(lecturers, agency), node[Layer.LOAD] + lecturers, wide, 0),
        _Offer(lectures, np.full_like(lectures, agency - 1), 1, step * _DROP_STEPS),
    ]
    sizes = [len(offer.tails) for offer in offers]
    tails = np.concatenate([network.tails, *(offer.tails for offer in offers)])
    heads = np.concatenate([network.heads, *(offer.heads for offer in offers)])
    capacity = np.concatenate([network.capacity, np.repeat([offer.capacity for offer in offers], sizes)])
    price = np.concatenate([network.cost, np.repeat([offer.price for offer in offers], sizes)])

    # One raise of max_parallel serves every slot, so it is no arc's price. The total is convex in it.
    best: tuple[int, int, Ints] | None = None
    holdable = min(problem.lectures, problem.slots * problem.lecturers)
    for parallel in count(max(problem.parallel, -(-holdable // max(problem.slots, 1)))):
        if not fits_in(budget, len(tails), problem.lectures):
            break
        capacity[network.span(Layer.PARALLEL)] = parallel
        flow = flow_on(np.append(network.supply, 0), tails, heads, capacity, price)
        total = int(flow @ price) + (parallel - problem.parallel) * (step + 3)
        if best is not None and total >= best[0]:
            break
        best = total, parallel, flow
        if not (flow @ price and (flow[network.span(Layer.PARALLEL)] == parallel).any()):
            break
    if best is None:
        return ()
    opened, raised, freed, outsourced, hired, dropped = np.split(
        best[2][len(network.tails) :], np.cumsum(sizes)[:-1]
    )
    instance, words = problem.instance, Phrases(problem.instance)
    changes = list(new_rooms)
    if best[1] > problem.parallel:
        message = f"Raise max_parallel from {problem.parallel} to {best[1]}"
        changes.append(Change(kind="raise_max_parallel", message=message, value=best[1]))
    for i, t in zip(closed[opened > 0], closed_slot[opened > 0], strict=True):
        room, slot = instance.rooms[i].id, instance.slots[t].id
        message = f"Open {room_named(room)} {words.when([t])}"
        changes.append(Change(kind="open_room", message=message, room=room, slot=slot))
    for j in raised.nonzero()[0]:
        name, load = instance.lecturers[j].id, int(problem.load[j] + raised[j])
        message = f"Raise max_lectures of {name} from {problem.load[j]} to {load}"
        changes.append(Change(kind="raise_max_lectures", message=message, lecturer=name, value=load))
    for j, t in zip(busy[freed > 0], busy_slot[freed > 0], strict=True):
        name, slot = instance.lecturers[j].id, instance.slots[t].id
        message = f"Make {name} available {words.when([t])}"
        changes.append(Change(kind="free_lecturer", message=message, lecturer=name, slot=slot))
    for k, j in zip(given[outsourced > 0], lecturers.repeat(hired), strict=True):
        name, lecture = instance.lecturers[j].id, instance.lectures[k].id
        message = f"Let {name} give {words.lectures([lecture])}"
        changes.append(Change(kind="allow_lecturer", message=message, lecturer=name, lecture=lecture))
    changes += [lecture_dropped(words, instance.lectures[k].id) for k in dropped.nonzero()[0]]
    return tuple(changes)


def changed(instance: Instance, changes: Sequence[Change]) -> Instance:
    """The instance with these changes made, and no costs: they have no bearing on whether it is solvable."""
    rooms = {room.id: room for room in instance.rooms}
    lecturers = {person.id: person for person in instance.lecturers}
    lectures = {lecture.id: lecture for lecture in instance.lectures}
    parallel, rules = instance.max_parallel, dict(enumerate(instance.rules))
    for change in changes:
        room, name, lecture, slot = (
            change.room or "",
            change.lecturer or "",
            change.lecture or "",
            change.slot or "",
        )
        match change.kind:
            case "add_room":
                rooms[room] = Room(room)
            case "open_room":
                rooms[room] = replace(rooms[room], available=(*(rooms[room].available or ()), slot))
            case "free_lecturer":
                lecturers[name] = replace(
                    lecturers[name], available=(*(lecturers[name].available or ()), slot)
                )
            case "raise_max_lectures":
                lecturers[name] = replace(lecturers[name], max_lectures=change.value)
            case "raise_max_parallel":
                parallel = change.value
            case "allow_lecturer":
                lectures[lecture] = replace(
                    lectures[lecture], lecturers=(*(lectures[lecture].lecturers or ()), name)
                )
            case "drop_lecture":
                del lectures[lecture]
            case "allow_any_slot":
                lectures[lecture] = replace(lectures[lecture], slots=None)
            case "allow_any_room":
                lectures[lecture] = replace(lectures[lecture], rooms=None)
            case "make_wish":
                del rules[change.value or 0]
    return without_costs(
        instance,
        list(lectures.values()),
        rules.values(),
        rooms=tuple(rooms.values()),
        lecturers=tuple(lecturers.values()),
        max_parallel=parallel,
    )


def room_added(name: str) -> Change:
    return Change(kind="add_room", message=f"Add a room ({name}) that is open in every slot", room=name)


def lecture_dropped(words: Phrases, name: str) -> Change:
    return Change(kind="drop_lecture", message=f"Leave out {words.lectures([name])}", lecture=name)


def _rooms_lacking(problem: Problem) -> tuple[Change, ...]:
    needed = min(-(-problem.lectures // problem.slots), problem.lecturers) if problem.slots else 0
    lacking = min(needed - int(problem.at_once.sum()), MOST_ITEMS["rooms"] - problem.rooms)
    return tuple(map(room_added, new_room_names(problem.instance, lacking)))
