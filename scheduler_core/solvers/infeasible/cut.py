"""Reads the network's minimum cut as lectures that cannot all be held and the limits that stop them."""

from collections.abc import Iterator, Sequence

import numpy as np

from scheduler_core.arrays import Bools, Ints
from scheduler_core.model.entities import Entity
from scheduler_core.model.result import Explanation, Limit
from scheduler_core.solvers.flow.network import Arcs, Layer, Network, open_network
from scheduler_core.solvers.infeasible.phrases import Phrases
from scheduler_core.solvers.infeasible.reach import Shortfall, shortfall
from scheduler_core.solvers.objective.costs import Costs
from scheduler_core.solvers.problem.problem import Problem
from scheduler_core.wording import counted, listed


def explain_cut(problem: Problem) -> Explanation | None:
    """None if the network lets every lecture through."""
    network = open_network(Costs.zero(problem))
    found = _shortfall(network)
    if found is None:
        return None
    placeable = problem.lectures - found.stuck
    if found.reached[network.first_node[Layer.PARALLEL] :].any():
        # A shortage of rooms involves nearly every lecture, and can hide a small one of lecturers.
        staffing = _without_room_limits(network)
        lesser = _shortfall(staffing)
        if lesser and _length(problem, lesser) <= _length(problem, found):
            network, found = staffing, lesser
    lectures = ids(problem.instance.lectures, found.reached[: problem.lectures])
    cut = [_crossing(network, found.reached, layer) for layer in Layer]
    reached_slots = found.reached[network.first_node[Layer.PARALLEL] : network.first_node[Layer.OPEN]]
    roomless = found.reached[network.first_node[Layer.OPEN] : network.first_node[Layer.FIT]]
    able = found.reached[network.first_node[Layer.LOAD] : network.first_node[Layer.FREE]]
    with_hours = found.reached[network.first_node[Layer.FREE] :][: problem.people]
    words = Phrases(problem.instance)
    limits = (
        *_load_limits(problem, cut[Layer.LOAD].tails),
        *_hour_limits(problem, words, with_hours, reached_slots),
        *_slot_limits(problem, words, cut[Layer.PARALLEL].tails, roomless),
    )
    if able[problem.people :].any():  # some need no lecturer, so it is not a matter of who gives them
        message = f"{words.cannot_hold(lectures)}: {'; '.join(limit.message for limit in limits)}."
    else:
        message = _message(problem, words, lectures, ids(problem.instance.lecturers, able), limits)
    return Explanation(message=message, lectures=lectures, limits=limits, placeable=placeable)


def ids(items: Sequence[Entity], which: Bools | Ints) -> tuple[str, ...]:
    return tuple(items[n].id for n in (np.flatnonzero(which) if which.dtype == bool else which).tolist())


def _shortfall(network: Network) -> Shortfall | None:
    return shortfall(
        network.supply, network.tails.astype(np.int64), network.heads.astype(np.int64), network.capacity
    )


def _length(problem: Problem, found: Shortfall) -> tuple[int, int]:
    """Fewer lectures are sooner told; of as many, the larger shortfall says more."""
    return int(found.reached[: problem.lectures].sum()), -found.short


def _without_room_limits(network: Network) -> Network:
    problem, layers = network.problem, network.layers
    slots, wide = np.arange(problem.slots), problem.lectures + 1
    unlimited = [Arcs(slots, slots, wide, 0), Arcs(slots, slots * 0, wide, 0), layers[Layer.FIT]]
    return (
        Network(problem, layers[: Layer.PARALLEL] + unlimited, np.array([problem.lectures]))
        if problem.rooms
        else network
    )


def _crossing(network: Network, reached: Bools, layer: Layer) -> Arcs:
    span, arcs = network.span(layer), network.layers[layer]
    crossing = reached[network.tails[span]] & ~reached[network.heads[span]]
    return Arcs(arcs.tails[crossing], arcs.heads[crossing], 0, 0)


def _load_limits(problem: Problem, lecturers: Ints) -> Iterator[Limit]:
    for name, load in zip(
        ids(problem.instance.lecturers, lecturers), problem.load[lecturers].tolist(), strict=True
    ):
        message = f"{name} will give at most {counted(load, 'lecture')}"
        yield Limit(kind="max_lectures", message=message, capacity=load, lecturer=name)


def _hour_limits(problem: Problem, words: Phrases, lecturers: Bools, limited_slots: Bools) -> Iterator[Limit]:
    """A lecturer's hours in slots that are full anyway are counted with those slots."""
    for j in np.flatnonzero(lecturers).tolist():
        name, slots = (
            problem.instance.lecturers[j].id,
            ids(problem.instance.slots, problem.lecturer_free[j] & ~limited_slots),
        )
        besides = "otherwise " if (problem.lecturer_free[j] & limited_slots).any() else ""
        if slots or not besides:
            when = f"free only {words.when(words.positions(slots))}" if slots else "never free"
            message = f"{name} is {besides}{when}"
            yield Limit(
                kind="lecturer_available", message=message, capacity=len(slots), lecturer=name, slots=slots
            )


def _slot_limits(problem: Problem, words: Phrases, at_parallel: Ints, at_rooms: Bools) -> Iterator[Limit]:
    if slots := ids(problem.instance.slots, at_parallel):
        capacity = problem.parallel * len(slots)
        allowed = f"{counted(capacity, 'lecture')} {_when(words, slots)}"
        message = f"max_parallel of {problem.parallel} allows {allowed}"
        yield Limit(kind="max_parallel", message=message, capacity=capacity, slots=slots)
    if slots := ids(problem.instance.slots, at_rooms):
        capacity = int(problem.room_places[:, at_rooms].sum())
        where = _when(words, slots)
        message = (
            f"the open rooms hold {counted(capacity, 'lecture')} {where}"
            if capacity
            else f"no room is open {where}"
        )
        if capacity and (closed := words.closures(range(problem.rooms), np.flatnonzero(at_rooms).tolist())):
            message += f", as {closed}"
        yield Limit(kind="room_available", message=message, capacity=capacity, slots=slots)


def _when(words: Phrases, slots: tuple[str, ...]) -> str:
    if len(slots) == len(words.instance.slots) > 2:
        return f"in the {len(slots)} slots"
    return words.when(words.positions(slots))


def _message(
    problem: Problem,
    words: Phrases,
    lectures: tuple[str, ...],
    able: tuple[str, ...],
    limits: tuple[Limit, ...],
) -> str:
    one = len(lectures) == 1
    opening = words.cannot_hold(lectures)
    if not able:
        return f"{opening}: no lecturer can give it."
    by_kind = {
        kind: [limit for limit in limits if limit.kind == kind]
        for kind in ("max_lectures", "lecturer_available")
    }
    in_slots = [limit.message for limit in limits if limit.kind not in by_kind]
    clauses = list(in_slots)
    for kind, several in by_kind.items():
        names, total = (
            listed([str(limit.lecturer) for limit in several]),
            sum(limit.capacity or 0 for limit in several),
        )
        if len(several) == 1:
            clauses.append(several[0].message)
        elif several and kind == "max_lectures":
            clauses.append(f"{names} will give {total} between them")
        elif several:
            clauses.append(f"{names} are free for only {total}{' more' if in_slots else ''} between them")
    if len(limits) == len(by_kind["max_lectures"]):
        total = sum(limit.capacity or 0 for limit in limits)
        shared = " between them" if len(able) > 1 else ""
        reason = f"{listed(able)}, who will give {total or 'none'}{shared}"
        return f"{opening}: {'it' if one else 'they'} can only be given by {reason}."
    reasons = "; ".join(clauses)
    if (
        in_slots
        and len(in_slots) == len(clauses)
        and sum(len(limit.slots) for limit in limits) == problem.slots
    ):
        return f"{opening}: {reasons}."
    if len(in_slots) == len(clauses):
        reasons = f"who {'is' if len(able) == 1 else 'are'} free only when rooms are short: {reasons}"
        return f"{opening}: {'it' if one else 'they'} can only be given by {listed(able)}, {reasons}."
    return f"{opening}: {'it' if one else 'they'} can only be given by {listed(able)}; {reasons}."
