"""A programme as an instance, in which any event may go in any room and slot."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

from scheduler_core.checker.bookings import Booking, most_at_once, overlaps
from scheduler_core.errors import InputError
from scheduler_core.formats import stand_ins
from scheduler_core.formats.programmes.events import Event, Events
from scheduler_core.formats.programmes.grid import SlotGrid, written
from scheduler_core.formats.programmes.listings import BREAK_ROOM, LONGEST_NAME
from scheduler_core.formats.programmes.timing import MINUTE, span_of
from scheduler_core.formats.understanding import tell_understood
from scheduler_core.model.entities import Break, Lecture, Lecturer, Room, Rule
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import LONGEST_TEXT, MOST_CELLS, MOST_ITEMS
from scheduler_core.wording import counted, listed, quoted


def instance_of(source: Events, starts: Iterable[datetime] = ()) -> Instance:
    """The instance that a programme is a timetable of. `starts` are for `SlotGrid`."""
    if not source.events:
        source.remarks.tell()
        raise InputError("has no event with a time")
    builder = _Builder(source, starts)
    instance, grid = builder.instance(), builder.grid
    _remark_on_clashes(source, instance, grid.minutes)
    source.remarks.tell()
    step = counted(grid.step // MINUTE, "minute")
    tell_understood(instance, f"{source.details()}, in steps of {step}")
    return instance


def _remark_on_clashes(source: Events, instance: Instance, minutes: int) -> None:
    """Said at once, since solving a large programme that cannot be mended takes a while."""
    owners = Counter(f"{kind} {owner}" for kind, owner, _ in source.overlaps())
    if not owners:
        return
    source.remarks.warn(
        "clashes",
        f"as published it has {counted(owners.total(), 'clash', 'clashes')}, of "
        f"{listed([owner for owner, _ in owners.most_common()], 4)}; solving moves events to mend that, "
        "and `seminarq check` says how to allow what is meant",
        count=owners.total(),
    )
    in_rooms, too_full = 0, "it is over-booked, so no timetable holds all its events (see --shared)"
    for (kind, owner), bookings in source.bookings().items():
        booked = sum((booking.end - booking.start) // MINUTE for booking in bookings)
        if kind == "room":
            in_rooms += booked
        elif booked > minutes and owner not in source.shared:
            cause = f"{owner} speaks for {booked:,} minutes of {minutes:,}"
            source.remarks.warn("over-booked", too_full, (cause, ""))
    offered = minutes * sum(room.at_once for room in instance.rooms if room.available is None)
    if in_rooms > offered:
        cause = f"its rooms are booked for {in_rooms:,} minutes of {offered:,}"
        source.remarks.warn("over-booked", too_full, (cause, ""))


class _Builder:
    def __init__(self, source: Events, starts: Iterable[datetime]) -> None:
        self._source, self._remarks, events = source, source.remarks, source.events
        self._people = self._crews()
        self._lecturers = list(dict.fromkeys(person for crew in self._people.values() for person in crew))
        most = min(MOST_ITEMS["slots"], MOST_CELLS // max(len(events), len(self._lecturers)))
        declared = span_of(source.programme.settings.get("timeslot_duration", "")) or timedelta()
        self.grid = SlotGrid(
            [event.timed for event in events], source.breaks, declared, source.clock, most, starts
        )
        self._stand_ins: dict[str, dict[str, None]] = {}
        """The rooms that are none, each with the slots that its events take."""
        self._busy = [event for event in events if not event.is_alongside]
        self._groups = self._tracks_in_sequence()

    def _crews(self) -> dict[str, tuple[str, ...]]:
        source, crews = self._source, {}
        counts = Counter(person for event in source.events for person in event.people)
        for event in source.events:
            crews[event.id] = tuple(
                stand_ins.for_one_event(person, event.id)
                if counts[person] > 1 and (event.is_alongside or person in source.shared)
                else person
                for person in event.people
            ) or (stand_ins.no_speaker(event.id),)
            if not event.people:
                self._remarks.warn(
                    "no-speaker", "events with no speaker got a stand-in each", event.listing.subject
                )
        return crews

    def _tracks_in_sequence(self) -> set[str]:
        """A track is a group only if the programme itself never runs two of its events at once."""
        tracks = defaultdict(list)
        for event in self._busy:
            if track := event.listing["track"]:
                tracks[track].append(Booking(*event.timed.span, event.id))
        parallel = [track for track, bookings in tracks.items() if any(overlaps(bookings))]
        if parallel:
            names = listed(list(map(quoted, parallel)), 3)
            message = f"tracks that run events side by side are not made groups: {names}"
            self._remarks.warn("parallel-tracks", message, tracks=tuple(parallel))
        groups = tracks.keys() - parallel
        if kept := [track for track in tracks if track in groups and len(tracks[track]) > 1]:
            names = listed(list(map(quoted, kept)), 3)
            message = f"tracks that run one event at a time are made groups, and so stay that way: {names}"
            self._remarks.summarise("tracks-in-sequence", message, tracks=tuple(kept))
        return groups

    def instance(self) -> Instance:
        source, settings = self._source, self._source.programme.settings
        lectures = tuple(map(self._lecture, source.events))
        breaks = tuple(
            Break(
                pause.listing["title"][:LONGEST_TEXT] or "Break",
                *(written(source.clock.on_the_wall(time)) for time in pause.span),
            )
            for pause in source.breaks
        )
        return Instance(
            name=(source.title or settings.get("acronym", ""))[:LONGEST_TEXT] or None,
            timezone=source.clock.zone.key if source.clock.zone else None,
            slots=self.grid.slots,
            breaks=breaks,
            rooms=self._rooms(),
            lecturers=tuple(map(Lecturer, self._lecturers)),
            lectures=lectures,
            rules=tuple(self._plenaries()),
        )

    def _lecture(self, event: Event) -> Lecture:
        (start, end), grid, crew = event.timed.span, self.grid, self._people[event.id]
        title, track = event.listing["title"], event.listing["track"]
        if len(title) > LONGEST_TEXT:
            remark = f"events lost what their titles had past {LONGEST_TEXT:,} characters"
            self._remarks.warn("long-title", remark, (event.id, event.listing.place), limit=LONGEST_TEXT)
        slots = grid.covered(start, end) if event.is_alongside or not event.room else []
        room = self._stand_in(event, slots) if slots else event.room
        fills_slots = grid.is_even and end > start and not (end - start) % grid.step
        return Lecture(
            event.id,
            title=title[:LONGEST_TEXT] or None,
            lecturers=crew[:1],
            co_lecturers=crew[1:],
            track=track[:LONGEST_TEXT] or None,
            groups=(track[:LONGEST_TEXT],) if track in self._groups and not event.is_alongside else (),
            length=(end - start) // grid.step if fills_slots else 1,
            minutes=None if fills_slots else max((end - start) // MINUTE, 1),
            slots=tuple(slots) if event.is_alongside else None,
            rooms=(room,) if event.is_alongside else None,
        )

    def _stand_in(self, event: Event, slots: list[str]) -> str:
        room, number = stand_ins.no_room(event.id), 0
        if not event.room:
            self._remarks.warn("no-room", "events with no room got a stand-in each", event.listing.subject)
        while event.room and number <= MOST_ITEMS["rooms"]:
            room, number = stand_ins.alongside(event.room, number), number + 1
            if self._stand_ins.get(room, {}).keys().isdisjoint(slots):
                break
        self._stand_ins.setdefault(room, {}).update(dict.fromkeys(slots))
        return room

    def _rooms(self) -> tuple[Room, ...]:
        """A stand-in is open only for its own events, so that no other is moved into it."""
        source, bookings = self._source, self._source.bookings()
        named = [
            name[:LONGEST_NAME] for name in source.programme.rooms if name != BREAK_ROOM or not source.breaks
        ]
        real = dict.fromkeys(filter(None, [*named, *(event.room for event in source.events)]))
        rooms = {name: Room(name) for name in real}
        for name in source.shared.intersection(real):
            rooms[name] = Room(name, at_once=max(most_at_once(bookings.get(("room", name), ())), 1))
        for name, slots in self._stand_ins.items():
            rooms[name] = Room(name, available=tuple(slots) if real else None)
        places = {name: place for place, name in enumerate(real)}
        in_order = sorted(
            rooms, key=lambda name: places.get(name, places.get(stand_ins.real_room(name), len(real)))
        )
        return tuple(map(rooms.__getitem__, in_order))

    def _plenaries(self) -> Iterator[Rule]:
        """Sessions for everyone stay so, if nothing ran beside them."""
        if plenaries := [event.id for event in self._busy if event.listing.is_plenary]:
            covered = {e.id: self.grid.covered(*e.timed.span) for e in self._source.events}
            load = Counter(slot for slots in covered.values() for slot in slots)
            if alone := tuple(name for name in plenaries if all(load[slot] == 1 for slot in covered[name])):
                yield Rule("alone", lectures=alone)
