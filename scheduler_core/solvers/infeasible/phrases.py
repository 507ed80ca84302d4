"""The parts of explanations: lectures by title, slots as ranges, and time in minutes."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from functools import cached_property

from msgspec.structs import replace

from scheduler_core.model.clock import day_of, moment, zone_named
from scheduler_core.model.entities import Lecture, Rule
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Limit
from scheduler_core.model.rules import rule_in_words
from scheduler_core.model.titles import Titles
from scheduler_core.solvers.problem.demands import DEMANDS, demands
from scheduler_core.wording import counted, listed

_MAX_IDS, _MAX_TITLES, _MAX_RANGES, _MAX_CLOSED = 6, 3, 4, 2


def room_named(name: str) -> str:
    return name if "room" in name.casefold() else f"room {name}"


class Phrases:
    """Words for the things of one instance. Slots are given by position, in order."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self._titles = instance, Titles(instance.lectures)

    def lectures(self, names: Sequence[str]) -> str:
        """By title where they have one. The first few stand for many."""
        most = _MAX_TITLES if ("lectures", "title") in self.instance.fields_in_use else _MAX_IDS
        return listed([*map(self._lecture, names[:most]), *names[most:]], most)

    def _lecture(self, name: str) -> str:
        return self._titles.of(self.instance.lectures[self.instance.positions["lectures"][name]])

    def cannot_hold(self, names: Sequence[str]) -> str:
        """How every explanation of infeasibility begins."""
        if len(names) == 1:
            return f"Lecture {self.lectures(names)} cannot be held"
        if len(names) == len(self.instance.lectures) > _MAX_IDS:
            return f"The {len(names):,} lectures cannot all be held"
        every = "both" if len(names) == 2 else "all"
        return f"These {len(names):,} lectures ({self.lectures(names)}) cannot {every} be held"

    def must(self, rule: Rule, name: str | None = None) -> Limit:
        """One of the instance's rules as a limit. With `name`, only for that one of its sets."""
        index = self.instance.rules.index(rule)
        if rule.each and name:
            rule = replace(rule, **{"each": None, rule.each: name})
        if rule.lectures:
            rule = replace(rule, lectures=tuple(map(self._lecture, rule.lectures)))
        return Limit(kind=rule.rule, message=rule_in_words(rule), rule=index)

    def demands(self, lectures: Sequence[Lecture], fields: Iterable[str] = DEMANDS) -> tuple[Limit, ...]:
        """What these lectures demand. Those that demand the same share a limit."""
        alike = defaultdict(list)
        for field in fields:
            for lecture in lectures:
                if demands(lecture, field):
                    alike[field, getattr(lecture, field)].append(lecture)
        return tuple(self._demand(field, own) for (field, _), own in alike.items())

    def _demand(self, field: str, lectures: list[Lecture]) -> Limit:
        first, names = lectures[0], self.lectures([lecture.id for lecture in lectures])
        words = DEMANDS[field](first)
        if field == "slots" and first.slots:
            words = f"may only be held {self.when(self.positions(first.slots))}"
        elif field == "length":
            words = f"takes {self.length(first.length)}"
        if len(lectures) == 1:
            return Limit(kind=field, message=f"{names} {words}", lecture=first.id)
        return Limit(kind=field, message=f"each of {names} {words}")

    def positions(self, slots: Iterable[str]) -> list[int]:
        return sorted({self.instance.positions["slots"][name] for name in slots})

    def time(self, slots: int) -> str:
        """So many slots: in minutes, if all are equally long."""
        return counted(slots * self._slot_minutes, "minute") if self._slot_minutes else counted(slots, "slot")

    def length(self, slots: int) -> str:
        return self.time(slots) if self._slot_minutes else f"{slots} slots in a row"

    def when(self, slots: Sequence[int], *, every: bool = False) -> str:
        """Such as "on Thu 10 Jun 09:00–12:30 and Fri 11 Jun", or without clock times "in s1 to s4".

        The first few ranges stand for many, unless `every` one is asked for.
        """
        runs: list[list[int]] = []
        for t in slots:
            if runs and runs[-1][1] == t - 1 and self._day(t - 1) == self._day(t):
                runs[-1][1] = t
            else:
                runs.append([t, t])
        most = 2 * len(runs) if every else _MAX_RANGES
        if not self._has_clock:
            return f"in {listed([name for run in runs for name in self._id_range(*run)], most)}"
        ranges = [self._clock_range(*run) for run in runs[:most]]
        if len(runs) > most:
            ranges[-1] = f"{len(runs) - most + 1:,} more times"
        return f"on {listed(ranges, most)}"

    def closures(self, rooms: Iterable[int], slots: Iterable[int]) -> str:
        """Which of these rooms are closed in some of these slots; empty if none is."""
        wanted, closed = set(slots), []
        for room in (self.instance.rooms[i] for i in rooms):
            if room.available is not None and (missed := wanted.difference(self.positions(room.available))):
                closed.append((room, sorted(missed)))
        if len(closed) > _MAX_CLOSED:
            return f"rooms {listed([room.id for room, _ in closed], 4)} are closed for some of that time"
        return " and ".join(
            f"{room_named(room.id)} is closed {self.when(missed) if room.available else 'throughout'}"
            for room, missed in closed
        )

    def _id_range(self, first: int, last: int) -> list[str]:
        slots = self.instance.slots
        if last - first < 2:
            return [slot.id for slot in slots[first : last + 1]]
        return [f"{slots[first].id} to {slots[last].id}"]

    def _clock_range(self, first: int, last: int) -> str:
        slots = self.instance.slots
        start, end = self._local(slots[first].start), self._local(slots[last].end)
        day = f"{start:%a} {start.day} {start:%b}"
        beside = [t for t in (first - 1, last + 1) if 0 <= t < len(slots)]
        if beside and all(self._day(t) != self._day(first) for t in beside):
            return day
        return f"{day} {start:%H:%M}–{end:%H:%M}"

    def _day(self, t: int) -> str:
        slot = self.instance.slots[t]
        return str(self._local(slot.start).date()) if self._has_clock else day_of(slot)

    def _local(self, text: str | None) -> datetime:
        written = datetime.fromisoformat(text or "")
        zone = written.tzinfo and zone_named(self.instance.timezone)
        return written.astimezone(zone) if zone else written

    @cached_property
    def _has_clock(self) -> bool:
        return all(slot.start and slot.end for slot in self.instance.slots)

    @cached_property
    def _slot_minutes(self) -> int | None:
        if not self._has_clock:
            return None
        zone = zone_named(self.instance.timezone)
        lengths = {moment(s.end or "", zone) - moment(s.start or "", zone) for s in self.instance.slots}
        minutes, rest = divmod(max(lengths, default=timedelta()), timedelta(minutes=1))
        return minutes if len(lengths) == 1 and not rest else None
