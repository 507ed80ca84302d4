"""iCalendar. Times are in UTC, which no change of the clocks can shift, or floating without a zone."""

from datetime import UTC, datetime, timedelta

from icalendar import Calendar, Event

from scheduler_core.formats.agenda import Agenda
from scheduler_core.formats.text import without_controls
from scheduler_core.version import VERSION

_FIRST_REVISION = datetime(2025, 1, 1, tzinfo=UTC)


def write(agenda: Agenda) -> bytes:
    """A calendar with an event for each lecture."""
    now = datetime.now(UTC).replace(microsecond=0)
    calendar = Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", f"-//seminarq//seminarq {VERSION}//EN")
    calendar.add("x-wr-calname", without_controls(": ".join(filter(None, (agenda.name, agenda.lecturer)))))
    for entry in agenda.entries:
        event = Event()
        event.add("uid", str(agenda.uid(entry.lecture.id)))
        event.add("dtstamp", now)
        # Calendars take an update only if this has grown, and nothing remembers the last one.
        event.add("sequence", max((now - _FIRST_REVISION) // timedelta(seconds=1), 0))
        for name, time in zip(("dtstart", "dtend"), agenda.span(entry, "a calendar"), strict=True):
            event.add(name, time.astimezone(UTC) if time.tzinfo else time)
        texts = {"summary": entry.title, "location": entry.room, "description": ", ".join(entry.speakers)}
        for name, text in texts.items():
            event.add(name, without_controls(text))
        if labels := dict.fromkeys(filter(None, (entry.lecture.track, *entry.lecture.groups))):
            event.add("categories", [without_controls(label) for label in labels])
        calendar.add_component(event)
    return bytes(calendar.to_ical())
