"""Finds lectures that must each come before the next, round in a circle."""

from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Explanation, Limit
from scheduler_core.model.rules import RULE_KINDS, rule_in_words
from scheduler_core.wording import cannot_hold, listed


def explain_cycle(instance: Instance) -> Explanation | None:
    """None if the orders that must hold among the required lectures have no cycle."""
    required = {lecture.id for lecture in instance.lectures if lecture.drop_cost is None}
    sorter: TopologicalSorter[str] = TopologicalSorter()
    said_by = {}
    for rule in instance.rules:
        if RULE_KINDS[rule.rule].sequence and rule.weight is None:
            for first, second in pairwise(name for name in rule.lectures or () if name in required):
                sorter.add(second, first)
                said_by[first, second] = rule
    try:
        sorter.prepare()
    except CycleError as error:
        cycle: list[str] = error.args[1]
        steps = listed([f"{first} before {second}" for first, second in pairwise(cycle)], 12)
        rules = dict.fromkeys(said_by[step] for step in pairwise(cycle))
        return Explanation(
            message=f"{cannot_hold(cycle[:-1])}: the rules put {steps}.",
            lectures=tuple(cycle[:-1]),
            limits=tuple(Limit(kind=rule.rule, message=rule_in_words(rule)) for rule in rules),
        )
    return None
