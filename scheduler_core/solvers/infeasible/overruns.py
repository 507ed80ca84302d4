"""Proofs by counting that a must asks for more days, or leaves less time, than its lectures can have."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from msgspec.structs import replace

from scheduler_core.arrays import Ints
from scheduler_core.model.entities import Rule
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Explanation
from scheduler_core.solvers.infeasible.parts import fewest_to_save
from scheduler_core.solvers.infeasible.phrases import Phrases
from scheduler_core.solvers.objective.terms import term_of
from scheduler_core.solvers.objective.terms.counts import Count, Unit
from scheduler_core.solvers.problem.sets import ANY, Members, RuleSet, Sets
from scheduler_core.solvers.problem.timing import Timing
from scheduler_core.wording import counted


def explain_overrun(instance: Instance) -> Explanation | None:
    """None if counting proves nothing. Its `placeable` is only an upper bound."""
    rules = list(_musts_that_count(instance))
    found = list(_Overruns(instance).of(rules)) if rules else []
    if not found:
        return None
    found.sort(key=lambda pair: -pair[1])
    hopeless = {name for why, missing in found if missing == len(why.lectures) for name in why.lectures}
    total, seen = len(hopeless), hopeless
    for why, missing in found:
        if seen.isdisjoint(why.lectures):
            total, seen = total + missing, seen.union(why.lectures)
    required = sum(lecture.drop_cost is None for lecture in instance.lectures)
    return replace(found[0][0], placeable=required - total)


def _musts_that_count(instance: Instance) -> Iterator[tuple[Rule, Count]]:
    """Each with the term that it gives any set, which has its limits."""
    for index, rule in enumerate(instance.rules):
        if rule.weight is None:
            term = term_of(instance, RuleSet(index, hard=True, members=Members(())))
            if isinstance(term, Count) and term.unit is not Unit.START:
                yield rule, term


class _Overruns:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._timing, self._words = instance, Timing(instance), Phrases(instance)

    def of(self, rules: list[tuple[Rule, Count]]) -> Iterator[tuple[Explanation, int]]:
        """For each fixed set that cannot keep its rule: why, and how many of its lectures must go."""
        lectures, sets = self._instance.lectures, Sets(self._instance)
        for rule, count in rules:
            for name, members in sets.named(rule):
                required = [k for k in members.lectures if lectures[k].drop_cost is None]
                is_fixed = members.lecturer == members.room == ANY
                if required and is_fixed and (found := self._overrun(count, members, required)):
                    must, names = self._words.must(rule, name), tuple(lectures[k].id for k in required)
                    message = f"{self._words.cannot_hold(names)}: {must.message}, but {found[0]}."
                    yield Explanation(message=message, lectures=names, limits=(must,)), found[1]

    def _overrun(self, count: Count, members: Members, required: list[int]) -> tuple[str, int] | None:
        if count.unit is Unit.ROOM:
            in_one = count.most == 1
            return self._too_long(required, self._most_in_a_room, "no room has more than") if in_one else None
        days = self._timing.days
        too_few_days = f"the slots cover only {counted(days, 'day')}"
        if count.least > days:
            return too_few_days, len(required)
        if count.least > len(members.lectures):
            return f"that takes {count.least:,} lectures, not {len(members.lectures):,}", len(required)
        if count.each is not None and len(required) > count.each * days:
            return too_few_days, len(required) - count.each * days
        if count.most is not None and members.disjoint:
            longest_days = np.sort(np.bincount(self._timing.day))[::-1][: count.most]
            return self._too_long(required, int(longest_days.sum()), "that leaves")
        return None

    def _too_long(self, required: list[int], slots: int, leaving: str) -> tuple[str, int] | None:
        need, time = self._lengths[required], self._words.time
        if (total := int(need.sum())) <= slots:
            return None
        return f"they take {time(total)} and {leaving} {time(slots)}", fewest_to_save(need, total - slots)

    @cached_property
    def _lengths(self) -> Ints:
        """The fewest slots that each lecture covers; 1 if it fits nowhere, which others explain."""
        timing, slots = self._timing, len(self._instance.slots)
        least = (timing.end - np.arange(slots)).min(axis=1, where=timing.in_block, initial=slots)
        return np.where(timing.in_block.any(axis=1), least, 1)[timing.shape]

    @cached_property
    def _most_in_a_room(self) -> int:
        slots = self._instance.slots
        return max(
            r.at_once * len(slots if r.available is None else r.available) for r in self._instance.rooms
        )
