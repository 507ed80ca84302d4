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
from scheduler_core.solvers.problem.sets import ANY, Members, Sets
from scheduler_core.solvers.problem.timing import Timing
from scheduler_core.wording import counted

_COUNTED = ("min_days", "max_per_day", "max_days", "same_room")


def explain_overrun(instance: Instance) -> Explanation | None:
    """None if counting proves nothing. Its `placeable` is only an upper bound."""
    rules = [rule for rule in instance.rules if rule.rule in _COUNTED and rule.weight is None]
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


class _Overruns:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._timing, self._words = instance, Timing(instance), Phrases(instance)

    def of(self, rules: list[Rule]) -> Iterator[tuple[Explanation, int]]:
        """For each fixed set that cannot keep its rule: why, and how many of its lectures must go."""
        lectures, sets = self._instance.lectures, Sets(self._instance)
        for rule in rules:
            for name, members in sets.named(rule):
                required = [k for k in members.lectures if lectures[k].drop_cost is None]
                is_fixed = members.lecturer == members.room == ANY
                if required and is_fixed and (found := self._overrun(rule, members, required)):
                    must, names = self._words.must(rule, name), tuple(lectures[k].id for k in required)
                    message = f"{self._words.cannot_hold(names)}: {must.message}, but {found[0]}."
                    yield Explanation(message=message, lectures=names, limits=(must,)), found[1]

    def _overrun(self, rule: Rule, members: Members, required: list[int]) -> tuple[str, int] | None:
        days, limit = self._timing.days, rule.limit or 0
        too_few_days = f"the slots cover only {counted(days, 'day')}"
        if rule.rule == "min_days" and limit > days:
            return too_few_days, len(required)
        if rule.rule == "min_days" and limit > len(members.lectures):
            return f"that takes {limit:,} lectures, not {len(members.lectures):,}", len(required)
        if rule.rule == "max_per_day" and len(required) > limit * days:
            return too_few_days, len(required) - limit * days
        if rule.rule == "max_days" and members.disjoint:
            longest_days = np.sort(np.bincount(self._timing.day))[::-1][:limit]
            return self._too_long(required, int(longest_days.sum()), "that leaves")
        if rule.rule == "same_room" and not rule.per:
            return self._too_long(required, self._most_in_a_room, "no room has more than")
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
