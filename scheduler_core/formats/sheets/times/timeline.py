"""Which slots a term stands for. Someone is free for a slot if for all of it, and away if for any of it."""

import calendar
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cache, lru_cache
from math import inf
from typing import NamedTuple

from scheduler_core.formats.agenda import Period
from scheduler_core.formats.sheets.cells import folded
from scheduler_core.formats.sheets.times.grammar import Clock, Day, Term, window
from scheduler_core.formats.sheets.times.words import Word, weekday_named, words_in
from scheduler_core.wording import quoted

STAND_IN_MONDAY = date(1900, 1, 8)
"""Slots with hours but no dates lie in this week while they are read."""
_DAY = timedelta(days=1)
_STEM = re.compile(r"(.*?\D)[-_ ]\d")

Span = tuple[float, float]
"""As timestamps."""


class Cover(NamedTuple):
    """Some time: whole slots by position, spans that need not fit the slots, and moments."""

    whole: Sequence[int] = ()
    spans: Sequence[Span] = ()
    moments: Sequence[float] = ()
    guess: str = ""
    """The hours that were taken, if am or pm had to be guessed."""


def joined(covers: Sequence[Cover]) -> Cover:
    """All their time together."""
    return Cover(
        [position for cover in covers for position in cover.whole],
        [span for cover in covers for span in cover.spans],
        [moment for cover in covers for moment in cover.moments],
    )


class Timeline:
    """An event's slots, in time order. Times without a zone are taken as UTC."""

    def __init__(
        self, periods: Sequence[Period], rows: Mapping[str, Sequence[str]], find: Callable[[str], str | None]
    ) -> None:
        """`rows` has the slots of each row with a step, and `find` gives the id that a text is."""
        self.periods, self._find = periods, find
        self.positions = {period.id: period.position for period in periods}
        self._labels = _labels(periods) | {
            folded(row): sorted(map(self.positions.__getitem__, own)) for row, own in rows.items()
        }
        self.stepped = {self.positions[name] for names in rows.values() for name in names}
        self._timed = [period.position for period in periods if period.start]
        self.spans = {p.position: (_stamp(p.start), _stamp(p.end or p.start)) for p in periods if p.start}
        self._starts = [self.spans[position][0] for position in self._timed]
        self._on: dict[date, list[int]] = defaultdict(list)
        for period in periods:
            if period.date:
                self._on[period.date].append(period.position)
        self.days = sorted(self._on)
        self._around = sorted({day + n * _DAY for day in self.days for n in (-1, 0, 1) if day.year < 9999})
        self.has_dates = bool(self.days) and self.days[0].year != STAND_IN_MONDAY.year
        self._is_name = lru_cache(maxsize=65_536)(lambda text: self.named(text) is not None)
        self._earliest = cache(self._earliest_in)

    def named(self, text: str) -> Sequence[int] | None:
        """The positions of an id or a label."""
        name = self._find(text)
        return self._labels.get(folded(text).rstrip(".")) if name is None else [self.positions[name]]

    def is_id(self, text: str) -> bool:
        """Whether a text is the id of a slot, and no weekday."""
        return self._find(text) is not None and weekday_named(text) is None

    def words(self, text: str) -> list[Word]:
        """Of a folded text."""
        return list(words_in(text, self._is_name))

    def slots(self, cover: Cover, *, away: bool) -> list[int]:
        """The positions of the slots that lie wholly in this time; for someone `away`, partly."""
        found = list(cover.whole)
        for opens, closes in [*_merged(cover.spans), *((moment, moment) for moment in cover.moments)]:
            for n in range(max(bisect_left(self._starts, opens) - away, 0), len(self._starts)):
                start, end = self.spans[self._timed[n]]
                if start >= closes and start > opens:
                    break
                if (start >= opens or end > opens) if away else (end <= closes or opens == closes):
                    found.append(self._timed[n])
        return list(dict.fromkeys(found))

    def end_of_steps(self, moment: float) -> float:
        """When the steps that run on from a moment come to a gap. The moment itself, if none does."""
        end = moment
        for position in self._timed[max(bisect_left(self._starts, moment) - 1, 0) :]:
            start, finish = self.spans[position]
            if start > end or (finish > end and position not in self.stepped):
                break
            end = max(end, finish)
        return end

    def common(self, one: Cover, other: Cover) -> Cover:
        """The time that is in both."""
        if not one.spans or not self.spans:
            inside = set(self.slots(other, away=False))
            return Cover([position for position in self.slots(one, away=False) if position in inside])
        whole = self.slots(other._replace(spans=()), away=False)
        theirs = _merged([*other.spans, *(self.spans[n] for n in whole if n in self.spans)])
        return Cover(
            spans=[(max(a, c), min(b, d)) for a, b in one.spans for c, d in theirs if a < d and c < b]
        )

    def within(self, outer: Cover, covers: Iterable[Cover]) -> list[Cover]:
        """Those of the covers that lie wholly in another."""
        whole = set(outer.whole)
        spans = _merged([*outer.spans, *(self.spans[n] for n in whole if n in self.spans)])

        def is_inside(start: float, end: float) -> bool:
            before = bisect_left(spans, (start, inf))
            return before > 0 and start < spans[before - 1][1] >= end

        return [
            cover
            for cover in covers
            if whole.issuperset(cover.whole)
            and all(is_inside(*span) for span in (*cover.spans, *((at, at) for at in cover.moments)))
        ]

    def cover(self, term: Term, zone: tzinfo | None) -> Cover:
        """By the clocks of the event, or of another zone. Raises ValueError if the term is in doubt."""
        if not self.days and (term.has_hours or zone):
            raise ValueError(f"{quoted(term.text)} has hours, but the slots have none; name the slots")
        if term.is_stretch:
            return self._stretch(term, zone)
        positions, days = self._days_of(term, zone)
        if not term.has_hours and (not zone or days is None):
            return Cover(positions)
        opens, closes, guess = self._hours(term, zone)
        if not zone and not (term.opens or term.closes or term.at):
            # Nobody means noon to the minute, so a slot is in the part of the day in which it starts.
            return Cover([n for n in positions if opens <= self._minutes(n) < closes])
        limits: Mapping[date, Span] = dict.fromkeys(days or (), (-inf, inf))
        if days is None:
            own = {n: day for n in positions if (day := self.periods[n].date)}
            firsts, lasts = ({own[n]: self.spans[n] for n in order} for order in (reversed(own), own))
            limits = {day: (firsts[day][0], lasts[day][1] + 1) for day in lasts}
        spans = (
            (max(self._at(day, opens, zone), low), min(self._at(day, closes, zone), high))
            for day, (low, high) in limits.items()
        )
        if term.at:
            return Cover(moments=[self._at(day, opens, zone) for day in limits], guess=guess)
        return Cover(spans=[(start, end) for start, end in spans if start < end], guess=guess)

    def _hours(self, term: Term, zone: tzinfo | None) -> tuple[float, float, str]:
        if not (term.opens or term.closes or term.at):
            opens, closes = term.part or (0, 24)
            return 60 * opens, 60 * closes, ""
        start, end, is_guess = window(term, self._earliest(zone))
        said = [f"{time // 60 % 24:02.0f}:{time % 60:02.0f}" for time in (start, end)]
        guess = "-".join(said[(not term.opens and not term.at) : 1 + bool(term.closes)])
        # An open end takes in the small hours, but not the next day's work.
        return (
            start,
            end if term.closes else max(start, 24 * 60) + min(self._earliest(zone), 5 * 60),
            guess * is_guess,
        )

    def _earliest_in(self, zone: tzinfo | None) -> float:
        if not zone:
            return min(map(self._minutes, self._timed))
        starts = (datetime.fromtimestamp(start, zone) for start in self._starts)
        return min(60 * start.hour + start.minute for start in starts)

    def _minutes(self, position: int) -> float:
        """From the midnight with which a slot's day begins."""
        start, day = self.periods[position].start, self.periods[position].date
        return (
            (start.replace(tzinfo=None) - datetime.combine(day, time())).total_seconds() / 60
            if start and day
            else inf
        )

    def zone_on(self, day: date) -> tzinfo | None:
        """The event's own."""
        nearest = self.days[min(bisect_left(self.days, day), len(self.days) - 1)]
        start = self.periods[self._on[nearest][0]].start
        return start.tzinfo if start else None

    def _at(self, day: date, minutes: float, zone: tzinfo | None) -> float:
        midnight = datetime.combine(day, time(), zone or self.zone_on(day) or UTC)
        return (midnight + timedelta(minutes=minutes)).timestamp()

    def _days_of(self, term: Term, zone: tzinfo | None) -> tuple[Sequence[int], list[date] | None]:
        """Their slots; and their dates, unless they go by a name."""
        first, last = term.first, term.last
        if first is None:
            return range(len(self.periods)), self._around
        if first.is_date and (last or first).is_date:
            opens, closes = self._dates(first, last, term.text)
            weekdays: Sequence[int] = first.weekdays if not first.day and first.weekdays else range(7)
            days = [day for day in self._around if opens <= day <= closes and day.weekday() in weekdays]
        elif last and not (first.is_weekday and last.is_weekday and self._has_weekdays()):
            return self._stretch(term._replace(opens=None, closes=None), None).whole, None
        elif not last and not (zone and first.weekdays) and (named := self._labelled(first)) is not None:
            return named, None
        else:
            opening = first.weekdays[0] if first.weekdays else 0
            weekdays = first.weekdays
            if last:
                weekdays = [(opening + n) % 7 for n in range((last.weekdays[0] - opening) % 7 + 1)]
            if not weekdays or not self._has_weekdays():
                raise ValueError(f"no slot is on a day called {quoted(term.text)}")
            if not self.has_dates:
                return [
                    p.position for p in self.periods if weekday_named(p.day_label or "") in weekdays
                ], None
            days = [day for day in self._around if day.weekday() in weekdays]
        return [position for day in days for position in self._on.get(day, ())], days

    def _has_weekdays(self) -> bool:
        return self.has_dates or any(weekday_named(p.day_label or "") is not None for p in self.periods)

    def _labelled(self, day: Day) -> Sequence[int] | None:
        named = self.named(day.name) if day.name else None
        if named is None and day.weekdays and not self.has_dates:
            return [
                p.position for p in self.periods if weekday_named(p.day_label or "") in day.weekdays
            ] or None
        if named is None and day.nth and not any(period.day_label for period in self.periods):
            return self._on[self.days[day.nth - 1]] if day.nth <= len(self.days) else None
        return named

    def _dates(self, first: Day, last: Day | None, text: str) -> tuple[date, date]:
        """The first and the last day. Without a year or a month, in the one that is nearest to the event."""
        if not self.has_dates:
            raise ValueError(
                f"{quoted(text)} is a date, but the slots have none; name the slots or their days"
            )
        last, (opens, closes) = last or first, (self.days[0], self.days[-1])
        months = [(first.month or last.month, last.month or first.month)]
        if not months[0][0]:
            months = [(month, month) for month in {day.month for day in self.days}]
        turns = months[0][1] < months[0][0]  # from December to January
        given = first.year or (last.year and last.year - turns)
        found = []
        for year in [given] if given else range(opens.year - 1, min(closes.year, opens.year + 100) + 2):
            for month, last_month in months:
                with suppress(ValueError):
                    end_year = last.year or year + turns
                    end = date(end_year, last_month, last.day or calendar.monthrange(end_year, last_month)[1])
                    found.append((date(year, month, first.day or 1), end))
        if not found or not all(1 < day.year < 9999 for day in found[0]):
            raise ValueError(f"there is no such date as {quoted(text)}")
        distances = [max((start - closes).days, (opens - end).days, 0) for start, end in found]
        start, end = found[distances.index(min(distances))]
        if end < start:
            raise ValueError(f"the range {quoted(text)} runs backwards")
        if distances.count(0) > 1:
            lacking = "year" if first.month or last.month else "month"
            raise ValueError(f"{quoted(text)} comes more than once during the event; add the {lacking}")
        for written, day in ((first, start), (last, end)):
            if written.day and written.weekdays and day.weekday() not in written.weekdays:
                raise ValueError(f"{quoted(text)} names the wrong weekday: {day} is a {day:%A}")
        return start, end

    def _stretch(self, term: Term, zone: tzinfo | None) -> Cover:
        """`from` and `until` include the day or slot that they name, and `after` and `before` do not."""
        low, high, guesses = 0, len(self.periods), []
        opens, closes = -inf, inf
        if term.first:
            low, opens, guess = self._edge(term, term.first, term.opens, zone, "AFTER" in term.keywords)
            guesses.append(guess)
        if term.last:
            high, closes, guess = self._edge(
                term, term.last, term.closes, zone, "BEFORE" not in term.keywords
            )
            guesses.append(guess)
        by_clock = bool(term.opens or term.closes or zone)
        if (closes < opens) if by_clock or low == high else high < low:
            raise ValueError(f"the range {quoted(term.text)} runs backwards")
        if by_clock:
            return Cover(spans=[(opens, closes)], guess=" and ".join(filter(None, guesses)))
        return Cover(range(low, high))

    def _edge(
        self, term: Term, day: Day, clock: Clock | None, zone: tzinfo | None, is_end: bool
    ) -> tuple[int, float, str]:
        """Where a stretch is cut, as a position and as a time, and the guess at its hour."""
        if day.is_date:
            # `28 Dec until 6 Jan 2028`: one end lends the other its year.
            is_pair = term.first and term.last and term.first.month and term.last.month
            first, last = (term.first, term.last) if is_pair and term.first else (day, None)
            dates = self._dates(first, last, term.text)
            edge = dates[day is term.last] if is_pair and day.day else dates[is_end]
        elif not (zone and day.weekdays) and (named := self._labelled(day)):
            if named[-1] - named[0] >= len(named):
                raise ValueError(
                    f"{quoted(day.name)} comes more than once, so {quoted(term.text)} needs a date"
                )
            position = named[-1 if is_end else 0]
            if not clock or not (own := self.periods[position].date):
                return position + is_end, self.spans.get(position, (-inf, inf))[is_end], ""
            edge = own
        elif day.weekdays and self.has_dates:
            edge = self._only(day, term.text)
        else:
            raise ValueError(f"no slot is on a day called {quoted(day.name)}")
        before = [n for own in self.days if own < edge + is_end * _DAY for n in self._on[own][-1:]]
        minutes, guess = 24.0 * 60 * is_end, ""
        if clock:
            minutes, _, guess = self._hours(term._replace(opens=None, closes=None, at=clock), zone)
        return max(before, default=-1) + 1, self._at(edge, minutes, zone), guess

    def _only(self, day: Day, text: str) -> date:
        """The one date of a weekday: in the event, or else next to it."""
        first, last = self.days[0], self.days[-1]
        near = (edge for n in range(1, 8) for edge in (last + n * _DAY, first - n * _DAY))
        inside = [first + n * _DAY for n in range(min((last - first).days + 1, 14))]
        found = [own for own in self.days if own.weekday() in day.weekdays]
        if len(found := found or [own for own in inside if own.weekday() in day.weekdays]) > 1:
            raise ValueError(f"{quoted(day.name)} comes more than once, so {quoted(text)} needs a date")
        return next(own for own in (*found, *near) if own.weekday() in day.weekdays)


def _labels(periods: Sequence[Period]) -> dict[str, list[int]]:
    """Blocks; else day labels; else what ids begin with, as `mon` in `mon-1`."""
    blocks, days, stems = (defaultdict[str, list[int]](list) for _ in range(3))
    for period in periods:
        blocks[folded(period.block or "")].append(period.position)
        days[folded(period.day_label or "")].append(period.position)
        stem = _STEM.match(folded(period.id))
        if stem and not (period.date and weekday_named(stem[1]) is not None):  # its date says more
            stems[stem[1]].append(period.position)
    return {label: found for label, found in {**stems, **days, **blocks}.items() if label}


def _stamp(moment: datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], end)
        elif start < end:
            merged.append((start, end))
    return merged
