"""The slots that one phrase stands for: `Tue`, `13 Oct`, `from November`, `Mon-Wed 9:00-12:00`."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, timedelta, tzinfo
from functools import cached_property

from scheduler_core.formats.agenda import Period
from scheduler_core.formats.sheets.cells import folded
from scheduler_core.formats.sheets.dates import MONTH, RANGE_MARK, Calendar, weekdays_in
from scheduler_core.formats.sheets.hours import (
    ENDS_IN_A_TIME,
    PARTS_OF_DAY,
    at,
    clock_of,
    day_and_clock,
    window_in,
)
from scheduler_core.formats.sheets.typos import is_negated
from scheduler_core.formats.sheets.values import WEEKDAYS, AmbiguousDateError, Locale, SerialDateError
from scheduler_core.wording import quoted

_DAY = timedelta(days=1)
_FROM, _AFTER = ("from", "since", "starting", "not before", "ab"), ("after",)
_UNTIL, _BEFORE = ("until", "till", "up to", "through", "by", "not after", "bis"), ("before",)
OPEN_RANGE = re.compile(rf"(?:(.+?),? )??({'|'.join((*_FROM, *_AFTER, *_UNTIL, *_BEFORE))}) (.+)")
_REPHRASED = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"^((only|on|in|during|the|every) )+| only$|,? all day$|(?<= )(in the|on) ", ""),
        (r"(day|morning|afternoon|evening)s\b", r"\1"),
        (r"(?<=\S)(?: ?[-–—] ?|: )(?=(morning|afternoon|evening)$)", " "),
        (r"(?<=\S)(?: [-–—]|:) (?=\d\d?:\d\d ?[-–] ?\d\d?:\d\d$)", " "),
        (r"\bbetween (.+) and ", r"\1 to "),
        (r"\bfrom (.+?),? ?(?: to | until | till | through |–| - )", r"\1 to "),
        (r"^(?:from )?(.+) (onwards?|on|or later|and later)$", r"from \1"),
    )
]

Rows = Mapping[str, Sequence[str]]
"""By the id of a row with a `step`, the slots that it stands for."""


class Phrases:
    """Reads phrases by the clocks of the event, or of another zone."""

    def __init__(
        self,
        periods: Sequence[Period],
        locale: Locale,
        rows: Rows,
        find: Callable[[str], str | None],
        zone: tzinfo | None = None,
        *,
        away: bool = False,
    ) -> None:
        """`find` gives the id that a text is. For someone `away`, a slot that is cut in two counts."""
        self.periods = [_in_zone(period, zone) for period in periods] if zone else periods
        self.locale, self.find = locale, find
        self.calendar = Calendar([period.date for period in self.periods if period.date], locale)
        self._event_days = [period.date for period in periods]
        self._rows, self._zone, self._away = rows, zone, away
        self._positions = {period.id: period.position for period in periods}
        self._stepped = {name for names in rows.values() for name in names}

    @cached_property
    def _eve(self) -> "Phrases":
        """Each slot as part of the night of the day before, for hours that run past midnight."""
        shifted = [
            replace(p, date=p.date and p.date - _DAY, block=None, day_label=None) for p in self.periods
        ]
        eve = Phrases(shifted, self.locale, {}, lambda _: None)
        eve._zone = self._zone
        return eve

    @cached_property
    def labels(self) -> dict[str, list[Period]]:
        """Rows with a step; else block labels, day labels, weekdays, or ids' stems, as `mon` in `mon-1`."""
        blocks, days, weekdays, stems = (defaultdict[str, list[Period]](list) for _ in range(4))
        for period in self.periods:
            if period.block:
                blocks[folded(period.block)].append(period)
            if period.day_label:
                days[folded(period.day_label)].append(period)
            if period.date:
                weekday = WEEKDAYS[period.date.weekday()]
                for length in range(3, len(weekday) + 1):
                    weekdays[weekday[:length]].append(period)
            if stem := re.match(r"(.*?\D)[-_ ]\d", folded(period.id)):
                stems[stem[1]].append(period)
        rows = {
            folded(row): [self.periods[t] for t in sorted(self._positions[name] for name in names)]
            for row, names in self._rows.items()
        }
        labels = {**stems, **weekdays, **days, **blocks, **rows}
        # A row called `thu` need not lie on the Thursday of another zone.
        return {word: found for word, found in labels.items() if not (self._zone and weekdays_in(word))}

    def read(self, text: str) -> list[Period] | None:
        """None if the phrase is unknown. Raises ValueError if it is in doubt."""
        plain = folded(text)
        ways = (self._simple, text), (self._open_range, plain), (self._hours, plain), (self._days, text)
        for way, words in (*ways, (self._from_one_time_to_another, plain)):
            if (found := way(words)) is not None:
                return found
        if both := re.fullmatch(r"([^()]+) \(([^()]+)\)", text):  # Thursday (10 June)
            outer, inner = map(self.read, both.groups())
            return _common(outer, inner, f"the two parts of {quoted(text)} have no slot in common")
        return self.read(plainer) if (plainer := _rephrased(plain)) != plain else None

    def _days(self, text: str) -> list[Period] | None:
        """Anything but hours. A date, unlike a name, is understood though no slot lies on it."""
        if found := self._simple(text) or self._range(text):
            return found
        if span := self.calendar.span(plain := folded(text)):
            return [period for period in self.periods if period.date and span[0] <= period.date <= span[1]]
        weekdays = weekdays_in(plain)
        if self.calendar.days and (len(weekdays) > 1 or (weekdays and self._zone)):
            return [period for period in self.periods if period.date and period.date.weekday() in weekdays]
        nth = re.fullmatch(r"day ?([1-9]\d?)", plain)
        if nth and not any(period.day_label for period in self.periods):
            days = sorted(set(filter(None, self._event_days)))[int(nth[1]) - 1 :][:1]
            return [p for p, day in zip(self.periods, self._event_days, strict=True) if day in days] or None
        return None

    def _open_range(self, text: str) -> list[Period] | None:
        """`from 15 Nov`, `until Tue 12:00`, `before mon-3`; or `after 14:00`, on some days or on all."""
        if not (found := OPEN_RANGE.fullmatch(text)) or _rephrased(text) != text:
            return None
        days, word, edge = found.groups()
        onwards = word in _FROM + _AFTER
        day, clock = day_and_clock(edge) if self.find(edge) is None else (edge, None)
        if clock is not None and not day:
            hours = (clock, 2 * _DAY) if onwards else (timedelta(), clock)
            periods = self._days(days) if days else self.periods
            return None if periods is None or not self.calendar.days else self._overlapping(periods, *hours)
        if days:
            return self._days(f"{days} to {edge}") if word in _UNTIL else None
        # The cut lies before the edge or after it, by whether the edge itself belongs to the range.
        at_its_start = word in _FROM + _BEFORE
        if self._simple(day) or not (span := self.calendar.span(day)):
            if not (named := self._once(day, text)):
                return None
            if clock is None or named[0].date is None:
                cut = named[0].position if at_its_start else named[-1].position + 1
                return None if clock else list(self.periods[cut:] if onwards else self.periods[:cut])
            span = named[0].date, named[0].date
        if clock is None:
            cut = span[0].toordinal() if at_its_start else span[1].toordinal() + 1
            return [p for p in self.periods if p.date and (p.date.toordinal() >= cut) == onwards]
        hours = (clock, timedelta.max) if onwards else (timedelta.min, clock)
        return self._overlapping(self.periods, *hours, span[0])

    def _once(self, edge: str, text: str) -> list[Period] | None:
        """The slots at the edge of a range, which must be one stretch of time."""
        if named := self._days(edge) or self._hours(edge):
            is_weekly = weekdays_in(edge) and len({period.date for period in named}) > 1
            if is_weekly or named[-1].position - named[0].position >= len(named):
                raise ValueError(f"{quoted(edge)} comes more than once, so {quoted(text)} needs a date")
        return named

    def _from_one_time_to_another(self, text: str) -> list[Period] | None:
        """`Thu 14:00 to Fri 10:00`, whether or not slots begin and end then."""
        for mark in RANGE_MARK.finditer(text):
            left, right = text[: mark.start()].strip(), text[mark.end() :].strip()
            ends = day_and_clock(left), day_and_clock(right)
            if all(day for day, _ in ends) and any(clock is not None for _, clock in ends):
                since, until = self._open_range(f"from {left}"), self._open_range(f"until {right}")
                if (found := _common(since, until, f"no slot lies in {quoted(text)}")) is not None:
                    return found
        return None

    def _overlapping(
        self, periods: Sequence[Period], opens: timedelta, closes: timedelta, day: date | None = None
    ) -> list[Period]:
        """Those inside these hours of a day, or of their own; for someone away, also those partly inside."""
        clocks = ((p, *clock_of(p, day or p.date)) for p in periods if p.start and p.date)
        return [
            period
            for period, start, end in clocks
            if start < closes
            and ((opens <= start or opens < end) if self._away else opens <= start <= end <= closes)
        ]

    def _simple(self, text: str) -> list[Period] | None:
        if (name := self.find(text)) is not None:
            return [self.periods[self._positions[name]]]
        if (label := folded(text).rstrip(".")) in self.labels:
            return self.labels[label]
        if OPEN_RANGE.fullmatch(label) or is_negated(label):
            return None  # the word before a date would pass for a weekday's name
        try:
            day, clock = self.locale.moment(text)
        except (AmbiguousDateError, SerialDateError):
            raise
        except ValueError:
            return None
        if day is None:
            return None
        if clock is None:
            return [period for period in self.periods if period.date == day] or None
        time = at(day, clock)
        return [p for p in self.periods if p.start and p.start.replace(tzinfo=None) == time] or None

    def _hours(self, text: str) -> list[Period] | None:
        """`Mon 9:00-12:00`, `Mon morning`, `Mon 9:00`; or any of these without the day, for every day."""
        words = text.split(" ")
        for cut in range(len(words)):
            if (window := window_in(" ".join(words[cut:]), bool(cut))) is None:
                continue
            day = " ".join(words[:cut])
            if re.search(r"\d:\d\d", day):
                continue  # a range from one date and time to another
            if re.fullmatch(rf".*\b{MONTH} \d\d?\D+\d\d?", text) and self.calendar.span(text):
                return None  # Oct 13-20 is days
            if (periods := self._days(day) if day else self.periods) is None:
                continue
            opens, closes = window
            if self._zone and closes is not None:
                nights = (self._eve._days(day) or []) if day else self._eve.periods
                inside = {p.position for p in self._overlapping([*periods, *nights], opens, closes)}
                return [period for period in self.periods if period.position in inside]
            if day and not periods:
                return []
            return self._within([period for period in periods if period.start], opens, closes, text)
        return None

    @staticmethod
    def _within(
        periods: list[Period], opens: timedelta, closes: timedelta | None, text: str
    ) -> list[Period] | None:
        """A window given by the clock may cut no slot in two: either half could be what was meant."""
        chosen = []
        for period in periods:
            start, end = clock_of(period, period.date)
            if start == opens or (closes is not None and opens < start < closes):
                chosen.append(period)
            cut = closes is not None and (start < opens < end or start < closes < end)
            if cut and text.rpartition(" ")[2] not in PARTS_OF_DAY:
                raise ValueError(
                    f"{quoted(text)} covers only a part of slot {quoted(period.id)}; begin and end "
                    "with a slot"
                )
        if periods and not chosen:
            raise ValueError(f"no slot lies in {quoted(text)}")
        return chosen or None

    def _range(self, text: str) -> list[Period] | None:
        for mark in RANGE_MARK.finditer(text):
            left, right = text[: mark.start()].strip(), text[mark.end() :].strip()
            if left and right and (first := self._simple(left)) and (last := self._last(right)):
                if last[-1].position < first[0].position:
                    raise ValueError(f"the range {quoted(text)} runs backwards")
                if left.isalpha() and len({period.date for period in first + last}) > 2:
                    return self._weekdays(first[0], last[0]) if first[0].date and last[0].date else None
                return list(self.periods[first[0].position : last[-1].position + 1])
        return None

    def _last(self, text: str) -> list[Period] | None:
        """The end of a range. In a row with a step, a time there is when the range is over."""
        if self._stepped and self.find(text) is None and ENDS_IN_A_TIME.search(folded(text)):
            with suppress(ValueError):
                day, clock = self.locale.moment(text)
                time = at(day, clock) if day and clock is not None else None
                for period in self.periods:
                    if period.id in self._stepped and period.end and period.end.replace(tzinfo=None) == time:
                        return [period]
        return self._simple(text)

    def _weekdays(self, first: Period, last: Period) -> list[Period]:
        """`Mon-Wed` over several weeks is those days of each."""
        assert first.date is not None
        assert last.date is not None
        opening, days = first.date.weekday(), (last.date - first.date).days % 7
        return [p for p in self.periods if p.date and (p.date.weekday() - opening) % 7 <= days]


def _rephrased(text: str) -> str:
    for pattern, plain in _REPHRASED:
        text = pattern.sub(plain, text)
    return text


def _common(some: list[Period] | None, others: list[Period] | None, if_none: str) -> list[Period] | None:
    if some is None or others is None:
        return None
    positions = {period.position for period in others}
    if not (common := [period for period in some if period.position in positions]) and some and others:
        raise ValueError(if_none)
    return common


def _in_zone(period: Period, zone: tzinfo) -> Period:
    """Times without a zone are taken as UTC."""
    start, end = (
        time and time.replace(tzinfo=time.tzinfo or UTC).astimezone(zone)
        for time in (period.start, period.end)
    )
    return replace(period, date=start and start.date(), start=start, end=end)
