"""Parses an iCalendar file as a programme."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.programmes.listings import (
    BREAK,
    BREAK_ROOM,
    GENERATOR,
    Listing,
    Person,
    Programme,
    tidy,
)
from scheduler_core.formats.programmes.series import Occurrence, occurrences
from scheduler_core.formats.programmes.vevents import ERRORS, Block, moment, parse, timed, value, values
from scheduler_core.formats.text import decode_saved

FORMAT = "iCalendar"


def from_ics(data: bytes) -> Programme:
    """The programme in a calendar."""
    # Some writers fold a line in the middle of a character.
    text = decode_saved(re.sub(rb"\r?\n[ \t](?=[\x80-\xbf])", b"", data) if b"\0" not in data else data)
    head, blocks = parse(text)
    zones = Counter(filter(None, map(_zone_name, blocks)))
    zone = value(head, "x-wr-timezone") or max(zones, key=zones.__getitem__, default="")
    title = value(head, "x-wr-calname") or value(head, "name")
    programme = Programme(FORMAT, {"title": title, "time_zone_name": zone}, text)
    programme.generator = next((g for g in (GENERATOR, "pretalx") if f"//{g}//" in value(head, "prodid")), "")
    described: dict[tuple[int, int], Listing] = {}
    for one in occurrences(blocks, programme.remarks):
        block = one.block
        try:
            if block.span not in described:
                described[block.span] = _described(one, programme)
            programme.listings.append(_dated(described[block.span], one))
        except ERRORS as error:
            raise InputError([Mistake(f"event {block.subject[0]}: {error}", place=block.place)]) from None
    return programme


def _zone_name(block: Block) -> str:
    return tidy(getattr(block.event.get("dtstart"), "params", {}).get("TZID"))


def _described(occurrence: Occurrence, programme: Programme) -> Listing:
    """What all the dates of a VEVENT share."""
    block, remarks = occurrence.block, programme.remarks
    event, title, persons = block.event, value(block.event, "summary"), list(_persons(block, programme))
    if programme.generator == "pretalx" and not persons and " - " in f"{title} ":
        title, _, names = f"{title} ".rpartition(" - ")
        persons = [Person("", name) for name in map(tidy, names.split(", ")) if name]
        remarks.assume(
            "speakers-in-title",
            "speakers are taken from the end of each title, where pretalx puts them; "
            "its schedule.xml leaves no doubt",
        )
    labels = [tidy(str(label)) for own in values(event, "categories") for label in getattr(own, "cats", ())]
    fields = {"guid": value(event, "uid"), "title": title, "room": value(event, "location")}
    fields["track"] = next(iter(labels), "")
    if (fields["room"], labels, value(event, "transp")) == ("", ["Break"], "TRANSPARENT"):
        fields |= {"type": BREAK, "room": BREAK_ROOM, "track": ""}
    if isinstance(moment(event, "dtstart"), datetime) and occurrence.start.tzinfo is None:
        fields["unknown_zone"] = _zone_name(block)
    details = {"url": value(event, "url")}
    if programme.generator != GENERATOR:
        details["abstract"] = "\n".join(map(str, values(event, "description")))
        if len(set(labels)) > 1:
            remarks.assume(
                "several-tracks", "events in several categories have the first as their track", block.subject
            )
    if "dtend" in event and moment(event, "duration") not in (None, occurrence.length):
        remarks.assume(
            "end-or-duration", "events whose DTEND and DURATION disagree go by DTEND", block.subject
        )
    return Listing(block.place, None, fields, persons, block, details)


def _dated(listing: Listing, occurrence: Occurrence) -> Listing:
    block, start, length = occurrence
    end = (start.astimezone(UTC) if start.tzinfo else start) + length
    fields = listing.fields | {"date": start.isoformat(), "end": end.isoformat()}
    if original := block.occurrence or moment(block.event, "recurrence-id"):
        named = timed(original, start)
        fields["id"] = f"{listing['guid']} {named.astimezone(UTC) if named.tzinfo else named:%Y-%m-%dT%H:%M}"
    return Listing(listing.place, None, fields, listing.persons, block, listing.details)


def takes_part(attendee: Any) -> bool:
    """Whether an ATTENDEE is a person who will be there."""
    is_person = _parameter(attendee, "CUTYPE") not in ("ROOM", "RESOURCE")
    return is_person and _parameter(attendee, "ROLE") != "NON-PARTICIPANT" and not _has_declined(attendee)


def _has_declined(attendee: Any) -> bool:
    return _parameter(attendee, "PARTSTAT") in ("DECLINED", "DELEGATED")


def _parameter(attendee: Any, name: str) -> str:
    return tidy(attendee.params.get(name)).upper()


def _persons(block: Block, programme: Programme) -> Iterator[Person]:
    event, remarks = block.event, programme.remarks
    if programme.generator == GENERATOR:
        described = str(event.get("description", "")).split("\n")[: -1 if "status" in event else None]
        names = [str(name) for name in values(event, "x-speaker")] or "".join(described).split(", ")
        yield from (Person("", tidy(name).replace("\\,", ",")) for name in names if name)
        return
    for one in values(event, "attendee"):
        if _has_declined(one):
            remarks.warn(
                "declined", "events do not have those who declined or delegated as speakers", block.subject
            )
        if not takes_part(one):
            continue
        if _parameter(one, "ROLE") == "OPT-PARTICIPANT" or _parameter(one, "PARTSTAT") == "TENTATIVE":
            remarks.assume(
                "unsure-attendees", "events have optional and tentative attendees as speakers", block.subject
            )
        # An address tells people apart, and must reach no timetable.
        name, address = tidy(one.params.get("CN")), str(one).casefold()
        number = hashlib.sha256(address.encode()).hexdigest()[:6] if "@" in address else ""
        yield Person(number, "" if "@" in name else name, one)
