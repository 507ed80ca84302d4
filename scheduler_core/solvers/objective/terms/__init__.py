"""From an instance's named rules to the terms that the solvers work with."""

from collections.abc import Callable
from functools import partial

from scheduler_core.model.entities import Rule
from scheduler_core.model.instance import Instance
from scheduler_core.solvers.objective.terms.compactness import Gaps, Isolation
from scheduler_core.solvers.objective.terms.counts import Count, Unit
from scheduler_core.solvers.objective.terms.hours import OutOfHours
from scheduler_core.solvers.objective.terms.overlaps import Alone, Apart, SharedSlots
from scheduler_core.solvers.objective.terms.sequences import InARow, Order
from scheduler_core.solvers.objective.terms.sessions import (
    Avoided,
    Consecutive,
    OneTrack,
    Position,
    RoomsInABlock,
    TracksApart,
)
from scheduler_core.solvers.objective.terms.term import Term
from scheduler_core.solvers.problem.problem import Problem
from scheduler_core.solvers.problem.sets import RuleSet

TERMS: dict[str, Callable[[Rule], Callable[..., Term]]] = {
    "apart": lambda rule: SharedSlots if rule.per else partial(Apart, minutes=rule.minutes or 0),
    "alone": lambda _: Alone,
    "order": lambda _: Order,
    "in_a_row": lambda _: InARow,
    "same_start": lambda _: partial(Count, unit=Unit.START, most=1),
    "same_room": lambda rule: RoomsInABlock if rule.per else partial(Count, unit=Unit.ROOM, most=1),
    "max_days": lambda rule: partial(Count, unit=Unit.DAY, most=rule.limit),
    "min_days": lambda rule: partial(Count, unit=Unit.DAY, least=rule.limit or 0),
    "max_per_day": lambda rule: partial(Count, unit=Unit.DAY, each=rule.limit),
    "no_gaps": lambda _: Gaps,
    "no_isolated": lambda _: Isolation,
    "one_track": lambda _: OneTrack,
    "avoid": lambda rule: partial(Avoided, slots=rule.slots, rooms=rule.rooms),
    "consecutive": lambda _: Consecutive,
    "tracks_apart": lambda _: TracksApart,
    "position": lambda rule: partial(Position, listed=rule.lectures or (), at=rule.at or 1),
    "decent_hours": lambda rule: partial(OutOfHours, hours=rule.hours or "", timezone=rule.timezone or ""),
}
"""For each named rule, the kind of term that carries it."""


def term_of(instance: Instance, rule_set: RuleSet) -> Term:
    rule = instance.rules[rule_set.rule]
    return TERMS[rule.rule](rule)(rule=rule_set.rule, hard=rule_set.hard, members=rule_set.members)


def terms_of(problem: Problem) -> list[Term]:
    """A term for each of the problem's `rule_sets`."""
    return [term_of(problem.instance, rule_set) for rule_set in problem.rule_sets]
