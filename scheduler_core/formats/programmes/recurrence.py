"""The dates of a recurrence rule (RFC 5545, 3.3.10), in bounded time.

Given a whole rule, dateutil looks for the next date until the year 9999 and cannot be stopped. So it is asked
only which days of one year match. The interval, the times of day and the positions are applied here.
"""

from collections.abc import Iterator, Mapping
from datetime import MAXYEAR, date, datetime, time
from functools import cache
from itertools import groupby, product
from typing import Any

from dateutil import rrule  # type: ignore[import-untyped]

from scheduler_core.model.limits import MOST_RECURRENCE_STEPS
from scheduler_core.wording import quoted

_FREQUENCIES = ("DAILY", "WEEKLY", "MONTHLY", "YEARLY")
_WEEKDAYS = ("MO", "TU", "WE", "TH", "FR", "SA", "SU")
_RANGES = {
    "COUNT": (1, 2**31),
    "INTERVAL": (1, 2**31),
    "BYSECOND": (0, 59),
    "BYMINUTE": (0, 59),
    "BYHOUR": (0, 23),
    "BYMONTH": (1, 12),
    "BYMONTHDAY": (-31, 31),
    "BYYEARDAY": (-366, 366),
    "BYWEEKNO": (-53, 53),
    "BYSETPOS": (-366, 366),
}
"""Those that may count from the end have no 0."""
_OTHER_PARTS = ("FREQ", "UNTIL", "BYDAY", "WKST")
_DEFAULTS = (("RSCALE", "GREGORIAN"), ("SKIP", "OMIT"))
"""Of RFC 7529, which change nothing."""


class Budget:
    """The work that all the rules of one file may take: a step for each year and each date."""

    def __init__(self) -> None:
        self._left = MOST_RECURRENCE_STEPS

    def spend(self, steps: int) -> None:
        self._left -= steps
        if self._left < 0:
            raise ValueError(
                f"the calendar's rules cover more dates and years than the limit of {MOST_RECURRENCE_STEPS:,}"
            )


class Recurrence:
    """An RRULE, as icalendar parsed it, from a first start. Raises ValueError for one that is not valid."""

    def __init__(self, parts: Mapping[str, list[Any]], first: datetime) -> None:
        _check(parts)
        self._parts, self._first, self._frequency = parts, first, str(parts["FREQ"][0]).upper()
        self._week_start = _WEEKDAYS.index(parts.get("WKST", ["MO"])[0].upper())
        self.count: int | None = parts.get("COUNT", [None])[0]
        self.until: date | None = parts.get("UNTIL", [None])[0]
        self._filters = list(self._day_filters())

    def _day_filters(self) -> Iterator[dict[str, Any]]:
        """Keywords of yearly rules that together match this one's days."""
        parts, first, frequency = self._parts, self._first, self._frequency
        names = ("BYMONTH", "BYMONTHDAY", "BYYEARDAY", "BYWEEKNO")
        by = {name.lower(): sorted(set(map(int, parts[name]))) for name in names if name in parts}
        days = {(_WEEKDAYS.index(day.weekday.upper()), day.relative) for day in parts.get("BYDAY", ())}
        if not days and not by.keys() - {"bymonth"}:  # what a rule leaves open is as in its first date
            if frequency == "WEEKLY":
                days = {(first.weekday(), None)}
            elif frequency != "DAILY":
                by["bymonthday"] = [first.day]
            if frequency == "YEARLY":
                by.setdefault("bymonth", [first.month])
        if frequency == "MONTHLY":
            by.setdefault("bymonth", list(range(1, 13)))  # so that 1MO counts within the month
        numbered = [rrule.weekday(day, n) for day, n in days if n]
        if numbered and frequency in ("DAILY", "WEEKLY"):
            raise ValueError(f"its RRULE is {frequency.lower()}, so a day in BYDAY can have no number")
        if any(abs(day.n) > (5 if "bymonth" in by else 53) for day in numbered):
            raise ValueError("its RRULE has a number in BYDAY that no weekday reaches")
        # Asked for both kinds at once, dateutil gives only the days that are of both.
        for weekdays in ([day for day, n in days if not n] if days else range(7), numbered):
            if weekdays:
                yield by | {"byweekday": weekdays}

    def starts(self, last: date, budget: Budget) -> Iterator[datetime]:
        """From the first start to the end of the day `last`, whatever COUNT and UNTIL say."""
        parts, first, interval = self._parts, self._first, self._parts.get("INTERVAL", [1])[0]
        clock = {"BYHOUR": first.hour, "BYMINUTE": first.minute, "BYSECOND": first.second}
        units = (sorted(set(parts.get(name, [own]))) for name, own in clock.items())
        times = [time(h, m, s, tzinfo=first.tzinfo) for h, m, s in product(*units)]
        budget.spend(len(times))

        @cache
        def positions(size: int) -> list[int] | range:
            if "BYSETPOS" not in parts:
                return range(size)
            return sorted({n - 1 if n > 0 else size + n for n in parts["BYSETPOS"] if abs(n) <= size})

        origin = self._period(first)
        for period, group in groupby(self._days(last, budget), self._period):
            if period < origin or (period - origin) % interval:
                continue
            days = list(group)
            for position in positions(len(days) * len(times)):
                day, hour = divmod(position, len(times))
                if days[day] > last:
                    return
                if (start := datetime.combine(days[day], times[hour])) >= first:
                    budget.spend(1)
                    yield start

    def _days(self, last: date, budget: Budget) -> Iterator[date]:
        """Those of whole years, and of the whole weeks that the first and the last day are in."""
        ends = (max(self._first.toordinal() - 6, 1), min(last.toordinal() + 6, date.max.toordinal()))
        since, until = (date.fromordinal(end).year for end in ends)
        for year in range(since, until + 1):
            budget.spend(1)
            only = {"dtstart": datetime(year, 1, 1), "interval": MAXYEAR, "wkst": self._week_start}
            rules = (rrule.rrule(rrule.YEARLY, **only, **by) for by in self._filters)
            yield from sorted({found.date() for rule in rules for found in rule})

    def _period(self, day: date) -> int:
        """The number of the day, week, month or year."""
        match self._frequency:
            case "DAILY":
                return day.toordinal()
            case "WEEKLY":
                return (day.toordinal() - 1 - self._week_start) // 7  # day 1 was a Monday
            case "MONTHLY":
                return 12 * day.year + day.month
        return day.year


def _check(parts: Mapping[str, list[Any]]) -> None:
    if str(parts.get("FREQ", [""])[0]).upper() not in _FREQUENCIES:
        raise ValueError("only daily, weekly, monthly and yearly repeats are read; list the others in RDATE")
    for name, values in parts.items():
        if len(values) > 1 and not name.startswith("BY"):
            raise ValueError(f"its RRULE has more than one {name}")
        if name in _RANGES:
            least, most = _RANGES[name]
            for value in values:
                if not least <= value <= most or (least < 0 and not value) or getattr(value, "leap", False):
                    raise ValueError(f"its RRULE cannot have {name}={value}")
        elif name not in _OTHER_PARTS and (name, str(values[0]).upper()) not in _DEFAULTS:
            raise ValueError(f"its RRULE has {quoted(name)}, which is not read; list its dates in RDATE")
    if not isinstance(parts.get("UNTIL", [date.min])[0], date):
        raise ValueError("its RRULE has an UNTIL that is no date")
    if str(parts.get("WKST", ["MO"])[0]).upper() not in _WEEKDAYS:
        raise ValueError("its RRULE has a WKST that is no weekday")
