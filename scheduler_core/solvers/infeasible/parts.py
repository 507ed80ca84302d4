"""Parts of an instance, for asking which of them already leave no schedule."""

import dataclasses
from collections.abc import Iterable, Sequence
from itertools import count, islice
from typing import Any

import numpy as np
from msgspec.structs import replace

from scheduler_core.arrays import Ints
from scheduler_core.model.entities import Lecture, Lecturer, Rule
from scheduler_core.model.instance import Instance
from scheduler_core.model.rules import is_monotone


def without_costs(
    instance: Instance, lectures: Sequence[Lecture], rules: Iterable[Rule], **others: Any
) -> Instance:
    """The instance with these lectures, what the musts among these rules say of them, and nothing to pay.

    `others` are further fields to replace.
    """
    known = {
        "track": {lecture.track for lecture in lectures} | {None},
        "group": {group for lecture in lectures for group in lecture.groups} | {None},
    }
    names = {lecture.id for lecture in lectures}
    musts = []
    for rule in rules:
        if rule.lectures is not None:
            rule = replace(rule, lectures=tuple(name for name in rule.lectures if name in names))
        if rule.tracks is not None:
            rule = replace(rule, tracks=tuple(name for name in rule.tracks if name in known["track"]))
        names_a_set = all(getattr(rule, kind) in known[kind] for kind in known)
        if rule.weight is None and names_a_set and () not in (rule.lectures, rule.tracks):
            musts.append(rule)
    free = tuple(replace(k, drop_cost=0) if k.drop_cost else k for k in lectures)
    return dataclasses.replace(
        instance, lectures=free, rules=tuple(musts), costs={}, mismatch_cost=0, short_seat_cost=0, **others
    )


def required_part(instance: Instance) -> Instance:
    """The lectures that must be held. If they have no schedule, nor has the instance."""
    required = [lecture for lecture in instance.lectures if lecture.drop_cost is None]
    return without_costs(instance, required, filter(is_monotone, instance.rules))


def people_in(instance: Instance, lectures: Sequence[Lecture]) -> list[Lecturer]:
    """Those who may take part in one of these lectures."""
    if any(lecture.lecturers is None and not lecture.no_lecturer for lecture in lectures):
        return list(instance.lecturers)
    names = {name for lecture in lectures for name in (*(lecture.lecturers or ()), *lecture.co_lecturers)}
    return [person for person in instance.lecturers if person.id in names]


def new_room_names(instance: Instance, number: int) -> list[str]:
    names = (name for n in count(1) if (name := f"new-room-{n}") not in instance.positions["rooms"])
    return list(islice(names, max(number, 0)))


def fewest_to_save(need: Ints, short: int) -> int:
    """How many lectures with these needs must go to save so much, if the neediest go first."""
    return int(np.sort(need)[::-1].cumsum().searchsorted(short)) + 1
