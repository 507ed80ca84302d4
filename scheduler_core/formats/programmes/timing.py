"""When a programme's events really are, and the grid of slots on which they all lie."""

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import date, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.programmes.parsing import Listing, Programme
from scheduler_core.model.clock import moment, zone_named
from scheduler_core.model.entities import Slot
from scheduler_core.model.limits import MOST_ITEMS
from scheduler_core.wording import duration, quoted

_DAY = timedelta(days=1)
_USUAL_DAY_CHANGE, _LATEST_DAY_CHANGE = timedelta(hours=4), timedelta(hours=6)
_USUAL_STEP = timedelta(minutes=5)


class Timed(NamedTuple):
    """An event with its real start and length."""

    listing: Listing
    start: datetime
    """Naive, or with the fixed offset of the clock on the wall."""
    length: timedelta


def span_of(text: str) -> timedelta | None:
    """The length of time in a text like HH:MM or HH:MM:SS."""
    found = re.fullmatch(r"([0-9]{1,3}):([0-5]?[0-9])(?::([0-5]?[0-9]))?", text)
    return (
        timedelta(hours=int(found[1]), minutes=int(found[2]), seconds=int(found[3] or 0)) if found else None
    )


class Clock:
    """Works out real times from a programme's dates, starts, offsets and time zone."""

    def __init__(self, programme: Programme) -> None:
        self._programme = programme
        try:
            self.zone = zone_named(programme.settings["time_zone_name"] or None)
        except ValueError as error:
            raise InputError([Mistake(str(error), place="time_zone_name")]) from None
        self.conflicts: set[Listing] = set()
        """Events whose `start` is not the time in their `date`."""

    def timed(self, listings: Sequence[Listing]) -> list[Timed]:
        """These events with their times. Raises InputError for those that cannot be read."""
        events, mistakes = [], []
        for listing in listings:
            try:
                start = self._start(listing)
                events.append(Timed(listing, start, self._length(listing, start)))
            except (ValueError, OverflowError) as error:
                name = listing["id"] or quoted(listing["title"])
                mistakes.append(Mistake(f"event {name}: {error}", place=listing.place))
        if mistakes:
            raise InputError(mistakes)
        return self._alike(events)

    def _start(self, listing: Listing) -> datetime:
        shown = span_of(listing["start"])
        if len(listing["date"]) > len("2000-01-01"):
            return self._dated(listing, shown)
        if shown is None:
            raise ValueError(f"its start {quoted(listing['start'])} is not a time like '09:30'")
        day = self._programme.days[listing.day]
        named = listing["date"] or day["date"] or day["start"][:10]
        try:
            midnight = datetime.combine(date.fromisoformat(named), datetime.min.time())
        except ValueError:
            raise ValueError(f"its day {quoted(named)} is not a date like '2027-03-01'") from None
        after_midnight = not listing["date"] and shown < self._day_change(day)
        if after_midnight:
            midnight += _DAY
        return self._local((midnight + shown).isoformat())

    def _day_change(self, day: dict[str, str]) -> timedelta:
        declared = span_of(self._programme.settings["day_change"])
        if declared is None:
            declared = span_of(day["start"][11:16])
        # Some programmes give the hour at which the doors open; 08:30 is still not the night after.
        return _USUAL_DAY_CHANGE if declared is None else min(declared, _LATEST_DAY_CHANGE)

    def _dated(self, listing: Listing, shown: timedelta | None) -> datetime:
        start = self._local(listing["date"])
        written = datetime.fromisoformat(listing["date"])
        if shown is None or shown % _DAY in (_time_of_day(start), _time_of_day(written)):
            return start
        if self.zone is None and written.utcoffset() == timedelta():
            # A date in UTC beside a local start: their difference is the offset.
            offset = (shown - _time_of_day(written) + timedelta(hours=11)) % _DAY - timedelta(hours=11)
            if not offset % timedelta(minutes=15):
                return written.astimezone(timezone(offset))
        self.conflicts.add(listing)
        return start

    def _local(self, text: str) -> datetime:
        time = moment(text, self.zone)
        return self.on_the_wall(time) if self.zone else datetime.fromisoformat(text).replace(microsecond=0)

    def on_the_wall(self, time: datetime) -> datetime:
        """A time as the local clock shows it, with a fixed offset so that sums are of real time."""
        if self.zone is None:
            return time
        offset = time.astimezone(self.zone).utcoffset() or timedelta()
        return time.astimezone(timezone(offset)).replace(microsecond=0)

    def _length(self, listing: Listing, start: datetime) -> timedelta:
        if (length := span_of(listing["duration"])) is not None:
            return length
        if listing["duration"]:
            raise ValueError(f"its duration {quoted(listing['duration'])} is not like '00:45'")
        if (end := span_of(listing["end"])) is not None:
            return (end - _time_of_day(start)) % _DAY
        if listing["end"]:
            until = self._local(listing["end"])
            zone = (until.tzinfo or start.tzinfo) if start.tzinfo else None
            return max(until.replace(tzinfo=zone) - start, timedelta())
        return timedelta()

    def _alike(self, events: list[Timed]) -> list[Timed]:
        """Where only some times have an offset, the others take that of their own day, or else any."""
        offsets: dict[int, tzinfo] = {}
        for event in events:
            if event.start.tzinfo:
                offsets.setdefault(event.listing.day, event.start.tzinfo)
        if not offsets:
            return events
        some = next(iter(offsets.values()))
        return [
            e._replace(start=e.start.replace(tzinfo=e.start.tzinfo or offsets.get(e.listing.day, some)))
            for e in events
        ]


def _time_of_day(time: datetime) -> timedelta:
    return timedelta(hours=time.hour, minutes=time.minute, seconds=time.second)


class SlotGrid:
    """Slots for each day from its first event to its last, in the longest step that alters no event."""

    def __init__(self, events: Sequence[Timed], declared: timedelta | None, clock: Clock) -> None:
        lengths = [declared or timedelta(), *(event.length for event in events)]
        offsets = [event.start - events[0].start for event in events]
        seconds = [int(part.total_seconds()) for part in (*lengths, *offsets)]
        self.step = timedelta(seconds=math.gcd(*seconds)) or _USUAL_STEP
        spans = _spans(events, self.step)
        count = sum((end - start) // self.step for start, end in spans)
        if count > MOST_ITEMS["slots"]:
            raise InputError(
                f"its events lie on a grid of {duration(self.step.total_seconds())}, which makes "
                f"{count:,} slots, "
                f"more than the limit of {MOST_ITEMS['slots']:,}"
            )
        self.slots: dict[datetime, Slot] = {}
        taken: set[str] = set()
        for first, end in spans:
            for n in range((end - first) // self.step):
                start, until = (clock.on_the_wall(first + m * self.step) for m in (n, n + 1))
                name = self.written(start.replace(tzinfo=None))
                name = self.written(start) if name in taken else name  # the hour that comes twice
                taken.add(name)
                self.slots[start] = Slot(name, self.written(start), self.written(until))

    def outside(self, breaks: Sequence[Timed]) -> tuple[Slot, ...]:
        """The slots that overlap none of these."""
        starts, covered = list(self.slots), set[datetime]()
        for _, start, length in breaks:
            covered.update(
                starts[bisect_right(starts, start - self.step) : bisect_left(starts, start + length)]
            )
        return tuple(slot for start, slot in self.slots.items() if start not in covered)

    @staticmethod
    def written(time: datetime) -> str:
        """A time as an instance has it."""
        return time.isoformat(timespec="seconds" if time.second else "minutes")


def _spans(events: Sequence[Timed], shortest: timedelta) -> list[tuple[datetime, datetime]]:
    days: dict[int, tuple[datetime, datetime]] = {}
    for listing, start, length in events:
        first, last = days.get(listing.day, (start, start))
        days[listing.day] = min(first, start), max(last, start + max(length, shortest))
    spans: list[tuple[datetime, datetime]] = []
    for start, end in sorted(days.values()):
        if spans and start < spans[-1][1]:
            spans[-1] = spans[-1][0], max(spans[-1][1], end)
        else:
            spans.append((start, end))
    return spans
