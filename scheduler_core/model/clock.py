"""The clock times of slots."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from scheduler_core.errors import Mistake
from scheduler_core.model.entities import Slot
from scheduler_core.wording import quoted, suggestion


def zone_named(name: str | None) -> ZoneInfo | None:
    """Raises ValueError, with a message for the user, for a name that is no time zone."""
    if name is None:
        return None
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        hint = suggestion(name, sorted(available_timezones())) or "; use a name such as 'Europe/Berlin'"
        raise ValueError(f"unknown time zone {quoted(name)}{hint}") from None


def moment(text: str, zone: ZoneInfo | None) -> datetime:
    """The time written in `text`: in UTC if it or the instance has a zone, else naive.

    UTC, because Python compares and subtracts times of one zone by their wall clocks.
    """
    try:
        written = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{quoted(text)} is not a date and time like '2027-03-01T09:00'") from None
    if not 1900 <= written.year <= 2999:
        raise ValueError(f"{quoted(text)} is outside the years 1900 to 2999")
    if written.tzinfo is None and zone is not None:
        early, late = written.replace(tzinfo=zone, fold=0), written.replace(tzinfo=zone, fold=1)
        if early.utcoffset() == late.utcoffset():
            return early.astimezone(UTC)
        if early.astimezone(UTC) > late.astimezone(UTC):
            raise ValueError(f"{text} does not exist in {zone.key}: the clocks skip it for daylight saving")
        choices = " or ".join(time.isoformat(timespec="minutes") for time in (early, late))
        raise ValueError(f"{text} happens twice in {zone.key} as daylight saving ends; write {choices}")
    return written if written.tzinfo is None else written.astimezone(UTC)


def daily_hours(text: str) -> tuple[timedelta, timedelta]:
    """When hours such as "08:00-21:00" begin, and how long they last. They may run past midnight."""
    clock = r"([01]?[0-9]|2[0-3]|24(?=:00)):([0-5][0-9])"
    if not (found := re.fullmatch(rf"{clock} ?[-–] ?{clock}", text)):
        raise ValueError(f"must be hours like '08:00-21:00', not {quoted(text)}")
    begin, end = (timedelta(hours=int(found[n]), minutes=int(found[n + 1])) for n in (1, 3))
    if not (length := (end - begin) % timedelta(days=1)):
        raise ValueError(f"{quoted(text)} begins and ends at the same time of day")
    return begin, length


def time_mistakes(slots: Sequence[Slot], timezone: str | None) -> Iterator[Mistake]:
    """Times that cannot be read, slots that end before they start, and slots that overlap."""
    zone = None
    try:
        zone = zone_named(timezone)
    except ValueError as error:
        yield Mistake(str(error), ("timezone",))
    zoned: bool | None = None
    periods: list[tuple[datetime, datetime, int]] = []
    for index, slot in enumerate(slots):
        if slot.start is None and slot.end is None:
            continue
        times: dict[str, datetime] = {}
        for field, text in (("start", slot.start), ("end", slot.end)):
            if text is None:
                continue
            try:
                time = moment(text, zone)
                if zoned is None:
                    zoned = time.tzinfo is not None
                if zoned != (time.tzinfo is not None):
                    raise ValueError("some times have a UTC offset and some have none; set the timezone")
                times[field] = time
            except ValueError as error:
                yield Mistake(str(error), ("slots", index, field))
        if len(times) == 2 and times["end"] <= times["start"]:
            yield Mistake(f"slot {quoted(slot.id)} does not end after it starts", ("slots", index, "end"))
        elif "start" in times:
            periods.append((times["start"], times.get("end", times["start"]), index))
    for (start, end, first), (next_start, _, second) in pairwise(sorted(periods)):
        if next_start < end or next_start == start:
            cause = f"slot {quoted(slots[second].id)} overlaps slot {quoted(slots[first].id)}"
            yield Mistake(cause, ("slots", second, "start"))


def time_order(slots: Sequence[Slot], timezone: str | None) -> list[int]:
    """The slots' positions, earliest first. A slot without a start keeps its place in the list."""
    zone = zone_named(timezone)
    starts = {t: moment(slot.start, zone) for t, slot in enumerate(slots) if slot.start is not None}
    earliest_first = iter(sorted(starts, key=starts.__getitem__))
    return [next(earliest_first) if t in starts else t for t in range(len(slots))]


def continues(slot: Slot, following: Slot, timezone: str | None) -> bool:
    """Whether a long lecture may run on from `slot` into the next one."""
    if slot.block is not None or following.block is not None:
        return slot.block == following.block
    if slot.day != following.day:
        return False
    if slot.end is None or following.start is None or slot.end == following.start:
        return slot.end == following.start
    zone = zone_named(timezone)
    return moment(slot.end, zone) == moment(following.start, zone)


def blocks(slots: Sequence[Slot], timezone: str | None) -> list[range]:
    """The runs of slots that a long lecture may span."""
    breaks = [t for t in range(1, len(slots)) if not continues(slots[t - 1], slots[t], timezone)]
    return [range(first, end) for first, end in pairwise([0, *breaks, len(slots)]) if end]


def day_of(slot: Slot) -> str:
    """The label of the day on which a slot lies: its own, or else the date of its start as written."""
    if slot.day is not None:
        return slot.day
    return "" if slot.start is None else datetime.fromisoformat(slot.start).date().isoformat()
