"""A row of the sheet Slots with a `step`: the slots that it stands for, around the breaks."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.notes import warn
from scheduler_core.formats.sheets.rows.tables import Record
from scheduler_core.model.clock import moment, zone_named
from scheduler_core.model.limits import MOST_ITEMS

Span = tuple[datetime, datetime]

_LONGEST_ROW = 24 * 60


class Divider:
    """Divides rows into slots. A row that it cannot divide stays whole, so its mistake is reported once."""

    def __init__(self, breaks: Sequence[Mapping[str, Any]], timezone: str | None) -> None:
        """`breaks` are in the JSON form."""
        self._zone: ZoneInfo | None = None
        with suppress(ValueError):
            self._zone = zone_named(timezone)
        spans = filter(None, map(self._span, breaks))
        self._breaks = sorted(spans, key=lambda span: (span[0].tzinfo is None, span))
        self._slots_left = MOST_ITEMS["slots"]

    def slots(self, row: dict[str, Any], step: int, record: Record) -> list[dict[str, Any]]:
        """In the JSON form. Each is named after the row and its own time, as in `thu-0930`."""
        if not record.cells.keys() >= {"start", "end"}:
            record.fault("step", "a row with a step needs a start and an end")
        if (span := self._span(row)) is None:
            return [row]
        if span[1] - span[0] > timedelta(minutes=_LONGEST_ROW):
            record.fault("end", "a row with a step lasts at most 24 hours; write a row for each day")
            return [row]
        if not 1 <= step <= _LONGEST_ROW:
            record.fault("step", f"must be from 1 to {_LONGEST_ROW:,} minutes")
            return [row]
        length, stretches = timedelta(minutes=step), list(self._stretches(*span))
        starts = [first + n * length for first, end in stretches for n in range((end - first) // length)]
        if not starts:
            record.fault("step", f"the row has no {step} minutes without a break")
            return [row]
        self._slots_left -= len(starts)
        if self._slots_left < 0:
            cause = f"makes more slots than the limit of {MOST_ITEMS['slots']:,}; take a longer step"
            raise InputError([Mistake(cause, place=record.place("step"))])
        for first, end in stretches:
            if rest := (end - first) % length:
                hours = f"{self._local(end - rest, row):%H:%M}–{self._local(end, row):%H:%M}"
                warn(
                    "less-than-a-step",
                    f"{hours} is less than a step, and is not used",
                    place=record.place("step"),
                )
        return [self._slot(row, start, start + length) for start in starts]

    def _span(self, item: Mapping[str, Any]) -> Span | None:
        with suppress(ValueError, TypeError):  # the instance's own checks say what is wrong
            start, end = moment(item["start"], self._zone), moment(item["end"], self._zone)
            return (start, end) if start < end else None
        return None

    def _stretches(self, start: datetime, end: datetime) -> Iterator[Span]:
        """What the breaks leave of this time."""
        for begins, ends in self._breaks:
            if begins.tzinfo == start.tzinfo and begins < end and start < ends:
                if start < begins:
                    yield start, begins
                start = ends
        if start < end:
            yield start, end

    def _slot(self, row: dict[str, Any], start: datetime, end: datetime) -> dict[str, Any]:
        begins = self._local(start, row)
        name = f"{row['id']}-{begins:%H%M}" + ("-again" if begins.fold else "")  # as daylight saving ends
        return row | {"id": name, "start": self._written(begins), "end": self._written(self._local(end, row))}

    def _local(self, time: datetime, row: Mapping[str, Any]) -> datetime:
        zone = self._zone or datetime.fromisoformat(row["start"]).tzinfo
        return time.astimezone(zone) if zone else time

    def _written(self, time: datetime) -> str:
        """With its offset only where the instance's zone does not settle it."""
        if self._zone and time.replace(fold=0).astimezone(UTC) == time.replace(fold=1).astimezone(UTC):
            time = time.replace(tzinfo=None)
        return time.isoformat(timespec="seconds" if time.second else "minutes")
