"""The order, blocks and days of the slots.

The solvers get these from `model.clock`. They are worked out again here, so that a mistake there is caught.
"""

from bisect import bisect_left
from datetime import UTC, datetime, timedelta
from functools import cached_property, lru_cache
from itertools import pairwise

from scheduler_core.model.clock import moment, zone_named
from scheduler_core.model.instance import Instance

_EPOCH = datetime(1900, 1, 1)
_TICK = timedelta(microseconds=1)
MINUTE = timedelta(minutes=1) // _TICK
"""Times are whole microseconds, so that they add and compare exactly."""


class Timeline:
    """Facts about the slots, by position. Each is worked out when it is first asked for."""

    def __init__(self, instance: Instance) -> None:
        self._slots = instance.slots
        self._zone = instance.timezone

    @cached_property
    def starts(self) -> dict[int, int]:
        """When each slot starts, of those that say."""
        return {
            t: _time(slot.start, self._zone) for t, slot in enumerate(self._slots) if slot.start is not None
        }

    @cached_property
    def ends(self) -> dict[int, int]:
        """When each slot ends, of those that say."""
        return {t: _time(slot.end, self._zone) for t, slot in enumerate(self._slots) if slot.end is not None}

    @cached_property
    def days(self) -> list[str]:
        """Each slot's day: its label, or else the date of its start as written, or else the empty label."""
        return [_date(slot.start) if slot.day is None else slot.day for slot in self._slots]

    @cached_property
    def blocks(self) -> list[int]:
        """For each slot, the first slot of its block."""
        firsts = [0]
        for t in range(1, len(self._slots)):
            firsts.append(firsts[-1] if self._runs_on(t - 1) else t)
        return firsts

    def in_zone(self, time: int, timezone: str | None) -> datetime:
        """What the clocks of another zone show at one of these times. The slots' own zone must be known."""
        return (
            (_EPOCH + time * _TICK).replace(tzinfo=UTC).astimezone(zone_named(timezone)).replace(tzinfo=None)
        )

    def disorder(self) -> str | None:
        """The first two slots that are not in time order, in words. A sound `Instance` has none."""
        for early, late in pairwise(self.starts):
            if self.starts[late] <= self.starts[early]:
                return (
                    f"slot {self._slots[late].id} is listed after {self._slots[early].id}, but is not later"
                )
        return None

    def slots_for(self, first: int, minutes: int) -> int:
        """How many slots a lecture of this many minutes needs from `first`, even if there are fewer."""
        end = self.starts[first] + minutes * MINUTE
        last = bisect_left(range(len(self._slots)), end, lo=first, key=self.ends.__getitem__)
        return last - first + 1

    def first_from(self, time: int) -> int:
        """The first slot that starts at this time or later; the number of slots if none does."""
        return bisect_left(range(len(self._slots)), time, key=self.starts.__getitem__)

    def in_one_block(self, first: int, stop: int) -> bool:
        """Whether the slots from `first` to just before `stop` all exist and lie in one block."""
        return stop <= len(self._slots) and all(map(self._runs_on, range(first, stop - 1)))

    def _runs_on(self, t: int) -> bool:
        slot, following = self._slots[t], self._slots[t + 1]
        if slot.block is not None or following.block is not None:
            return slot.block == following.block
        if slot.day != following.day:
            return False
        return slot.end == following.start or self.ends.get(t) == self.starts.get(t + 1)


@lru_cache(maxsize=4096)  # the jobs of a batch mostly share their slots, and time zones are slow
def _time(text: str, timezone: str | None) -> int:
    in_utc_or_naive = moment(text, zone_named(timezone))
    return (in_utc_or_naive.replace(tzinfo=None) - _EPOCH) // _TICK


def _date(start: str | None) -> str:
    return "" if start is None else datetime.fromisoformat(start).date().isoformat()
