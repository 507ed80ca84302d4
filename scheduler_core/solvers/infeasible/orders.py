"""Finds musts that no timetable can keep: above all, lectures that must each come before the next."""

from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Explanation
from scheduler_core.model.rules import Trait, has_trait
from scheduler_core.solvers.infeasible.overruns import explain_overrun
from scheduler_core.solvers.infeasible.phrases import Phrases
from scheduler_core.wording import listed


def explain_cycle(instance: Instance) -> Explanation | None:
    """None unless the orders among the required lectures have a cycle, or a must overruns."""
    return _circle(instance) or explain_overrun(instance)


def _circle(instance: Instance) -> Explanation | None:
    required = {lecture.id for lecture in instance.lectures if lecture.drop_cost is None}
    sorter: TopologicalSorter[str] = TopologicalSorter()
    said_by = {}
    for rule in instance.rules:
        if has_trait(rule, Trait.ORDERED) and rule.weight is None:
            for first, second in pairwise(name for name in rule.lectures or () if name in required):
                sorter.add(second, first)
                said_by[first, second] = rule
    try:
        sorter.prepare()
    except CycleError as error:
        cycle: list[str] = error.args[1]
        words = Phrases(instance)
        steps = [
            f"{words.lectures([first])} before {words.lectures([then])}" for first, then in pairwise(cycle)
        ]
        rules = dict.fromkeys(said_by[step] for step in pairwise(cycle))
        return Explanation(
            message=f"{words.cannot_hold(cycle[:-1])}: the rules put {listed(steps, 12)}.",
            lectures=tuple(cycle[:-1]),
            limits=tuple(words.must(rule) for rule in rules),
        )
    return None
