"""iCalendar. Times are in UTC, which no change of the clocks can shift, or floating without a zone."""

from datetime import UTC, datetime, timedelta

from icalendar import Calendar, Event

from scheduler_core.formats.agenda import absolute
from scheduler_core.formats.notes import warn
from scheduler_core.formats.programmes.calendars import FORMAT
from scheduler_core.formats.programmes.listings import first
from scheduler_core.formats.programmes.revision import Item, Revision
from scheduler_core.formats.proof import incomplete
from scheduler_core.formats.publishing import INCOMPLETE, what_is_missing
from scheduler_core.formats.text import on_one_line, without_controls
from scheduler_core.version import VERSION

_FIRST_REVISION = datetime(2025, 1, 1, tzinfo=UTC)


def write(revision: Revision) -> bytes:
    """A calendar with an event for each lecture and break. One person's has the breaks of their days."""
    agenda, now = revision.agenda, datetime.now(UTC).replace(microsecond=0)
    calendar = Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", f"-//seminarq//seminarq {VERSION}//EN")
    name = ": ".join(filter(None, (agenda.name, agenda.lecturer)))
    calendar.add("x-wr-calname", on_one_line(name + INCOMPLETE if agenda.is_partial else name))
    if agenda.is_partial:
        calendar.add("x-wr-caldesc", on_one_line(what_is_missing(agenda)))
    for item in revision.items:
        calendar.add_component(calendar_event(revision, item, now))
    if any(item.start.tzinfo is None for item in revision.items):
        warn(
            "floating-times",
            "its times are floating, so each reader sees them as their own local time; to fix them, "
            "give the instance a timezone (for a programme, with --timezone)",
        )
    return bytes(calendar.to_ical())


def calendar_event(revision: Revision, item: Item, now: datetime) -> Event:
    """A lecture or a break."""
    agenda, event = revision.agenda, Event()
    listing = item.before.listing if item.before else None
    is_from_calendar = revision.source and revision.source.programme.format == FORMAT
    kept = listing["guid"] if listing and is_from_calendar and not listing["id"] else ""
    event.add("uid", kept or str(agenda.uid(item.key)))
    event.add("dtstamp", now)
    # Calendars take an update only if this has grown, and nothing remembers the last one.
    event.add("sequence", max((now - _FIRST_REVISION) // timedelta(seconds=1), 0))
    event.add("dtstart", absolute(item.start))
    if item.length:
        event.add("dtend", absolute(item.end))
    event.add("summary", without_controls(item.title))
    if item.entry is None:
        event.add("transp", "TRANSPARENT")  # it does not make its reader busy
        event.add("categories", ["Break"])
        return event
    names = [on_one_line(name) for name in revision.names(item) if name]
    description = ", ".join(names)
    if any(", " in name for name in names):
        event.add("x-speaker", names)  # the description alone would not read back
    if agenda.is_partial:
        # An import keeps the events and loses the calendar's name, so each says it too.
        event.add("status", "TENTATIVE")
        description = "\n".join(filter(None, (description, incomplete(agenda))))
    event.add("location", without_controls(item.room))
    event.add("description", without_controls(description))
    if labels := dict.fromkeys(filter(None, (item.entry.lecture.track, *item.entry.lecture.groups))):
        event.add("categories", [without_controls(label) for label in labels])
    if listing and (url := first(listing.details, "url")).startswith(("https://", "http://")):
        event.add("url", on_one_line(url))
    return event
