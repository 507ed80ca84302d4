"""A schedule, indexed for questions about what lies between its lectures."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from functools import cached_property

from scheduler_core.checker.held import Held
from scheduler_core.checker.timeline import MINUTE, Timeline
from scheduler_core.model.entities import Rule
from scheduler_core.model.instance import Instance
from scheduler_core.model.rules import set_kind
from scheduler_core.wording import listed

_SETS_OF: dict[str, Callable[[Held], Iterable[str]]] = {
    "track": lambda row: () if row.lecture.track is None else (row.lecture.track,),
    "group": lambda row: dict.fromkeys(row.lecture.groups),
    "lecturer": lambda row: [person.id for person in row.people],
    "room": lambda row: (row.room.id,),
}


def sets_by(kind: str, held: Iterable[Held]) -> dict[str, list[Held]]:
    """The lectures of each track, group, lecturer or room that has any, in the order given."""
    sets = defaultdict(list)
    for row in held:
        for name in _SETS_OF[kind](row):
            sets[name].append(row)
    return dict(sets)


class Timetable:
    """The lectures that are held, each once, earliest first."""

    def __init__(self, instance: Instance, timeline: Timeline, held: Iterable[Held]) -> None:
        self.instance = instance
        self.timeline = timeline
        self._held = sorted(held, key=lambda row: (row.first, row.positions[0], row.positions[2]))
        self._sets: dict[str, dict[str, list[Held]]] = {}

    def sets(self, kind: str) -> Mapping[str, list[Held]]:
        """The lectures of each track, group, lecturer or room that has any, earliest first."""
        if kind not in self._sets:
            self._sets[kind] = sets_by(kind, self._held)
        return self._sets[kind]

    def sets_of(self, rule: Rule) -> Mapping[str, list[Held]]:
        """The sets that a rule is about, by name, without the empty ones. A list keeps its order."""
        if rule.lectures is not None:
            members = [self._by_id[name] for name in rule.lectures if name in self._by_id]
            return {"": members} if members else {}
        if rule.tracks is not None:
            members = [row for name in rule.tracks for row in self.sets("track").get(name, ())]
            return {listed(rule.tracks): members} if members else {}
        kind = set_kind(rule)
        sets = self.sets(kind)
        if rule.each:
            return sets
        name = getattr(rule, kind)
        return {name: sets[name]} if name in sets else {}

    def by_day(self, members: Iterable[Held]) -> dict[str, list[Held]]:
        """These lectures by the day on which they start."""
        days = defaultdict(list)
        for row in members:
            days[self.timeline.days[row.first]].append(row)
        return days

    def by_block(self, members: Iterable[Held]) -> dict[int, list[Held]]:
        """These lectures by the first slot of their block, earliest first."""
        blocks = defaultdict(list)
        for row in sorted(members, key=lambda row: row.first):
            blocks[self.timeline.blocks[row.first]].append(row)
        return blocks

    def duration(self, row: Held) -> timedelta:
        """How long a lecture lasts. It needs clock times."""
        return timedelta(microseconds=self.end(row) - self.timeline.starts[row.first])

    def end(self, row: Held) -> int:
        """When a lecture ends, which may be before its last slot does. It needs clock times."""
        if row.lecture.minutes:
            return self.timeline.starts[row.first] + row.lecture.minutes * MINUTE
        return self.timeline.ends[row.stop - 1]

    def changeover(self, row: Held) -> int:
        """The minutes of changeover after a lecture."""
        return self.instance.changeover if row.lecture.changeover is None else row.lecture.changeover

    def first_slot_after(self, row: Held, pause: int) -> int:
        """The first slot that is past a lecture's own, and starts `pause` minutes or more after its end."""
        if not pause:
            return row.stop
        return max(row.stop, self.timeline.first_from(self.end(row) + pause * MINUTE))

    def count_beside(self, row: Held) -> int:
        """How many other lectures share a slot with this one."""
        begun = bisect_left(self._firsts, row.stop)
        over = bisect_right(self._stops, row.first)
        return begun - over - 1

    def beside(self, row: Held) -> list[Held]:
        """The other lectures that share a slot with this one."""
        names: dict[str, None] = {}
        for slot in row.slots:
            names |= self._in_slot[slot]
        del names[row.lecture.id]
        return [self._by_id[name] for name in names]

    def next_in_room(self, row: Held) -> Held:
        """The first lecture to start in a lecture's room once its slots are over. There must be one."""
        in_room = self.sets("room")[row.room.id]
        return in_room[bisect_left(in_room, row.stop, key=lambda other: other.first)]

    @cached_property
    def _by_id(self) -> dict[str, Held]:
        return {row.lecture.id: row for row in self._held}

    @cached_property
    def _firsts(self) -> list[int]:
        return [row.first for row in self._held]

    @cached_property
    def _stops(self) -> list[int]:
        return sorted(row.stop for row in self._held)

    @cached_property
    def _in_slot(self) -> dict[str, dict[str, None]]:
        names: dict[str, dict[str, None]] = defaultdict(dict)
        for row in self._held:
            for slot in row.slots:
                names[slot][row.lecture.id] = None
        return names
