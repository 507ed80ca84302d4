"""The rules beyond the paper. Each is a module that turns one field of a lecture into Demands."""

from collections.abc import Sequence
from operator import attrgetter

from scheduler_core.model.entities import Lecture
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Limit
from scheduler_core.solvers.rules import co_lecturers, groups, length, rooms, slots
from scheduler_core.solvers.rules.demands import Demands

RULES = (length.RULE, slots.RULE, rooms.RULE, co_lecturers.RULE, groups.RULE)

_fields = attrgetter(*(rule.field for rule in RULES))
_ABSENT = tuple(rule.absent for rule in RULES)


def demands_of(instance: Instance) -> Demands | None:
    """None if no lecture uses any rule, so that the paper's problem pays nothing for them."""
    if all(fields == _ABSENT for fields in map(_fields, instance.lectures)):
        return None
    demands = Demands(instance)
    for rule in RULES:
        if any(map(rule.binds, instance.lectures)):
            rule.impose(instance, demands)
    return demands


def stated_rules(lectures: Sequence[Lecture]) -> tuple[Limit, ...]:
    """The rules that bind these lectures, in words."""
    return tuple(
        Limit(kind=rule.field, message=rule.describe(lecture), lecture=lecture.id)
        for lecture in lectures
        for rule in RULES
        if rule.binds(lecture)
    )
