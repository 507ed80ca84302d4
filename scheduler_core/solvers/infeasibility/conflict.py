"""Shrinks an instance that is proven infeasible to a few lectures and rules that still are."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from msgspec.structs import replace

from scheduler_core.model.entities import Lecture, Rule
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Explanation, Limit
from scheduler_core.model.rules import rule_in_words
from scheduler_core.solvers.budget import OutOfTimeError
from scheduler_core.solvers.demands import DEMANDS, UNDEMANDING, demands, stated_demands
from scheduler_core.solvers.infeasibility.parts import needs_company, without_costs
from scheduler_core.wording import cannot_hold, listed

T = TypeVar("T")

_MOST_RULES_TOLD = 8


def explain_conflict(instance: Instance, proven_infeasible: Callable[[Instance], bool]) -> Explanation:
    """Leaves out whatever the proof can do without, until nothing can go or the time is up."""
    lectures = [lecture for lecture in instance.lectures if lecture.drop_cost is None]
    rules = [rule for rule in instance.rules if rule.weight is None]

    def part(lectures: list[Lecture], rules: list[Rule]) -> Instance:
        if any(map(needs_company, rules)):  # the others might mend such a rule, so they stay, but may go
            kept = {lecture.id: lecture for lecture in lectures}
            lectures = [kept.get(k.id) or replace(k, drop_cost=0) for k in instance.lectures]
        return without_costs(instance, lectures, rules)

    def infeasible(lectures: list[Lecture], rules: list[Rule]) -> bool:
        return bool(lectures) and proven_infeasible(part(lectures, rules))

    with suppress(OutOfTimeError):
        _shrink(rules, lambda fewer: infeasible(lectures, fewer))
        _shrink(lectures, lambda fewer: infeasible(fewer, rules))
        if not any(map(needs_company, rules)):
            _lift_demands(lectures, lambda lifted: infeasible(lifted, rules))
    musts = [Limit(kind=rule.rule, message=rule_in_words(rule)) for rule in part(lectures, rules).rules]
    limits = (*musts, *stated_demands(lectures))
    told = [limit.message for limit in limits[:_MOST_RULES_TOLD]]
    if len(limits) > _MOST_RULES_TOLD:
        told.append(f"and {len(limits) - _MOST_RULES_TOLD} more rules")
    names = tuple(lecture.id for lecture in lectures)
    people = list(dict.fromkeys(name for lecture in lectures for name in lecture.lecturers or ()))
    means = f"the rooms and the hours and loads of {listed(people) if people else 'the lecturers'}"
    given = f", given that {'; '.join(told)}" if told else ""
    return Explanation(message=f"{cannot_hold(names)} with {means}{given}.", lectures=names, limits=limits)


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
