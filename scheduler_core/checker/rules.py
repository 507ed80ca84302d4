"""An instance's `rules`: a must that is broken is a violation, and a wish that is not met is a cost."""

from collections.abc import Iterator, Sequence

from scheduler_core.checker.breaches import CHECKS
from scheduler_core.checker.finding import Breaches
from scheduler_core.checker.naming import Names, Subject
from scheduler_core.checker.timetable import Timetable
from scheduler_core.checker.verdict import Violation
from scheduler_core.model.entities import Rule
from scheduler_core.model.result import UnmetWish, WishCost
from scheduler_core.model.rules import rule_in_words, set_kind


def judge_rules(rules: Sequence[Rule], timetable: Timetable) -> tuple[list[Violation], list[WishCost]]:
    """A violation for each set that breaks a must, and the cost of every wish, met or not."""
    violations, wishes, names = [], [], Names(timetable.instance)
    for index, rule in enumerate(rules):
        faults = list(_faults(rule, timetable, names))
        if rule.weight is None:
            violations += [Violation(rule.rule, found.message, found.lectures) for found in faults]
        else:
            wishes.append(_wish_cost(index, rule, rule.weight, faults))
    return violations, wishes


def _faults(rule: Rule, timetable: Timetable, names: Names) -> Iterator[Breaches]:
    """What is wrong with each set that breaks the rule."""
    count_breaches, kind = CHECKS[rule.rule], set_kind(rule)
    for name, members in timetable.sets_of(rule).items():
        if found := count_breaches(rule, members, timetable, Subject(names, kind, name, members)):
            yield found


def _wish_cost(index: int, rule: Rule, weight: float, faults: list[Breaches]) -> WishCost:
    if weight % 1 == 0:
        weight = int(weight)  # its multiples are then exact however large
    unmet = tuple(
        UnmetWish(
            message=found.message, lectures=found.lectures, breaches=found.number, cost=weight * found.number
        )
        for found in faults
    )
    breaches = sum(one.breaches for one in unmet)
    return WishCost(
        index=index,
        rule=rule.rule,
        wish=rule_in_words(rule),
        breaches=breaches,
        cost=weight * breaches or 0,
        unmet=unmet,
    )
