"""Proofs by counting that the rules beyond the paper leave too little room."""

from collections.abc import Iterator

import numpy as np

from scheduler_core.arrays import Bools, Ints
from scheduler_core.model.clock import blocks
from scheduler_core.model.result import Explanation, Limit
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.demands import stated_demands
from scheduler_core.solvers.flows import fits_in
from scheduler_core.solvers.infeasibility.cut import ids
from scheduler_core.solvers.infeasibility.reach import shortfall
from scheduler_core.solvers.problem import Problem
from scheduler_core.wording import cannot_hold, counted, listed

# A lecture with more room-slots than this to choose from is left out of the count by room-slot.
_FEW_CELLS = 300


def explain_crowding(problem: Problem, budget: Budget) -> Explanation | None:
    """None if counting proves nothing."""
    covers = np.zeros((problem.lectures, problem.slots), dtype=bool)
    fits = np.zeros((problem.lectures, problem.rooms), dtype=bool)
    cells: dict[int, Ints] = {}
    for k in range(problem.lectures):
        budget.check()
        with_pair, in_room = problem.start_options(k)
        starts = in_room & with_pair.any(axis=0)
        if not starts.any():
            return _explanation(problem, np.array([k]), _why_nowhere(problem, k, with_pair, in_room))
        covered = starts.copy()
        for shift in range(1, problem.length[k]):
            covered[:, shift:] |= starts[:, :-shift]
        covers[k], fits[k] = covered.any(axis=0), covered.any(axis=1)
        if covered.sum() <= _FEW_CELLS:
            cells[k] = np.flatnonzero(covered)
    found = [
        *_crowded_attendees(problem, covers, budget),
        *_crowded_places(problem, covers, fits, cells, budget),
    ]
    return _explanation(problem, *min(found, key=lambda pair: len(pair[0]))) if found else None


def _why_nowhere(problem: Problem, k: int, with_pair: Bools, in_room: Bools) -> Limit:
    instance = problem.instance
    lecture = instance.lectures[k]
    longest = max(map(len, blocks(instance.slots, instance.timezone)), default=0)
    assert problem.demands is not None
    span = f" for {lecture.length} slots in a row" if lecture.length > 1 else ""
    when = " when it may be held" if lecture.slots is not None else ""
    giver = listed(lecture.lecturers, joiner="or") if lecture.lecturers else "a lecturer"
    people = listed([*[giver] * (not lecture.no_lecturer), *lecture.co_lecturers])
    if lecture.minutes:
        span = f" for {counted(lecture.minutes, 'minute')}"
    if lecture.length > longest:
        kind, why = "length", f"it takes {lecture.length} slots in a row, and the longest block has {longest}"
    elif lecture.minutes and not problem.demands.starts[k].any():
        kind, why = (
            "minutes",
            f"it takes {counted(lecture.minutes, 'minute')}, and no block has so many{when}",
        )
    elif not problem.demands.starts[k].any():
        kind, why = (
            "slots",
            f"its slots hold no run of {lecture.length} in one block" if span else "it is allowed no slot",
        )
    elif not in_room.any():
        kind, why = (
            "room_available",
            f"no {'allowed ' if lecture.rooms is not None else ''}room is open{span}{when}",
        )
    elif not len(with_pair):
        kind, why = "lecturers", "no lecturer can give it"
    elif not with_pair.any():
        kind, why = "lecturer_available", f"it needs {people}, who cannot be there{span}{when}"
    else:
        kind, why = "room_available", f"no allowed room is open{span} while {people} can be there"
    return Limit(kind=kind, message=why, capacity=0, lecture=lecture.id)


def _crowded_attendees(problem: Problem, covers: Bools, budget: Budget) -> Iterator[tuple[Ints, Limit]]:
    assert problem.demands is not None
    duties: list[list[int]] = [[] for _ in range(problem.attendees)]
    for k in range(problem.lectures):
        crews = problem.crews[problem.first_pair[k] : problem.first_pair[k + 1]]
        for attendee in set(crews[0]).intersection(*crews[1:]):
            duties[attendee].append(k)
    for attendee, duty in enumerate(duties):
        if problem.people <= attendee and not problem.binding_attendees[attendee]:
            continue
        lectures, load = np.array(duty, dtype=np.int64), int(problem.attendee_load[attendee])
        person = problem.instance.lecturers[attendee].id if attendee < problem.people else None
        group = None if person else problem.demands.groups[attendee - problem.lecturers].name
        if len(duty) > load:
            why = f"each needs {person}, who will give at most {load}"
            yield (
                lectures[: load + 1],
                Limit(kind="max_lectures", message=why, capacity=load, lecturer=person),
            )
        elif len(duty) > 1 and covers[lectures].sum(axis=1).min() < problem.length[lectures].sum():
            one_each = np.ones(problem.slots, dtype=np.int64)
            if crowd := _crowd(problem, lectures, covers[lectures].nonzero(), one_each, budget):
                slots = ids(problem.instance.slots, crowd[1])
                bond = f"they share the group {group}" if group else "a rule keeps them apart"
                bond = f"each needs {person}" if person else bond
                why = f"{bond}, so they take {_need(problem, crowd[0])}, but can only use {_few(slots)}"
                kind = "lecturer_clash" if person else "group_clash"
                yield crowd[0], Limit(kind=kind, message=why, lecturer=person, group=group, slots=slots)


def _crowded_places(
    problem: Problem, covers: Bools, fits: Bools, cells: dict[int, Ints], budget: Budget
) -> Iterator[tuple[Ints, Limit]]:
    instance, lectures = problem.instance, np.arange(problem.lectures)
    if cells:
        narrow = np.array(list(cells))
        arcs = (
            np.arange(len(narrow)).repeat([len(own) for own in cells.values()]),
            np.concatenate(list(cells.values())),
        )
        if crowd := _crowd(problem, narrow, arcs, problem.room_places.ravel(), budget):
            rooms, slots = (np.unique(part) for part in np.divmod(crowd[1], problem.slots))
            places = problem.room_places.ravel()[crowd[1]].sum()
            where = f"room {listed(ids(instance.rooms, rooms))} in {listed(ids(instance.slots, slots))}"
            why = f"they take a room for {_need(problem, crowd[0])}, but have only {places}: {where}"
            yield crowd[0], Limit(kind="room_clash", message=why, slots=ids(instance.slots, slots))
    hours = problem.room_places.sum(axis=1)
    if crowd := _crowd(problem, lectures, fits.nonzero(), hours, budget):
        where = f"the rooms that they can use ({listed(ids(instance.rooms, crowd[1]))})"
        why = f"they take {_need(problem, crowd[0])}, but {where} are open for {hours[crowd[1]].sum()}"
        yield crowd[0], Limit(kind="room_available", message=why)
    at_a_time = np.minimum(problem.room_places.sum(axis=0), problem.parallel)
    if crowd := _crowd(problem, lectures, covers.nonzero(), at_a_time, budget, each=1):
        names = ids(instance.slots, crowd[1])
        capped = bool((problem.parallel < problem.room_places.sum(axis=0))[crowd[1]].any())
        by = f"the rooms and max_parallel of {problem.parallel}" if capped else "the open rooms"
        why = f"they take {_need(problem, crowd[0])}, and {by} leave too few places in {listed(names)}"
        yield crowd[0], Limit(kind="max_parallel" if capped else "room_available", message=why, slots=names)


def _crowd(
    problem: Problem,
    lectures: Ints,
    arcs: tuple[Ints, ...],
    capacity: Ints,
    budget: Budget,
    each: int | None = None,
) -> tuple[Ints, Ints] | None:
    """Lectures whose lengths add up to more than the places that they can use hold, and those places.

    `arcs` are (position in `lectures`, place). One lecture takes at most `each` of one place.
    """
    if not fits_in(budget, len(arcs[0]) + len(capacity), len(lectures)):
        return None
    count, need = len(lectures), problem.length[lectures]
    places = count + np.arange(len(capacity))
    found = shortfall(
        np.concatenate([need, np.zeros(len(capacity), dtype=np.int64), [-need.sum()]]),
        np.concatenate([arcs[0], places]),
        np.concatenate([count + arcs[1], np.full(len(capacity), count + len(capacity))]),
        np.concatenate(
            [need[arcs[0]] + 1 if each is None else np.where(need[arcs[0]] > 1, each, 2), capacity]
        ),
    )
    return (
        None if found is None else (lectures[found.reached[:count]], np.flatnonzero(found.reached[count:-1]))
    )


def _need(problem: Problem, lectures: Ints) -> str:
    return counted(int(problem.length[lectures].sum()), "slot")


def _few(slots: tuple[str, ...]) -> str:
    return slots[0] if len(slots) == 1 else f"{len(slots)} ({listed(slots)})"


def _explanation(problem: Problem, lectures: Ints, limit: Limit) -> Explanation:
    names = ids(problem.instance.lectures, lectures)
    rules = stated_demands([problem.instance.lectures[k] for k in lectures.tolist()])
    narrowing = [rule.message for rule in rules if rule.kind in ("slots", "rooms")]
    aside = f" ({'; '.join(narrowing)})" if 0 < len(narrowing) <= 4 else ""
    return Explanation(
        message=f"{cannot_hold(names)}: {limit.message}{aside}.", lectures=names, limits=(limit, *rules)
    )
