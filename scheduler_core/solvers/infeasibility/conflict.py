"""Shrinks an instance that is proven infeasible to a few lectures and rules that still are."""

import dataclasses
from collections.abc import Callable, Sequence
from contextlib import suppress

from msgspec.structs import replace

from scheduler_core.model.entities import Lecture
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Explanation
from scheduler_core.solvers.budget import OutOfTimeError
from scheduler_core.solvers.rules import RULES, stated_rules
from scheduler_core.wording import cannot_hold, listed

_MOST_RULES_TOLD = 8


def explain_conflict(instance: Instance, proven_infeasible: Callable[[Instance], bool]) -> Explanation:
    """Leaves out whatever the proof can do without, until nothing can go or the time is up."""
    lectures = list(instance.lectures)

    def keep_if_infeasible(fewer: Sequence[Lecture]) -> bool:
        smaller = dataclasses.replace(instance, lectures=tuple(fewer), costs={}, mismatch_cost=0)
        if still := bool(fewer) and proven_infeasible(smaller):
            lectures[:] = fewer
        return still

    with suppress(OutOfTimeError):
        size = len(lectures)
        while size > 1:
            size, first = (size + 1) // 2, 0
            while first < len(lectures):
                if not keep_if_infeasible(lectures[:first] + lectures[first + size :]):
                    first += size
        for rule in RULES:
            lifted = [replace(lecture, **{rule.field: rule.absent}) for lecture in lectures]
            if any(map(rule.binds, lectures)) and not keep_if_infeasible(lifted):
                for k in range(len(lectures)):
                    if rule.binds(lectures[k]):
                        keep_if_infeasible([*lectures[:k], lifted[k], *lectures[k + 1 :]])
    names, rules = tuple(lecture.id for lecture in lectures), stated_rules(lectures)
    told = [rule.message for rule in rules[:_MOST_RULES_TOLD]]
    if len(rules) > _MOST_RULES_TOLD:
        told.append(f"and {len(rules) - _MOST_RULES_TOLD} more rules")
    people = list(dict.fromkeys(name for lecture in lectures for name in lecture.lecturers or ()))
    means = f"the rooms and the hours and loads of {listed(people) if people else 'the lecturers'}"
    given = f", given that {'; '.join(told)}" if told else ""
    return Explanation(message=f"{cannot_hold(names)} with {means}{given}.", lectures=names, limits=rules)
