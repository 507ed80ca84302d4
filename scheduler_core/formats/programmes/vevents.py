"""An iCalendar file as its VEVENTs, and the values of their properties."""

import re
import warnings
from datetime import UTC, date, datetime, time, timedelta
from itertools import islice
from typing import Any, NamedTuple

from icalendar import Calendar, Component, vRecur
from icalendar.timezone import tzp

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.programmes.listings import refuse_too_many, tidy
from scheduler_core.formats.programmes.recurrence import Budget, Recurrence
from scheduler_core.model.limits import DEEPEST_NESTING, MOST_CALENDAR_LINES
from scheduler_core.wording import quoted

ERRORS = (ValueError, TypeError, OverflowError, AttributeError, LookupError, OSError)
"""What the libraries raise for values that they cannot read."""
_MARK = re.compile(r"^(BEGIN|END):(\S*)[ \t]*$\n?", re.IGNORECASE | re.MULTILINE)
_RULE = re.compile(r"^(?:R|EX)RULE[^:\n]*:(.*)", re.IGNORECASE | re.MULTILINE)
_SOLAR_CYCLE = range(2001, 2029)
"""Years among which is every kind of year."""


class Block(NamedTuple):
    """A VEVENT, and where it is in the text."""

    event: Component
    span: tuple[int, int]
    place: str
    occurrence: datetime | None = None
    """Which date of a series is meant, by the start that its rule gives."""
    series: "Block | None" = None
    """With an occurrence, the VEVENT that has the rule."""

    @property
    def subject(self) -> tuple[str, str]:
        """It as a note names it."""
        return quoted(value(self.event, "summary")), self.place

    @property
    def range(self) -> str:
        """Of one that replaces a date of a series: which other dates it changes too."""
        return tidy(getattr(self.event.get("recurrence-id"), "params", {}).get("RANGE")).upper()


def parse(text: str) -> tuple[Calendar, list[Block]]:
    """The first calendar in a text, and the VEVENTs of all."""
    spans, calendars = _spans(text), _parsed(text)
    events = [event for calendar in calendars for event in calendar.walk("VEVENT")]
    if len(events) != len(spans):
        raise InputError("is not valid iCalendar: a line BEGIN:VEVENT or END:VEVENT is damaged")
    blocks, line, reached = [], 1, 0
    for event, span in zip(events, spans, strict=True):
        line, reached = line + text.count("\n", reached, span[0]), span[0]
        blocks.append(Block(event, span, f"line {line}"))
    return calendars[0], blocks


def _spans(text: str) -> list[tuple[int, int]]:
    """Where each VEVENT is. The limits are checked here, since parsing is slow."""
    if not text.strip():
        raise InputError("is empty")
    if not text.lstrip().upper().startswith("BEGIN:VCALENDAR"):
        raise InputError("is not a calendar: it does not begin with BEGIN:VCALENDAR")
    if text.count("\n") - text.count("\n ") > MOST_CALENDAR_LINES:
        raise InputError(f"has more lines than the limit of {MOST_CALENDAR_LINES:,}")
    spans, opened, budget = [], list[re.Match[str]](), Budget()

    def fault(mark: re.Match[str], cause: str) -> InputError:
        return InputError([Mistake(cause, place=f"line {text.count(chr(10), 0, mark.start()) + 1}")])

    for mark in _MARK.finditer(text):
        name = mark[2].upper()
        if mark[1].upper() == "BEGIN":
            opened.append(mark)
            if len(opened) > DEEPEST_NESTING:
                raise fault(mark, f"is nested deeper than the limit of {DEEPEST_NESTING} levels")
        elif not opened or (begin := opened.pop())[2].upper() != name:
            raise fault(mark, f"{quoted(mark[0].strip())} does not end what was begun last")
        elif name == "VEVENT":
            spans.append((begin.start(), mark.end()))
        elif name == "VTIMEZONE" and not _changes_yearly(text[begin.start() : mark.end()], budget):
            raise fault(begin, "this time zone changes by a rule that is not yearly")
    if opened:
        raise fault(opened[-1], f"{quoted(opened[-1][0].strip())} is never ended; is the file cut short?")
    refuse_too_many(len(spans))
    return spans


def _changes_yearly(zone: str, budget: Budget) -> bool:
    """Whether each rule of a VTIMEZONE gives about a date a year. dateutil would go through them all."""
    first, last = datetime(_SOLAR_CYCLE[0], 1, 1), date(_SOLAR_CYCLE[-1], 12, 31)
    for text in _RULE.findall(re.sub(r"\n[ \t]", "", zone)):
        try:
            parts = vRecur.from_ical(text.strip())
            starts = Recurrence(parts, first).starts(last, budget)
            dates = len(list(islice(starts, 2 * len(_SOLAR_CYCLE))))
        except ERRORS:
            return False
        if parts["FREQ"] != ["YEARLY"] or not 0 < dates < 2 * len(_SOLAR_CYCLE):
            return False
    return True


def _parsed(text: str) -> list[Calendar]:
    text = re.sub(r"(?<![ \t])[ \t]+$(?!\n[ \t])", "", text.lstrip(), flags=re.MULTILINE)
    tzp.use(tzp.name)  # or a zone that an earlier file defined would count for one of its name in this
    try:
        with warnings.catch_warnings(action="ignore"):
            calendars = Calendar.from_ical(text.encode(), multiple=True)
    except ERRORS as error:
        raise InputError(f"is not valid iCalendar: {str(error)[:200]}") from None
    if not calendars:
        raise InputError("is not a calendar: it does not begin with BEGIN:VCALENDAR")
    return calendars


def values(component: Component, name: str) -> list[Any]:
    """Of a property that may be repeated."""
    found = component.get(name, [])
    return found if isinstance(found, list) else [found]


def value(component: Component, name: str) -> str:
    """A property as one line of text; empty if there is none."""
    text = next((tidy(str(one)) for one in values(component, name)), "")
    return re.sub(r"\\([,;])", r"\1", text) if name.startswith("x-") else text


def moment(event: Component, name: str) -> Any:
    """A date, a time or a length; None if the event has no such property."""
    given = values(event, name)
    try:
        found = given[0].dt if given else None
    except ERRORS:
        found = ""
    if len(given) > 1 or not isinstance(found, (timedelta if name == "duration" else date) | None):
        raise ValueError(f"its {name.upper()} cannot be read")
    return found


def timed(when: date, like: datetime | None = None) -> datetime:
    """With a time of day, and with a zone just if `like` has one."""
    found = when if isinstance(when, datetime) else datetime.combine(when, like.time() if like else time())
    return found.replace(tzinfo=like.tzinfo and (found.tzinfo or like.tzinfo)) if like else found


def between(start: datetime, end: date) -> timedelta:
    """The time that really passes, also when the clocks change."""
    end = timed(timed(end), start)
    return end.astimezone(UTC) - start.astimezone(UTC) if start.tzinfo else end - start


def length(event: Component, first: date) -> timedelta:
    """How long an event with this start lasts."""
    if (last := moment(event, "dtend")) is not None:
        return between(timed(first), last)
    stated: timedelta | None = moment(event, "duration")
    return timedelta(days=not isinstance(first, datetime)) if stated is None else stated
