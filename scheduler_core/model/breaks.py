"""What makes breaks fit their instance. They lie between slots, so no schedule can cover one."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING

from scheduler_core.errors import Mistake
from scheduler_core.model.clock import continues, moment, zone_named
from scheduler_core.model.entities import Break
from scheduler_core.model.limits import MOST_BREAKS
from scheduler_core.wording import quoted

if TYPE_CHECKING:
    from scheduler_core.model.instance import Instance


def in_time_order(instance: "Instance") -> tuple[Break, ...]:
    """The breaks, earliest first."""
    zone = zone_named(instance.timezone)
    return tuple(sorted(instance.breaks, key=lambda pause: moment(pause.start, zone)))


def break_mistakes(instance: "Instance") -> Iterator[Mistake]:
    """Breaks whose times cannot be read, and those that a lecture could cover. The slots' times are sound."""
    if len(instance.breaks) > MOST_BREAKS:
        cause = f"{len(instance.breaks):,} breaks are more than the limit of {MOST_BREAKS:,}"
        yield Mistake(cause, ("breaks",))
    elif untimed := next((slot for slot in instance.slots if not (slot.start and slot.end)), None):
        cause = f"breaks need clock times, and slot {quoted(untimed.id)} lacks a start or an end"
        yield Mistake(cause, ("breaks", 0))
    else:
        gaps = _Gaps(instance)
        for index, pause in enumerate(instance.breaks):
            yield from gaps.mistakes(pause, index)


class _Gaps:
    """The time that the slots leave free."""

    def __init__(self, instance: "Instance") -> None:
        self._timezone, self._zone = instance.timezone, zone_named(instance.timezone)
        self._slots = sorted(instance.slots, key=lambda slot: moment(slot.start or "", self._zone))
        self._starts = [moment(slot.start or "", self._zone) for slot in self._slots]
        self._ends = [moment(slot.end or "", self._zone) for slot in self._slots]
        self._has_long_lectures = any(k.length > 1 or k.minutes for k in instance.lectures)
        self._zoned = self._starts[0].tzinfo is not None if self._starts else None

    def mistakes(self, pause: Break, index: int) -> Iterator[Mistake]:
        times = []
        for field, text in (("start", pause.start), ("end", pause.end)):
            try:
                times.append(self._time(text))
            except ValueError as error:
                yield Mistake(str(error), ("breaks", index, field))
        if len(times) == 2 and (fault := self._fault(*times)):
            yield Mistake(f"the break {quoted(pause.title)} {fault}", ("breaks", index, "start"))

    def _time(self, text: str) -> datetime:
        time = moment(text, self._zone)
        if self._zoned is None:
            self._zoned = time.tzinfo is not None
        if self._zoned != (time.tzinfo is not None):
            raise ValueError("some times have a UTC offset and some have none; set the timezone")
        return time

    def _fault(self, start: datetime, end: datetime) -> str | None:
        if end <= start:
            return "does not end after it starts"
        following = bisect_left(self._starts, end)
        if not following:
            return None
        before = self._slots[following - 1]
        if self._ends[following - 1] > start:
            return f"overlaps slot {quoted(before.id)}; shorten that slot, or in a sheet give it a step"
        after = self._slots[following] if following < len(self._slots) else None
        if after and self._has_long_lectures and continues(before, after, self._timezone):
            return (
                f"lies inside block {quoted(before.block)}, so a long lecture could run across it; "
                "give the slots after it another block"
            )
        return None
