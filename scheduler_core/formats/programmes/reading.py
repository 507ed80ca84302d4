"""A programme as an instance, and its published placements as a schedule. Nothing is changed in silence."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from scheduler_core.errors import InputError
from scheduler_core.formats.agenda import NO_SPEAKER, lecture_uid, periods_of
from scheduler_core.formats.disk import read_bytes
from scheduler_core.formats.notes import note
from scheduler_core.formats.programmes.parsing import Listing, Programme, from_xml
from scheduler_core.formats.programmes.timing import Clock, SlotGrid, Timed, span_of
from scheduler_core.formats.publishing import INCOMPLETE
from scheduler_core.model.entities import Break, Lecture, Lecturer, Room
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import LONGEST_TEXT, MOST_BREAKS, MOST_ITEMS, MOST_PROGRAMME_BYTES
from scheduler_core.model.result import Placement, Result
from scheduler_core.wording import listed, quoted

_LONGEST_NAME = LONGEST_TEXT - 50


class _Reading:
    def __init__(self, programme: Programme) -> None:
        if len(programme.listings) > MOST_ITEMS["lectures"]:
            raise InputError(
                f"has {len(programme.listings):,} events, more than the limit of {MOST_ITEMS['lectures']:,}"
            )
        if len(programme.breaks) > MOST_BREAKS:
            raise InputError(f"has {len(programme.breaks):,} breaks, more than the limit of {MOST_BREAKS:,}")
        self.programme, self.clock = programme, Clock(programme)
        self.remarks: defaultdict[str, list[str]] = defaultdict(list)
        """What was done, and the events to which."""
        timed, count = self.clock.timed(programme.listings + programme.breaks), len(programme.listings)
        self.events = dict(zip(self._ids(), timed[:count], strict=True))
        self.breaks = [pause for pause in timed[count:] if pause.length]
        title = programme.settings["title"]
        self.title = title.removesuffix(INCOMPLETE) if programme.is_ours else title
        if self.title != title:
            note("this programme is marked incomplete: it lacks the lectures that had no place")
        self.people = self._people()
        self.rooms = {name: self._room(name, event.listing) for name, event in self.events.items()}

    def _ids(self) -> list[str]:
        given = [(listing["id"] or listing["guid"])[:_LONGEST_NAME] for listing in self.programme.listings]
        taken, ids, counts = set(given), [], defaultdict[str, int](int)
        for name in given:
            counts[name] += 1
            own = name
            if not name or counts[name] > 1:
                while (own := f"{name or 'event'}#{counts[name]}") in taken:
                    counts[name] += 1
                taken.add(own)
                remark = "whose id is repeated got a new one" if name else "with no id got one"
                self.remarks[remark].append(own)
            ids.append(own)
        return ids

    def _people(self) -> dict[str, tuple[str, ...]]:
        """People go by name. Two of one name are told apart by their ids, and one id is one person."""
        persons = [person for event in self.events.values() for person in event.listing.persons]
        names: dict[str, str] = {}
        for number, name in persons:
            if number and not names.get(number):
                names[number] = name
        holders = defaultdict(list)
        for number, name in names.items():
            holders[name].append(number)

        def called(number: str, name: str) -> str:
            name = names.get(number, name)
            told_apart = number and (not name or len(holders[name]) > 1)
            return (
                f"{name[:_LONGEST_NAME] or 'person'} ({number[:40]})" if told_apart else name[:_LONGEST_NAME]
            )

        people = {}
        for name, event in self.events.items():
            people[name] = tuple(
                dict.fromkeys(filter(None, (called(*person) for person in event.listing.persons)))
            )
            if not people[name]:
                people[name] = (f"{NO_SPEAKER}{name})",)
                self.remarks["with no speaker got a stand-in each"].append(name)
        return people

    def _room(self, name: str, listing: Listing) -> str:
        if listing["room"] and listing["within"] and listing["room"] != listing["within"]:
            self.remarks["listed under another room than their own stay in their own"].append(name)
        if not (room := listing["room"] or listing["within"]):
            self.remarks["with no room got a stand-in each"].append(name)
        return room[:_LONGEST_NAME] or f"(no room: {name})"

    def instance(self) -> Instance:
        settings = self.programme.settings
        grid = SlotGrid(list(self.events.values()), span_of(settings["timeslot_duration"]), self.clock)
        tracks = _tracks_in_sequence(list(self.events.values()), grid)
        lectures = []
        for name, (listing, _, length) in self.events.items():
            if not length:
                self.remarks["with no length got one slot"].append(name)
            if len(listing["title"]) > LONGEST_TEXT:
                self.remarks[f"lost what their titles had past {LONGEST_TEXT:,} characters"].append(name)
            if listing in self.clock.conflicts:
                self.remarks["whose start and date disagree go by the date"].append(name)
            lectures.append(
                Lecture(
                    name,
                    title=listing["title"][:LONGEST_TEXT] or None,
                    lecturers=self.people[name][:1],
                    co_lecturers=self.people[name][1:],
                    groups=(listing["track"][:LONGEST_TEXT],) if listing["track"] in tracks else (),
                    length=max(length // grid.step, 1),
                )
            )
        for remark, names in self.remarks.items():
            note(f"events {remark}: {listed(names)}")
        for_breaks = {pause.listing["within"] for pause in self.breaks} - set(self.rooms.values())
        named = (room[:_LONGEST_NAME] for room in self.programme.rooms if room and room not in for_breaks)
        rooms = [*named, *self.rooms.values()]
        breaks = tuple(
            Break(listing["title"][:LONGEST_TEXT] or "Break", *map(grid.written, (start, start + length)))
            for listing, start, length in self.breaks
        )
        return Instance(
            name=(self.title or settings["acronym"])[:LONGEST_TEXT] or None,
            timezone=settings["time_zone_name"] or None,
            slots=grid.outside(self.breaks),
            breaks=breaks,
            rooms=tuple(map(Room, dict.fromkeys(rooms))),
            lecturers=tuple(map(Lecturer, dict.fromkeys(p for crew in self.people.values() for p in crew))),
            lectures=tuple(lectures),
        )

    def schedule(self, instance: Instance) -> Result:
        """In the ids of an instance that need not have come from this programme."""
        slots: dict[datetime, str] = {}
        for period in periods_of(instance.slots, instance.timezone):
            if period.start:
                wall = period.start.replace(tzinfo=None)
                slots.setdefault(wall, period.id)
                slots[datetime.fromisoformat(period.start.isoformat())] = period.id
        if self.events and not slots:
            raise InputError("a programme is matched by clock times, and the instance's slots have none")
        title = self.title
        guids = {
            str(lecture_uid(event, k.id)): k.id for event in {instance.name, title} for k in instance.lectures
        }
        titles = defaultdict(list)
        for known_lecture in instance.lectures:
            titles[" ".join((known_lecture.title or known_lecture.id).split())].append(known_lecture.id)
        known = {
            kind: {" ".join(one.split()): one for one in ids} for kind, ids in instance.positions.items()
        }
        rows = []
        for name, (listing, start, _) in self.events.items():
            namesakes = titles[listing["title"]]
            by_title = namesakes[0] if len(namesakes) == 1 and name not in known["lectures"] else name
            lecture = guids.get(listing["guid"], by_title)
            wall = start.replace(tzinfo=None)
            slot = slots.get(start) or slots.get(wall) or wall.isoformat(timespec="minutes")
            person, room = self.people[name][0], self.rooms[name]
            giver: str | None = known["lecturers"].get(person, person)
            if lecture in instance.positions["lectures"]:
                planned = instance.lectures[instance.positions["lectures"][lecture]]
                if planned.no_lecturer:
                    giver = None  # its persons are co-lecturers
                elif planned.lecturers and not listing.persons:
                    giver = planned.lecturers[0]
            rows.append(Placement(lecture, giver, known["rooms"].get(room, room), slot))
        return Result(
            name=title or self.programme.settings["acronym"] or None, status="feasible", schedule=tuple(rows)
        )


def _tracks_in_sequence(events: Sequence[Timed], grid: SlotGrid) -> set[str]:
    """A track is a group only if the programme itself never runs two of its events at once."""
    times = defaultdict(list)
    for listing, start, length in events:
        if listing["track"]:
            times[listing["track"]].append((start, start + max(length, grid.step)))
    parallel = [
        track for track, spans in times.items() if any(b[0] < a[1] for a, b in pairwise(sorted(spans)))
    ]
    if parallel:
        note(
            "tracks that run events side by side are not made groups: "
            f"{listed(list(map(quoted, parallel)), 3)}"
        )
    return set(times) - set(parallel)


def instance_of(programme: Programme) -> Instance:
    """The instance that a programme is a timetable of."""
    return _Reading(programme).instance()


def schedule_of(programme: Programme, instance: Instance | None) -> Result:
    """A programme's placements, in the ids of `instance`, or else of its own instance."""
    reading = _Reading(programme)
    return reading.schedule(instance or reading.instance())


def read_xml(path: Path) -> Instance:
    """The instance of a schedule.xml."""
    return instance_of(from_xml(read_bytes(path, MOST_PROGRAMME_BYTES)))


def read_xml_schedule(path: Path, instance: Instance | None) -> Result:
    """The placements in a schedule.xml."""
    return schedule_of(from_xml(read_bytes(path, MOST_PROGRAMME_BYTES)), instance)
