"""iCalendar. Times are in UTC, which no change of the clocks can shift, or floating without a zone."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from uuid import UUID

from icalendar import Calendar, Event

from scheduler_core.formats.agenda import Agenda, Entry, absolute
from scheduler_core.formats.proof import incomplete
from scheduler_core.formats.publishing import INCOMPLETE, break_keys, what_is_missing
from scheduler_core.formats.text import without_controls
from scheduler_core.version import VERSION

_FIRST_REVISION = datetime(2025, 1, 1, tzinfo=UTC)


def write(agenda: Agenda) -> bytes:
    """A calendar with an event for each lecture and break. One person's has the breaks of their days."""
    now = datetime.now(UTC).replace(microsecond=0)
    calendar = Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", f"-//seminarq//seminarq {VERSION}//EN")
    name = ": ".join(filter(None, (agenda.name, agenda.lecturer)))
    calendar.add("x-wr-calname", without_controls(name + INCOMPLETE if agenda.is_partial else name))
    if agenda.is_partial:
        calendar.add("x-wr-caldesc", without_controls(what_is_missing(agenda)))
    for entry in agenda.entries:
        calendar.add_component(_lecture(agenda, entry, now))
    own_days = {entry.first.day for entry in agenda.entries}
    for pause, key in zip(agenda.breaks, break_keys(agenda), strict=True):
        if agenda.lecturer is None or pause.day in own_days:
            event = _event(agenda.uid(key), pause.title, (pause.start, pause.end), now)
            event.add("transp", "TRANSPARENT")  # it does not make its reader busy
            event.add("categories", ["Break"])
            calendar.add_component(event)
    return bytes(calendar.to_ical())


def _lecture(agenda: Agenda, entry: Entry, now: datetime) -> Event:
    event = _event(agenda.uid(entry.lecture.id), entry.title, agenda.span(entry, "a calendar"), now)
    description = ", ".join(entry.speakers)
    if agenda.is_partial:
        # An import keeps the events and loses the calendar's name, so each says it too.
        event.add("status", "TENTATIVE")
        description = "\n".join(filter(None, (description, incomplete(agenda))))
    event.add("location", without_controls(entry.room))
    event.add("description", without_controls(description))
    if labels := dict.fromkeys(filter(None, (entry.lecture.track, *entry.lecture.groups))):
        event.add("categories", [without_controls(label) for label in labels])
    return event


def _event(uid: UUID, title: str, span: Iterable[datetime], now: datetime) -> Event:
    event = Event()
    event.add("uid", str(uid))
    event.add("dtstamp", now)
    # Calendars take an update only if this has grown, and nothing remembers the last one.
    event.add("sequence", max((now - _FIRST_REVISION) // timedelta(seconds=1), 0))
    for name, time in zip(("dtstart", "dtend"), span, strict=True):
        event.add(name, absolute(time))
    event.add("summary", without_controls(title))
    return event
