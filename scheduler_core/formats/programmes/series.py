"""When a calendar's VEVENTs take place, with their rules, added and struck dates, and replacements."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import MAXYEAR, date, datetime, time, timedelta
from itertools import chain, islice, takewhile
from typing import Any, NamedTuple

from icalendar import vRecur

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.programmes.listings import refuse_too_many
from scheduler_core.formats.programmes.recurrence import Budget, Recurrence
from scheduler_core.formats.programmes.remarks import Remarks
from scheduler_core.formats.programmes.vevents import (
    ERRORS,
    Block,
    between,
    length,
    moment,
    timed,
    value,
    values,
)
from scheduler_core.model.limits import MOST_ITEMS, MOST_RECURRENCE_YEARS

THIS_AND_FUTURE = "THISANDFUTURE"
_SHORTEST_RUN = timedelta(weeks=4, days=-1)
"""From the first day of an endless series to the last that is read."""


class Occurrence(NamedTuple):
    """One time at which a VEVENT takes place."""

    block: Block
    """The VEVENT whose title, room and people it has."""
    start: datetime
    length: timedelta


def is_cancelled(block: Block) -> bool:
    return value(block.event, "status").upper() == "CANCELLED"


def occurrences(blocks: list[Block], remarks: Remarks) -> list[Occurrence]:
    """Those that are to be scheduled, in the file's order. Raises InputError with every mistake."""
    mistakes: list[Mistake] = []
    live = _scheduled(blocks, remarks, mistakes)
    repeating = {value(one.event, "uid") for one in blocks if _repeats(one) and not _replaces(one)}
    replacements = defaultdict(list)
    for block in filter(_replaces, blocks):
        replacements[value(block.event, "uid")].append(block)
    found, series, budget = list[Occurrence](), list[_Series](), Budget()
    for block in live:
        uid = value(block.event, "uid")
        with _blamed(block, mistakes):
            if _replaces(block) and (uid in repeating or not _repeats(block)):
                found.append(_only(block))
            elif _repeats(block) or uid in replacements:
                others = [other for other in replacements.get(uid, ()) if other is not block]
                series.append(_Series(block, others, remarks, budget))
            else:
                found.append(_only(block))

    def add(one: _Series, last: date) -> None:
        if not mistakes:  # a spent budget would be blamed on every later rule
            with _blamed(one.block, mistakes):
                found.extend(one.occurrences(last))
            refuse_too_many(len(found))

    for one in series:
        if not one.is_endless:
            add(one, date.max)
    if endless := [one for one in series if one.is_endless]:
        last = max(chain((one.start.date() for one in found), (one.least_end for one in endless)))
        message = f"events that repeat without end are read until {last}; to change that, give them an end"
        remarks.assume("endless-series", message, *(one.block.subject for one in endless), until=str(last))
        for one in endless:
            add(one, last)
    if mistakes:
        raise InputError(mistakes)
    return sorted(found, key=lambda one: one.block.span)


def _scheduled(blocks: list[Block], remarks: Remarks, mistakes: list[Mistake]) -> list[Block]:
    """Without the cancelled, and without whole days unless there is nothing else."""
    with_time, whole_days = list[Block](), list[Block]()
    for block in blocks:
        with _blamed(block, mistakes):
            if block.range not in ("", THIS_AND_FUTURE):
                raise ValueError(f"of a RANGE, only {THIS_AND_FUTURE} is read; give each date a VEVENT")
            if is_cancelled(block):
                remarks.warn("cancelled", "events that are cancelled are not scheduled", block.subject)
            else:
                (with_time if isinstance(_start(block), datetime) else whole_days).append(block)
    if with_time and whole_days:
        message = "events that have a day and no time are not scheduled"
        remarks.warn("whole-days", message, *(block.subject for block in whole_days))
    return with_time or whole_days


@contextmanager
def _blamed(block: Block, mistakes: list[Mistake]) -> Iterator[None]:
    try:
        yield
    except ERRORS as error:
        mistakes.append(Mistake(f"event {block.subject[0]}: {error}", place=block.place))


def _repeats(block: Block) -> bool:
    return "rrule" in block.event or "rdate" in block.event


def _replaces(block: Block) -> bool:
    return "recurrence-id" in block.event


def _start(block: Block) -> date:
    if (first := moment(block.event, "dtstart")) is None:
        raise ValueError("it has no DTSTART")
    return first  # type: ignore[no-any-return]


def _only(block: Block) -> Occurrence:
    moment(block.event, "recurrence-id")  # its id is made of this
    return Occurrence(block, timed(_start(block)), length(block.event, _start(block)))


class _Series:
    """A VEVENT that repeats, and those that replace some of its dates."""

    def __init__(self, block: Block, others: list[Block], remarks: Remarks, budget: Budget) -> None:
        self.block, self._remarks, self._budget = block, remarks, budget
        event, (_, first, self._length) = block.event, _only(block)
        if "exrule" in event:
            raise ValueError("an EXRULE is not read; list its dates in EXDATE")
        if not all(isinstance(rule, vRecur) for rule in values(event, "rrule")):
            raise ValueError("its RRULE cannot be read")
        self._first, self._rules = first, [Recurrence(rule, first) for rule in values(event, "rrule")]
        self._horizon = date(min(first.year + MOST_RECURRENCE_YEARS, MAXYEAR - 1), 12, 31)
        self._added = dict(self._dates("rdate"))
        self._replaced = {timed(moment(other.event, "recurrence-id"), first): other for other in others}
        self._gone = {start for start, _ in self._dates("exdate")} | self._replaced.keys()
        self._turns = sorted(start for start, other in self._replaced.items() if other.range)
        """The dates from which on the series is different."""
        for other in map(self._replaced.__getitem__, self._turns):
            if other.event.get("rrule") not in (None, event.get("rrule")):
                raise ValueError(f"the VEVENT at {other.place} gives it another RRULE; give that its own UID")
        self.is_endless = any(map(self._is_endless, self._rules))
        self.least_end = min(first.date(), date.max - _SHORTEST_RUN) + _SHORTEST_RUN

    def _dates(self, name: str) -> Iterator[tuple[datetime, timedelta]]:
        """Each with its length, which a period has of its own."""
        try:
            listed: list[Any] = [one.dt for own in values(self.block.event, name) for one in own.dts]
            for one in listed:
                start, end = one if isinstance(one, tuple) else (one, self._length)
                start = timed(start, self._first)
                yield start, end if isinstance(end, timedelta) else between(start, end)
        except ERRORS:
            raise ValueError(f"its {name.upper()} cannot be read") from None

    def _is_endless(self, rule: Recurrence) -> bool:
        return rule.count is None and (rule.until is None or rule.until.year > self._horizon.year)

    def occurrences(self, last: date) -> Iterator[Occurrence]:
        """Without those that have a VEVENT of their own. An endless rule ends on the day `last`."""
        lengths = {self._first: self._length}
        for rule in self._rules:
            lengths |= dict.fromkeys(self._starts(rule, last), self._length)
        lengths |= self._added
        starts = sorted(lengths.keys() - self._gone)
        if {start.date() for start in starts} & {start.date() for start in self._gone - lengths.keys()}:
            message = "events keep a date whose EXDATE or RECURRENCE-ID names another time of that day"
            self._remarks.assume("stray-exception", message, self.block.subject)
        for start in starts:
            if not _repeats(self.block):
                yield _only(self.block)
            elif not (turn := bisect_right(self._turns, start)):
                yield Occurrence(
                    self.block._replace(occurrence=start, series=self.block), start, lengths[start]
                )
            elif not is_cancelled(other := self._replaced[self._turns[turn - 1]]):
                yield self._shifted(start, self._turns[turn - 1], _only(other))

    def _shifted(self, start: datetime, turn: datetime, model: Occurrence) -> Occurrence:
        """A later date moves as far on the clock as the one at which the series turns."""
        zone = model.start.tzinfo if self._first.tzinfo else None
        zone = self._first.tzinfo if zone is None or zone.tzname(None) == "UTC" else zone

        def on_wall(when: datetime) -> datetime:
            return (when.astimezone(zone) if zone and when.tzinfo else when).replace(tzinfo=None)

        moved = (on_wall(model.start) + (on_wall(start) - on_wall(turn))).replace(tzinfo=zone)
        return Occurrence(model.block._replace(occurrence=start, series=self.block), moved, model.length)

    def _starts(self, rule: Recurrence, last: date) -> list[datetime]:
        first, until = self._first, rule.until
        if self._is_endless(rule):
            until = last
        if until and not isinstance(until, datetime):
            until = datetime.combine(until, time.max)
        end = timed(until, first) if until else None
        # The zone of UNTIL may be a day behind the event's.
        last_day = min(end.date(), self._horizon) + timedelta(days=1) if end else self._horizon
        starts = takewhile(lambda start: not end or start <= end, rule.starts(last_day, self._budget))
        # Past this many, the calendar is refused for its size.
        most = min(rule.count or 2**31, MOST_ITEMS["lectures"] + len(self._gone) + 1)
        found = list(islice(starts, most))
        if not end and len(found) + (first not in found) < most:
            raise ValueError(
                f"its RRULE does not give {rule.count:,} dates within {MOST_RECURRENCE_YEARS} years; "
                "correct it, or list the dates in RDATE"
            )
        if first not in found and not (end and end < first) and first not in self._gone:
            message = "events whose DTSTART is not a date of their RRULE take place then too"
            self._remarks.assume("start-off-rule", message, self.block.subject)
        return found if first in found else found[: most - 1]  # DTSTART counts as the first
