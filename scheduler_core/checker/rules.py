"""An instance's `rules`: a must that is broken is a violation, and a wish that is not met is a cost."""

from collections.abc import Iterator, Sequence

from scheduler_core.checker.breaches import CHECKS, Breaches
from scheduler_core.checker.timetable import Timetable
from scheduler_core.checker.verdict import Violation
from scheduler_core.model.entities import Rule
from scheduler_core.model.result import UnmetWish, WishCost
from scheduler_core.model.rules import rule_in_words


def judge_rules(rules: Sequence[Rule], timetable: Timetable) -> tuple[list[Violation], list[WishCost]]:
    """A violation for each set that breaks a must, and the cost of every wish, met or not."""
    violations, wishes = [], []
    for index, rule in enumerate(rules):
        faults = list(_faults(rule, timetable))
        if rule.weight is None:
            violations += [Violation(rule.rule, message, found.lectures) for message, found in faults]
        else:
            wishes.append(_wish_cost(index, rule, rule.weight, faults))
    return violations, wishes


def _faults(rule: Rule, timetable: Timetable) -> Iterator[tuple[str, Breaches]]:
    """Each set that breaks the rule, with a sentence that says how."""
    count_breaches = CHECKS[rule.rule]
    for name, members in timetable.sets_of(rule).items():
        if found := count_breaches(rule, members, timetable):
            asked = rule_in_words(rule, name)
            if rule.lectures is None:  # a list begins with an id, whose case must stay
                asked = asked[0].upper() + asked[1:]
            yield f"{asked}, but {found.fact}", found


def _wish_cost(index: int, rule: Rule, weight: float, faults: list[tuple[str, Breaches]]) -> WishCost:
    if weight % 1 == 0:
        weight = int(weight)  # its multiples are then exact however large
    unmet = tuple(
        UnmetWish(message=message, lectures=found.lectures, breaches=found.number, cost=weight * found.number)
        for message, found in faults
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
