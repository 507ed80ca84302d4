"""An iCalendar file with the changes of a timetable made in its text."""

import re
from collections import defaultdict
from collections.abc import Set
from datetime import UTC, datetime

from icalendar import Event, vCalAddress

from scheduler_core.formats.calendar_files import calendar_event
from scheduler_core.formats.programmes.calendars import takes_part
from scheduler_core.formats.programmes.revision import Item, Revision
from scheduler_core.formats.programmes.vevents import Block, values
from scheduler_core.formats.text import without_controls

_LINE = re.compile(r"^([\w-]+).*\n?(?:[ \t].*\n?)*", re.MULTILINE)
_REPEATING = {"RRULE", "RDATE", "EXDATE"}


def republish(revision: Revision, data: bytes) -> bytes:
    """`data` is the source. One date of a repeating event changes by a VEVENT of its own."""
    assert revision.source is not None
    text, now = revision.source.programme.document, datetime.now(UTC).replace(microsecond=0)
    edits: dict[tuple[int, int], str] = {}
    struck, added = defaultdict[tuple[int, int], Event](Event), []
    for listing in revision.removed:
        block: Block = listing.node
        if block.series and block.occurrence:
            struck[block.series.span].add("exdate", _like(block.series, block.occurrence))
        elif "recurrence-id" in block.event:  # without it, the date that it replaced would come back
            edits[block.span] = _edited(text[slice(*block.span)], Event(status="CANCELLED"), {"STATUS"})
        else:
            edits[block.span] = ""
    edits |= {span: _edited(text[slice(*span)], dates, set()) for span, dates in struck.items()}
    for item in revision.changed:
        if item.before is None:
            new = calendar_event(revision, item, now)
            new.update(_title_and_persons(revision, item, {"persons"} if item.persons else set()))
            added.append(new.to_ical().decode().replace("\r\n", "\n"))
        elif (block := item.before.listing.node).occurrence:
            added.append(_own_event(revision, item, block))
        else:
            new = _changes(revision, item, block)
            edits[block.span] = _edited(text[slice(*block.span)], new, set(new))
    added += _ranges_handed_on(revision, edits)
    *_, end = re.finditer(r"(?im)^END:VCALENDAR", text)
    edits[end.start(), end.start()] = "".join(added)
    parts, reached = [], 0
    for (start, stop), new_text in sorted(edits.items()):
        parts += [text[reached:start], new_text]
        reached = stop
    text = "".join([*parts, text[reached:]])
    if revision.title is not None:
        name = "X-WR-CALNAME:" + re.sub(r"[\\,;]", r"\\\g<0>", revision.title) + "\n"
        text = _LINE.sub(lambda line: "" if line[1].upper() == "X-WR-CALNAME" else line[0], text)
        text = text.lstrip().replace("\n", f"\n{name}", 1)
    return (text.replace("\n", "\r\n") if b"\r\n" in data else text).encode()


def _own_event(revision: Revision, item: Item, block: Block, **parameters: str) -> str:
    """A VEVENT for one date of a series. The `parameters` are those of its RECURRENCE-ID."""
    assert revision.source is not None
    assert block.series is not None
    assert block.occurrence is not None
    new = _changes(revision, item, block)
    new.add("recurrence-id", _like(block.series, block.occurrence), parameters)
    return _edited(revision.source.programme.document[slice(*block.span)], new, {*new, *_REPEATING})


def _ranges_handed_on(revision: Revision, edits: dict[tuple[int, int], str]) -> list[str]:
    """A VEVENT that stands for all later dates too would take them along when it is edited.

    So it loses its RANGE in `edits`, and the first of those dates that stays gets a VEVENT that has it.
    """
    assert revision.source is not None
    blocks = (listing.node for listing in revision.source.programme.listings)
    ranges = {block.span: block for block in blocks if block.range and block.span in edits}
    for span, block in ranges.items():
        alone = Event()
        alone.add("recurrence-id", block.event["recurrence-id"].dt)
        edits[span] = _edited(edits[span], alone, {*alone, *_REPEATING})
    staying = [item for item in revision.items if item.before and not item.changes]
    added = []
    for item in sorted(staying, key=lambda item: item.start):
        assert item.before is not None
        if (block := item.before.listing.node).occurrence and ranges.pop(block.span, None):
            added.append(_own_event(revision, item, block, RANGE=block.range))
    return added


def _changes(revision: Revision, item: Item, block: Block) -> Event:
    """The properties to replace."""
    new, old = _title_and_persons(revision, item, item.changes), block.event
    if item.changes & {"start", "length"} or block.occurrence:
        new.add("dtstart", _like(block, item.start))
        if "duration" not in old:
            new.add("dtend", _like(block, item.end))
        elif "length" in item.changes or block.occurrence:  # a period has a length of its own
            new.add("duration", item.length)
    if "attendee" in new:
        others = [one for one in values(old, "attendee") if not takes_part(one)]
        new["attendee"] = values(new, "attendee") + others
    if "room" in item.changes:
        new.add("location", without_controls(item.room))
    if "track" in item.changes:
        new.add("categories", [without_controls(item.track)])
    # Calendars take an update only if this has grown.
    sequence = old.get("sequence")
    new.add("sequence", sequence + 1 if isinstance(sequence, int) and sequence < 2**31 - 1 else 1)
    return new


def _title_and_persons(revision: Revision, item: Item, changes: Set[str]) -> Event:
    assert revision.source is not None
    new, generator = Event(), revision.source.programme.generator
    names = [without_controls(name) for name in revision.names(item) if name]
    if generator == "pretalx" and changes & {"title", "persons"}:
        new.add("summary", f"{without_controls(item.title)} - {', '.join(names)}")
    elif "title" in changes:
        new.add("summary", without_controls(item.title))
    if generator != "pretalx" and "persons" in changes:
        new["attendee"] = [
            person.node or vCalAddress("invalid:nomail", params={"CN": without_controls(person.name)})
            for person in item.persons
        ]
    return new


def _like(block: Block, time: datetime) -> object:
    """A time in the zone of the event's own start, or a date if that is one."""
    old = block.event.get("dtstart").dt
    if not isinstance(old, datetime):
        return time.replace(tzinfo=None) if time.hour or time.minute else time.date()
    return time.astimezone(old.tzinfo) if old.tzinfo and time.tzinfo else time.replace(tzinfo=old.tzinfo)


def _edited(text: str, new: Event, replaced: set[str]) -> str:
    """A VEVENT with new properties, each where the old one of its name was. Its alarms are not touched."""
    lines = defaultdict[str, str](str)
    for line in list(_LINE.finditer(new.to_ical().decode().replace("\r\n", "\n")))[1:-1]:
        lines[line[1].upper()] += line[0]
    _, inner, *_ = re.finditer(r"(?im)^(BEGIN|END):", text)
    own = _LINE.sub(
        lambda line: lines.pop(line[1].upper(), "") if line[1].upper() in replaced else line[0],
        text[: inner.start()],
    )
    return own + "".join(lines.values()) + text[inner.start() :]
