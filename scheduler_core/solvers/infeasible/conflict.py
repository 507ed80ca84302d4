"""Shrinks an instance that is proven infeasible to a few lectures, rules and limits that still are."""

import dataclasses
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from msgspec.structs import replace

from scheduler_core.model.entities import Lecture, Room, Rule
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import MOST_ITEMS
from scheduler_core.model.result import Explanation, Limit
from scheduler_core.model.rules import is_monotone
from scheduler_core.solvers.budget import OutOfTimeError
from scheduler_core.solvers.infeasible.parts import new_room_names, people_in, without_costs
from scheduler_core.solvers.infeasible.phrases import Phrases
from scheduler_core.solvers.problem.demands import DEMANDS, UNDEMANDING, demands
from scheduler_core.wording import counted, listed

T = TypeVar("T")

_MAX_TOLD, _FEW_LECTURES = 3, 10
_MAX_ROOMS_ADDED = 12


def explain_conflict(instance: Instance, proven_infeasible: Callable[[Instance], bool]) -> Explanation:
    """Leaves out whatever the proof can do without, until nothing can go or the time is up."""
    lectures = [lecture for lecture in instance.lectures if lecture.drop_cost is None]
    rules = [rule for rule in instance.rules if rule.weight is None]
    needed: list[_Means] = list(_MEANS)

    def part(lectures: list[Lecture], rules: list[Rule]) -> Instance:
        if not all(map(is_monotone, rules)):  # the others might mend such a rule, so they stay, but may go
            kept = {lecture.id: lecture for lecture in lectures}
            lectures = [kept.get(k.id) or replace(k, drop_cost=0) for k in instance.lectures]
        return without_costs(instance, lectures, rules)

    def infeasible(lectures: list[Lecture], rules: list[Rule]) -> bool:
        return bool(lectures) and proven_infeasible(part(lectures, rules))

    with suppress(OutOfTimeError):
        _shrink(rules, lambda fewer: infeasible(lectures, fewer))
        _shrink(lectures, lambda fewer: infeasible(fewer, rules))
        if all(map(is_monotone, rules)):
            _lift_demands(lectures, lambda lifted: infeasible(lifted, rules))
        core = part(lectures, rules)
        for means in _MEANS:
            if (lifted := means.lift(core)) == core or proven_infeasible(lifted):
                core = lifted
                needed.remove(means)
    words, names = Phrases(instance), tuple(lecture.id for lecture in lectures)
    musts = [words.must(rule) for rule in rules]
    scarce = [limit for means in needed if (limit := means.limit(words, lectures))]
    # Of many lectures, what each demands is no reason that anyone could follow.
    limits = (*musts, *(words.demands(lectures) if len(lectures) <= _FEW_LECTURES else ()))
    told = [limit.message for limit in limits[:_MAX_TOLD]]
    if len(limits) > _MAX_TOLD:
        told.append(f"and {counted(len(limits) - _MAX_TOLD, 'more rule')}")
    within = listed([limit.message for limit in scarce]) or f"only {counted(len(instance.slots), 'slot')}"
    given = f", given that {'; '.join(told)}" if told else ""
    return Explanation(
        message=f"{words.cannot_hold(names)} with {within}{given}.", lectures=names, limits=(*limits, *scarce)
    )


class _Means(NamedTuple):
    """Something that may be too scarce."""

    lift: Callable[[Instance], Instance]
    limit: Callable[[Phrases, list[Lecture]], Limit | None]
    """None where the instance does not limit it for these lectures."""


def _without_limit(kind: str, field: str) -> Callable[[Instance], Instance]:
    def lift(instance: Instance) -> Instance:
        lifted: dict[str, Any] = {kind: tuple(replace(one, **{field: None}) for one in instance.lists[kind])}
        return dataclasses.replace(instance, **lifted)

    return lift


def _with_more_rooms(instance: Instance) -> Instance:
    more = min(len(instance.lectures), _MAX_ROOMS_ADDED, MOST_ITEMS["rooms"] - len(instance.rooms))
    return dataclasses.replace(instance, rooms=(*instance.rooms, *map(Room, new_room_names(instance, more))))


def _of_people(kind: str, field: str, what: str) -> Callable[[Phrases, list[Lecture]], Limit | None]:
    def limit(words: Phrases, lectures: list[Lecture]) -> Limit | None:
        people = [one.id for one in people_in(words.instance, lectures) if getattr(one, field) is not None]
        return Limit(kind=kind, message=f"the {what} of {listed(people, 4)}") if people else None

    return limit


def _closed_rooms(words: Phrases, _: list[Lecture]) -> Limit | None:
    closed = words.closures(range(len(words.instance.rooms)), range(len(words.instance.slots)))
    return Limit(kind="room_available", message=f"the rooms' hours ({closed})") if closed else None


def _parallel(words: Phrases, _: list[Lecture]) -> Limit | None:
    most = words.instance.max_parallel
    return None if most is None else Limit(kind="max_parallel", message=f"max_parallel of {most}")


def _few_rooms(words: Phrases, _: list[Lecture]) -> Limit:
    return Limit(kind="room_clash", message=f"only {counted(len(words.instance.rooms), 'room')}")


_MEANS = (
    _Means(_without_limit("lecturers", "max_lectures"), _of_people("max_lectures", "max_lectures", "loads")),
    _Means(_without_limit("lecturers", "available"), _of_people("lecturer_available", "available", "hours")),
    _Means(lambda instance: dataclasses.replace(instance, max_parallel=None), _parallel),
    _Means(_without_limit("rooms", "available"), _closed_rooms),
    _Means(_with_more_rooms, _few_rooms),
)


def _shrink(items: list[T], still_infeasible: Callable[[list[T]], bool]) -> None:
    """Delete halves, quarters and so on down to single items, wherever the proof survives it."""
    size = 2 * len(items)
    while size > 1:
        size, first = (size + 1) // 2, 0
        while first < len(items):
            if still_infeasible(items[:first] + items[first + size :]):
                del items[first : first + size]
            else:
                first += size


def _lift_demands(lectures: list[Lecture], still_infeasible: Callable[[list[Lecture]], bool]) -> None:
    """Only the demands that forbid things: a lecture without its minutes would not be an easier one."""
    for field in (name for name in DEMANDS if name not in ("minutes", "changeover")):
        lifted = [replace(lecture, **{field: getattr(UNDEMANDING, field)}) for lecture in lectures]
        if lifted == lectures or still_infeasible(lifted):
            lectures[:] = lifted
            continue
        for k, lecture in enumerate(lectures):
            if demands(lecture, field) and still_infeasible([*lectures[:k], lifted[k], *lectures[k + 1 :]]):
                lectures[k] = lifted[k]
