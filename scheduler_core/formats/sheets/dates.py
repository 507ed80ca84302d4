"""Days as people name them: `November`, `13 Oct`, `13-20 Oct`. The event's own days supply the year."""

import calendar
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from scheduler_core.formats.sheets.values import MONTHS, WEEKDAYS, AmbiguousDateError, Locale, NoSuchDateError
from scheduler_core.wording import quoted

RANGE_MARK = re.compile(r"\.\.\.?|…|\s+to\s+|[-–—]")
MONTH = rf"(?:{'|'.join(MONTHS)}|sept|{'|'.join(name[:3] for name in MONTHS)})\b\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_YEAR = r"(?:,? (?P<year>[12]\d{3}))?"
_FORMS = [
    re.compile(form)
    for form in (
        rf"(?:{_DAY}(?: of |[ -])?)?(?P<month>{MONTH}){_YEAR}",
        rf"(?P<month>{MONTH}) ?{_DAY}{_YEAR}",
        rf"{_DAY}{_YEAR}",
        r"(?P<year>[12]\d{3})-(?P<month>0[1-9]|1[0-2])",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\.",
        r"(?P<day>\d\d?)/(?P<month>\d\d?)",
    )
]

Span = tuple[date, date]
"""A first and a last day."""


class _Written(NamedTuple):
    """As much of a date as was given; the rest is 0."""

    year: int
    month: int
    day: int
    weekday: int | None = None

    def span(self, year: int) -> Span:
        last = self.day or calendar.monthrange(year, self.month)[1]
        return date(year, self.month, self.day or 1), date(year, self.month, last)


def weekdays_in(text: str) -> list[int]:
    """The weekdays, from Monday as 0, of `thu` or `mon-fri`. Empty for any other text."""
    ends = [_weekday(side.strip()) for side in RANGE_MARK.split(text)]
    if len(ends) > 2 or ends[0] is None or ends[-1] is None:
        return []
    return [(ends[0] + n) % 7 for n in range((ends[-1] - ends[0]) % 7 + 1)]


def _weekday(word: str) -> int | None:
    word = word.rstrip(".,")
    return next((n for n, name in enumerate(WEEKDAYS) if len(word) > 2 and name.startswith(word)), None)


class Calendar:
    """Reads dates, in folded text, for an event that is held on some days."""

    def __init__(self, days: Iterable[date], locale: Locale) -> None:
        self.days, self._locale = sorted(set(days)), locale

    def span(self, text: str) -> Span | None:
        """The days of a date, a month or a range of them. Raises ValueError if they are in doubt."""
        if not self.days:
            return None
        if (whole := self._written(text)) and whole.month:
            return self._placed(whole, whole, text)
        for mark in RANGE_MARK.finditer(text):
            first, last = (self._written(side.strip()) for side in (text[: mark.start()], text[mark.end() :]))
            if (
                first
                and last
                and (month := first.month or last.month)
                and (first.month or last.day)
                and (last.month or first.day)
            ):
                return self._placed(
                    first._replace(month=month), last._replace(month=last.month or month), text
                )
        return None

    def is_one_day(self, text: str) -> bool:
        """Whether a text is a single date, and its weekday, if it has one, is that date's."""
        with suppress(ValueError):
            return bool((span := self.span(text)) and span[0] == span[1])
        return False

    def _written(self, text: str) -> _Written | None:
        word, _, rest = text.partition(" ")
        if (weekday := _weekday(word)) is not None:
            text = rest
        for form in _FORMS:
            if found := form.fullmatch(text):
                name = found.groupdict().get("month") or "0"
                month = int(name) if name.isdecimal() else [m[:3] for m in MONTHS].index(name[:3]) + 1
                year, day = (int(found.groupdict().get(part) or 0) for part in ("year", "day"))
                if "/" in text and not self._locale.is_day_first(day, month, text):
                    day, month = month, day
                return _Written(year, month, day, weekday) if day or weekday is None else None
        if not text[:1].isdecimal():
            return None  # `moment` passes over any word before a date
        try:
            exact, clock = self._locale.moment(text)
        except (AmbiguousDateError, NoSuchDateError):
            raise
        except ValueError:
            return None
        return _Written(exact.year, exact.month, exact.day, weekday) if exact and clock is None else None

    def _placed(self, first: _Written, last: _Written, text: str) -> Span:
        """Without a year, in the one that brings it nearest to the event."""
        opens, closes = self.days[0], self.days[-1]
        turns = last.month < first.month  # from December to January
        given = first.year or (last.year and last.year - turns)
        spans = []
        for year in [given] if given else range(opens.year - 1, closes.year + 2):
            with suppress(ValueError):
                spans.append((first.span(year)[0], last.span(last.year or year + turns)[1]))
        if not spans:
            raise ValueError(f"there is no such date as {quoted(text)}")
        distances = [max((start - closes).days, (opens - end).days, 0) for start, end in spans]
        start, end = spans[distances.index(min(distances))]
        if end < start:
            raise ValueError(f"the range {quoted(text)} runs backwards")
        if distances.count(0) > 1:
            raise ValueError(f"{quoted(text)} comes more than once during the event; add the year")
        for written, day in ((first, start), (last, end)):
            if written.weekday not in (None, day.weekday()):
                raise ValueError(f"{quoted(text)} names the wrong weekday: {day} is a {day:%A}")
        return start, end
