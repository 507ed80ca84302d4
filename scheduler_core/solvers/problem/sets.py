"""The sets of lectures that an instance's rules are about."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from scheduler_core.model.entities import Rule
from scheduler_core.model.instance import Instance
from scheduler_core.model.rules import Trait, has_trait, set_kind
from scheduler_core.solvers.problem.demands import Group

ANY = -1


class Members(NamedTuple):
    """A set of lectures. With a lecturer or a room, the schedule decides which of them belong to it."""

    lectures: Sequence[int]
    lecturer: int = ANY
    room: int = ANY
    disjoint: bool = False
    """Whether no two of them overlap in any valid schedule."""


class RuleSet(NamedTuple):
    """One of the sets of one rule."""

    rule: int
    """Its position in the instance's rules."""
    hard: bool
    members: Members


def rule_sets_of(instance: Instance) -> tuple[RuleSet, ...]:
    """Each set of each rule, but for the rules that `groups_apart` stands for."""
    sets = Sets(instance)
    return tuple(
        RuleSet(index, rule.weight is None, members)
        for index, rule in enumerate(instance.rules)
        if not _is_a_group(rule)
        for members in sets.of(rule)
    )


def groups_apart(instance: Instance) -> list[Group]:
    """Fixed sets that must not overlap are groups in all but name, and every stage knows groups."""
    rules = [rule for rule in instance.rules if _is_a_group(rule)]
    sets = Sets(instance)
    return [Group(None, members.lectures) for rule in rules for members in sets.of(rule)]


def _is_a_group(rule: Rule) -> bool:
    strict = has_trait(rule, Trait.NO_OVERLAP) and rule.weight is None and not rule.minutes
    return strict and set_kind(rule) in ("lectures", "track", "tracks")


class Sets:
    """Finds the sets that a rule names."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance

    def of(self, rule: Rule) -> Iterator[Members]:
        return (members for _, members in self.named(rule))

    def named(self, rule: Rule) -> Iterator[tuple[str | None, Members]]:
        """A list has no name. Positions depend on the whole track of the listed lectures."""
        kind = set_kind(rule)
        listed = [self._instance.positions["lectures"][name] for name in rule.lectures or ()]
        if has_trait(rule, Trait.WHOLE_TRACK):
            yield None, self._named["track"][self._instance.lectures[listed[0]].track or ""]
        elif listed:
            yield None, self._fixed(listed)
        elif rule.tracks is not None:
            yield None, self._fixed([k for name in rule.tracks for k in self._named["track"][name].lectures])
        elif rule.each:
            yield from self._named[kind].items()
        elif members := self._named[kind].get(name := getattr(rule, kind)):
            yield name, members

    def _fixed(self, lectures: list[int]) -> Members:
        shared = frozenset.intersection(*(self._certain[k] for k in lectures))
        return Members(lectures, disjoint=bool(shared) or len(lectures) == 1)

    @cached_property
    def _certain(self) -> list[frozenset[tuple[str, str]]]:
        """For each lecture, the people and groups that are in it whatever the schedule."""
        certain = []
        for lecture in self._instance.lectures:
            only = lecture.lecturers if lecture.lecturers and len(set(lecture.lecturers)) == 1 else ()
            people = [("lecturer", name) for name in (*only, *lecture.co_lecturers)]
            certain.append(frozenset([*people, *(("group", name) for name in lecture.groups)]))
        return certain

    @cached_property
    def _named(self) -> dict[str, dict[str, Members]]:
        instance = self._instance
        kinds = {set_kind(rule) for rule in instance.rules}
        people = instance.positions["lecturers"]
        found: dict[str, defaultdict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for k, lecture in enumerate(instance.lectures):
            if lecture.track is not None:
                found["track"][lecture.track].append(k)
            for name in dict.fromkeys(lecture.groups if "group" in kinds else ()):
                found["group"][name].append(k)
            if "lecturer" in kinds:
                able = (
                    () if lecture.no_lecturer else people if lecture.lecturers is None else lecture.lecturers
                )
                for name in dict.fromkeys((*able, *lecture.co_lecturers)):
                    found["lecturer"][name].append(k)
        named = {kind: {name: self._fixed(own) for name, own in found[kind].items()} for kind in found}
        for name, own in found["lecturer"].items():
            if not all(("lecturer", name) in self._certain[k] for k in own):
                named["lecturer"][name] = Members(own, lecturer=people[name], disjoint=True)
        everything = range(len(instance.lectures))
        named["room"] = {
            room.id: Members(everything, room=i, disjoint=room.at_once == 1)
            for i, room in enumerate(instance.rooms)
        }
        return defaultdict(dict, named)
