"""A programme's events with their ids, times, rooms and people settled. Nothing is changed in silence."""

import shlex
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from scheduler_core.checker import Violation
from scheduler_core.checker.bookings import Booking, Overlap, overlaps
from scheduler_core.errors import InputError
from scheduler_core.formats.namesakes import words_of
from scheduler_core.formats.notes import summarise
from scheduler_core.formats.programmes.grid import written
from scheduler_core.formats.programmes.listings import (
    BREAK,
    BREAK_ROOM,
    LONGEST_NAME,
    Listing,
    Programme,
    refuse_too_many,
    tidy,
)
from scheduler_core.formats.programmes.options import ProgrammeOptions
from scheduler_core.formats.programmes.people import People
from scheduler_core.formats.programmes.timing import DAY, Clock, Timed
from scheduler_core.formats.publishing import INCOMPLETE
from scheduler_core.model.entities import Lecture
from scheduler_core.model.limits import MOST_BREAKS
from scheduler_core.model.titles import Titles
from scheduler_core.wording import counted, listed, quoted, unknown


class Event(NamedTuple):
    """An event that is no break."""

    id: str
    timed: Timed
    room: str
    """Empty if it has none."""
    people: tuple[str, ...]
    is_alongside: bool
    """Whether it keeps no room and no speaker busy: an umbrella, or a marker of no length."""

    @property
    def listing(self) -> Listing:
        """It as written."""
        return self.timed.listing


class Events:
    """All that can be said of a programme without slots."""

    def __init__(self, programme: Programme, options: ProgrammeOptions) -> None:
        self.programme, self.remarks = programme, programme.remarks
        pauses = sum(map(_may_be_break, programme.listings))
        refuse_too_many(len(programme.listings) - pauses)
        if pauses > MOST_BREAKS:
            raise InputError(f"has {pauses:,} breaks, more than the limit of {MOST_BREAKS:,}")
        self.clock, self.people = Clock(programme, options), People(programme, options.get("same_person", {}))
        timed, self.breaks = _apart_from_breaks(self.clock.timed(programme.listings))
        marked = programme.settings.get("title", "")
        self.title = marked.removesuffix(INCOMPLETE)
        if self.title != marked:
            message = "this programme is marked incomplete: it lacks the lectures that had no place"
            self.remarks.warn("incomplete", message)
        umbrellas = dict.fromkeys(map(tidy, options.get("umbrellas", ())))
        self.new_ids: set[str] = set()
        """Those made for events whose own is repeated or missing."""
        ids = self._ids([one.listing for one in timed])
        self.events = [
            self._event(name, one, name in umbrellas or one.listing["title"] in umbrellas)
            for name, one in zip(ids, timed, strict=True)
        ]
        self._remark_on_rooms()
        self.shared = set(map(tidy, options.get("shared", ())))
        titles = {one.listing["title"] for one in timed}
        for name in umbrellas.keys() - titles - set(ids):
            raise InputError(f"--umbrella: {unknown('event', name, sorted(titles))}")
        names = {*programme.rooms, *(name for event in self.events for name in (event.room, *event.people))}
        for name in self.shared - names:
            raise InputError(f"--shared: {unknown('room or speaker', name, sorted(names - {''}))}")

    def _ids(self, listings: list[Listing]) -> list[str]:
        own_ids = self.programme.own_ids
        given = [own_ids.get(one["id"]) or (one["id"] or one["guid"])[:LONGEST_NAME] for one in listings]
        taken, ids, counts = set(given), [], Counter[str]()
        keys = Counter((name, one["guid"]) for name, one in zip(given, listings, strict=True))
        for name, listing in zip(given, listings, strict=True):
            counts[name] += 1
            own = name
            if not name or counts[name] > 1:
                while (own := f"{name or 'event'}#{counts[name]}") in taken:
                    counts[name] += 1
                taken.add(own)
                self.new_ids.add(own)
                subject = own, listing.place
                if not name:
                    self.remarks.warn("no-id", "events with no id got one", subject)
                elif listing["guid"] and keys[name, listing["guid"]] > 1:
                    message = "events with the UID or guid of another are further events, and not its updates"
                    self.remarks.assume("repeated-guid", message, subject)
                else:
                    self.remarks.warn("repeated-id", "events whose id is repeated got a new one", subject)
            ids.append(own)
        return ids

    def _event(self, name: str, timed: Timed, is_umbrella: bool) -> Event:
        listing, (start, end) = timed.listing, timed.span
        if listing["room"] and listing["within"] and listing["room"] != listing["within"]:
            message = "events listed under another room than their own stay in their own"
            self.remarks.assume("two-rooms", message, listing.subject)
        if start == end:
            message = "events of no length stay where they are, and clash with nothing"
            self.remarks.warn("no-length", message, listing.subject)
        elif timed.start.second or timed.length.seconds % 60:
            self.remarks.warn("seconds", "events with seconds are scheduled to the minute", listing.subject)
        people = tuple(dict.fromkeys(filter(None, map(self.people.lecturer, listing.persons))))
        room = (listing["room"] or listing["within"])[:LONGEST_NAME]
        return Event(name, timed, room, people, is_umbrella or start == end)

    def _remark_on_rooms(self) -> None:
        spellings: dict[tuple[str, ...], str] = {}
        for event in self.events:
            if (words := words_of(event.room)) and spellings.setdefault(words, event.room) != event.room:
                pair = f"{quoted(event.room)} beside {quoted(spellings[words])}"
                message = "rooms whose names are nearly the same are different rooms"
                self.remarks.assume("rooms-alike", message, (pair, event.listing.place))

    def bookings(self) -> dict[tuple[str, str], list[Booking]]:
        """For each room and each speaker, the events that keep them busy."""
        found = defaultdict(list)
        for event in self.events:
            for owner in (("room", event.room), *(("lecturer", person) for person in event.people)):
                if owner[1] and not event.is_alongside:
                    found[owner].append(Booking(*event.timed.span, event.id))
        return dict(sorted(found.items(), key=lambda item: item[0][0] != "room"))

    def overlaps(self) -> Iterator[tuple[str, str, Overlap]]:
        """Each clash as published, with the kind and the name of what is booked twice."""
        for (kind, owner), bookings in self.bookings().items():
            if owner not in self.shared:
                yield from ((kind, owner, overlap) for overlap in overlaps(bookings))

    def clashes(self) -> Iterator[Violation]:
        """The same in words, each with the way to allow it."""
        lectures = {event.id: Lecture(event.id, event.listing["title"]) for event in self.events}
        titles = Titles(list(lectures.values()))
        for kind, owner, (start, end, bookings, around) in self.overlaps():
            names = [booking.lecture for booking in bookings]
            until = f"{end:%H:%M}" if end - start < DAY else written(end.replace(tzinfo=None))
            ways = [f"--umbrella {shlex.quote(around.lecture)}"] if around else []
            when = f"{written(start.replace(tzinfo=None))}–{until}"
            message = (
                f"{kind} {owner} has {listed(names)} at once in {when} "
                f"({listed([titles.of(lectures[name]) for name in names[:3]])}); "
                f"if that is meant, add {' or '.join([*ways, f'--shared {shlex.quote(owner)}'])}"
            )
            yield Violation(f"{kind}_clash", message, tuple(names))

    def details(self) -> str:
        """How it was read, for the line that says what was understood."""
        first = self.events[0].timed.start if self.events else None
        zone = self.clock.zone.key if self.clock.zone else first and first.tzname()
        return f"{self.programme.format}, {f'in {zone}' if zone else 'with no time zone'}"

    def tell_sizes(self) -> None:
        """Say what was understood, where no instance is made."""
        rooms = {event.room for event in self.events} - {""}
        people = {person for event in self.events for person in event.people}
        days = {event.timed.day for event in self.events}
        counts = {"event": len(self.events), "day": len(days), "room": len(rooms), "speaker": len(people)}
        sizes = (counted(count, noun) for noun, count in counts.items())
        summarise("sizes", f"{', '.join(sizes)}; {self.details()}")


def _may_be_break(listing: Listing) -> bool:
    room = listing["room"] or listing["within"]
    return listing["type"] == BREAK and room == BREAK_ROOM and not listing.persons


def _apart_from_breaks(timed: list[Timed]) -> tuple[list[Timed], list[Timed]]:
    """The events, and the breaks. Nothing runs during a break."""
    spans = sorted(one.span for one in timed if not _may_be_break(one.listing))
    starts, latest_ends = [start for start, _ in spans], list(accumulate((end for _, end in spans), max))

    def is_break(one: Timed) -> bool:
        start, end = one.span
        if start == end or not _may_be_break(one.listing):
            return False
        last = bisect_left(starts, end) - 1
        return last < 0 or (latest_ends[last] <= start and starts[last] < start)

    return [one for one in timed if not is_break(one)], list(filter(is_break, timed))
