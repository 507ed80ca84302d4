"""A schedule as people read it: by day and local time, with titles and everyone involved."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from itertools import groupby

from scheduler_core.checker import Verdict, check, misfit
from scheduler_core.errors import InputError
from scheduler_core.formats.compromises import Compromises
from scheduler_core.formats.text import composed
from scheduler_core.model.clock import moment, zone_named
from scheduler_core.model.entities import Lecture, Slot
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Placement, Result
from scheduler_core.wording import quoted, unknown

_NIGHT = timedelta(hours=5)
"""A slot before this hour that follows another by less than this belongs to the evening before."""
NO_SPEAKER = "(no speaker: "
"""Begins the name of a stand-in for a programme's event that has nobody."""
_UID_SPACE = uuid.UUID("6f1d3c52-8a47-4e0b-9b1e-5c2a7d9e4f30")


@dataclass(frozen=True)
class Period:
    """A slot, with its times as the clock on the wall shows them."""

    position: int
    id: str
    block: str | None
    day_label: str | None
    date: date | None
    start: datetime | None
    end: datetime | None

    @property
    def day(self) -> str:
        """The heading of its day, such as "Monday 1 March 2027". Without a date or a label, its block."""
        return self._heading("{0:%A} {0.day} {0:%B %Y}")

    @property
    def short_day(self) -> str:
        """The same in brief, such as "Mon 1 Mar"."""
        return self._heading("{0:%a} {0.day} {0:%b}")

    def _heading(self, date_form: str) -> str:
        if self.date is None:
            return self.day_label or self.block or ""
        label, dated = self.day_label or "", date_form.format(self.date)
        weekday = f"{self.date:%A}".casefold()
        says_no_more = label == str(self.date) or weekday.startswith(label.casefold())
        return dated if says_no_more else f"{label}, {dated}"


@dataclass(frozen=True)
class Entry:
    """A lecture that is held, with its people, place and time."""

    lecture: Lecture
    lecturer: str | None
    room: str
    first: Period
    last: Period
    end: datetime | None
    """Before the end of its last slot, if its `minutes` do not fill that."""
    misfit: str | None
    """Why the room fits it poorly."""
    moved_from: str | None
    """Those of its time, room and lecturer in the baseline that it has left."""

    @property
    def placement(self) -> Placement:
        """Its row of the schedule."""
        return Placement(self.lecture.id, self.lecturer, self.room, self.first.id)

    @property
    def title(self) -> str:
        """What timetables call it."""
        return self.lecture.title or self.lecture.id

    @property
    def track(self) -> str | None:
        """Its track, unless the title begins with those words, as "Graphs II" does with "graphs"."""
        if (track := self.lecture.track) is None:
            return None
        before, found, after = self.title.casefold().partition(track.casefold())
        return None if found and not before and not after[:1].isalnum() else track

    @property
    def co_lecturers(self) -> list[str]:
        """Who is there besides the lecturer."""
        return [person for person in dict.fromkeys(self.lecture.co_lecturers) if person != self.lecturer]

    @property
    def people(self) -> list[str]:
        """Everyone involved, the lecturer first."""
        return self.co_lecturers if self.lecturer is None else [self.lecturer, *self.co_lecturers]

    @property
    def speakers(self) -> list[str]:
        """The people to publish."""
        return [person for person in self.people if not person.startswith(NO_SPEAKER)]

    @property
    def slot_count(self) -> int:
        """How many slots it covers."""
        return self.last.position - self.first.position + 1

    @property
    def fills_one_slot(self) -> bool:
        """Whether the hours of its first slot are its own."""
        return self.slot_count == 1 and self.end == self.last.end

    @property
    def hours(self) -> str:
        """From when to when it is held."""
        return hours(self.first, self.last, self.end)

    @property
    def remark(self) -> str:
        """A poor fit and a move, in words."""
        remarks = (self.misfit and f"{self.room} {self.misfit}", self.moved_from and f"was {self.moved_from}")
        return "; ".join(filter(None, remarks))


def hours(first: Period, last: Period, end: datetime | None = None) -> str:
    """Such as "09:00–10:30", up to `end` if one is given. Without clock times, the slots' ids."""
    if first.start is None:
        return first.id if first is last else f"{first.id} – {last.id}"
    end = end or last.end
    return f"{first.start:%H:%M}–{end:%H:%M}" if end else f"{first.start:%H:%M}"


def periods_of(slots: Sequence[Slot], timezone: str | None) -> list[Period]:
    """The period of each slot. They must be in time order, as an instance's are."""
    zone = zone_named(timezone)

    def local(text: str | None) -> datetime | None:
        if text is None:
            return None
        return moment(text, zone).astimezone(zone) if zone else datetime.fromisoformat(text)

    periods: list[Period] = []
    latest: Period | None = None
    for position, slot in enumerate(slots):
        start, end = local(slot.start), local(slot.end)
        day = start and start.date()
        if start and latest and latest.day_label == slot.day and _is_same_night(latest, start):
            day = latest.date
        periods.append(Period(position, slot.id, slot.block, slot.day, day, start, end))
        if start:
            latest = periods[-1]
    return periods


def _is_same_night(earlier: Period, start: datetime) -> bool:
    over = earlier.end or earlier.start
    assert over is not None
    return timedelta(hours=start.hour) < _NIGHT and start - over <= _NIGHT


def _absolute(time: datetime) -> datetime:
    """For sums and comparisons, which Python makes by the wall clock within one zone."""
    return time.astimezone(UTC) if time.tzinfo else time


def lecturer_named(instance: Instance, name: str | None) -> str | None:
    """The id of the person whom a user asked for, if they asked for one."""
    if name is not None and (name := composed(name)) not in instance.positions["lecturers"]:
        raise InputError(unknown("lecturer", name, instance.positions["lecturers"].keys()))
    return name


class Agenda:
    """A checked result, laid out for the writers of timetables."""

    def __init__(self, result: Result, instance: Instance, lecturer: str | None = None) -> None:
        """With a `lecturer`, it has only their lectures. Raises InputError if the schedule is not valid."""
        lecturer = lecturer_named(instance, lecturer)
        self.result, self.instance, self.lecturer = result, instance, lecturer
        self.name = result.name or instance.name or "Timetable"
        verdict = Verdict((), None) if result.schedule is None else check(instance, result.schedule)
        if verdict.violations:
            raise InputError(f"the schedule is not valid for this instance: {verdict.violations[0].message}")
        self.periods = periods_of(instance.slots, instance.timezone)
        moved = {move.lecture: move.before for move in result.moves or ()}
        entries = [self._entry(row, moved.get(row.lecture)) for row in result.schedule or ()]
        entries.sort(key=lambda entry: (entry.first.position, instance.positions["rooms"][entry.room]))
        self.entries = [entry for entry in entries if lecturer is None or lecturer in entry.people]
        self.compromises = Compromises.of(instance, verdict)
        if lecturer is not None:
            own = {entry.lecture.id for entry in self.entries}
            self.compromises = self.compromises.concerning(lecturer, own)

    def _entry(self, row: Placement, before: Placement | None) -> Entry:
        instance, at = self.instance, self.instance.positions
        lecture = instance.lectures[at["lectures"][row.lecture]]
        first = self.periods[at["slots"][row.slot]]
        last, end = self._ending(lecture, first)
        poor = misfit(lecture, instance.rooms[at["rooms"][row.room]])
        return Entry(
            lecture, row.lecturer, row.room, first, last, end, poor, before and self._left(before, row)
        )

    def _ending(self, lecture: Lecture, first: Period) -> tuple[Period, datetime | None]:
        """The last slot that a lecture covers, and the time at which it ends."""
        if lecture.minutes is None or first.start is None:
            last = self.periods[first.position + lecture.length - 1]
            return last, last.end
        end, last = _absolute(first.start) + timedelta(minutes=lecture.minutes), first
        while last.end and _absolute(last.end) < end:
            last = self.periods[last.position + 1]
        return last, end.astimezone((last.end or first.start).tzinfo) if end.tzinfo else end

    def _left(self, before: Placement, after: Placement) -> str:
        slots, when = self.instance.positions["slots"], f"in {before.slot}"
        if before.slot in slots and (period := self.periods[slots[before.slot]]).start:
            when = f"on {period.short_day} at {period.start:%H:%M}"
        parts = {
            "slot": when,
            "room": f"in {before.room}",
            "lecturer": f"with {before.lecturer or 'no lecturer'}",
        }
        return ", ".join(
            text for part, text in parts.items() if getattr(before, part) != getattr(after, part)
        )

    def days(self) -> list[tuple[str, list[Period], list[Entry]]]:
        """The heading, periods and entries of each day that has a lecture."""
        starting: dict[int, list[Entry]] = {}
        for entry in self.entries:
            starting.setdefault(entry.first.position, []).append(entry)
        days = []
        for heading, run in groupby(self.periods, lambda period: period.day):
            periods = list(run)
            if entries := [entry for period in periods for entry in starting.get(period.position, ())]:
                days.append((heading, periods, entries))
        return days

    def span(self, entry: Entry, needed_by: str) -> tuple[datetime, datetime]:
        """An entry's start and end. Raises InputError, naming the format `needed_by`, if it has none."""
        if entry.first.start is None or entry.end is None:
            slot = entry.last.id if entry.first.start else entry.first.id
            raise InputError(
                f"{needed_by} needs clock times, and slot {quoted(slot)} has none; give the slots a "
                "start and an end"
            )
        return entry.first.start, entry.end

    def uid(self, lecture: str) -> uuid.UUID:
        """A lecture's id in calendars: the same however often the event is planned again."""
        return lecture_uid(self.result.published_as or self.result.name or self.instance.name, lecture)


def lecture_uid(event: str | None, lecture: str) -> uuid.UUID:
    """The id in calendars of this lecture of the event of this name."""
    return uuid.uuid5(uuid.uuid5(_UID_SPACE, event or ""), lecture)
