"""A schedule as people read it: by day and local time, with titles and everyone involved."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import groupby

from scheduler_core.checker import check, misfit
from scheduler_core.errors import InputError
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
    date: date | None
    start: datetime | None
    end: datetime | None

    @property
    def day(self) -> str:
        return f"{self.date:%A} {self.date.day} {self.date:%B %Y}" if self.date else self.block or ""

    @property
    def short_day(self) -> str:
        return f"{self.date:%a} {self.date.day} {self.date:%b}" if self.date else self.block or ""


@dataclass(frozen=True)
class Entry:
    lecture: Lecture
    people: tuple[str, ...]
    """The one who gives it first."""
    room: str
    first: Period
    last: Period
    misfit: str | None
    moved_from: str | None
    """Those of its time, room and lecturer in the baseline that it has left."""

    @property
    def title(self) -> str:
        return self.lecture.title or self.lecture.id

    @property
    def speakers(self) -> list[str]:
        """The people to publish."""
        return [person for person in self.people if not person.startswith(NO_SPEAKER)]

    @property
    def hours(self) -> str:
        return hours(self.first, self.last)

    @property
    def remark(self) -> str:
        remarks = (self.misfit and f"{self.room} {self.misfit}", self.moved_from and f"was {self.moved_from}")
        return "; ".join(filter(None, remarks))


def hours(first: Period, last: Period) -> str:
    if first.start is None:
        return first.id if first is last else f"{first.id} – {last.id}"
    return f"{first.start:%H:%M}" + (f"–{last.end:%H:%M}" if last.end else "")


def periods_of(slots: Sequence[Slot], timezone: str | None) -> list[Period]:
    zone = zone_named(timezone)

    def local(text: str | None) -> datetime | None:
        if text is None:
            return None
        return moment(text, zone).astimezone(zone) if zone else datetime.fromisoformat(text)

    times = [(local(slot.start), local(slot.end)) for slot in slots]
    dates = _dates(times)
    return [Period(n, slot.id, slot.block, dates.get(n), *times[n]) for n, slot in enumerate(slots)]


def _dates(times: list[tuple[datetime | None, datetime | None]]) -> dict[int, date]:
    dates: dict[int, date] = {}
    latest, day = None, date.min
    for start, end, n in sorted((start, end or start, n) for n, (start, end) in enumerate(times) if start):
        if latest is None or timedelta(hours=start.hour) >= _NIGHT or start - latest > _NIGHT:
            day = start.date()
        dates[n], latest = day, end
    return dates


def in_time_order(periods: Sequence[Period]) -> list[Period]:
    if not all(period.start for period in periods):
        return list(periods)
    # Times of one zone compare by their wall clocks, which repeat when daylight saving ends.
    return sorted(
        periods,
        key=lambda p: (
            p.start.replace(tzinfo=None) - (p.start.utcoffset() or timedelta()) if p.start else datetime.min
        ),
    )


def lecturer_named(instance: Instance, name: str | None) -> str | None:
    """The id of the person whom a user asked for, if they asked for one."""
    if name is not None and (name := composed(name)) not in instance.positions["lecturers"]:
        raise InputError(unknown("lecturer", name, instance.positions["lecturers"].keys()))
    return name


class Agenda:
    def __init__(self, result: Result, instance: Instance, lecturer: str | None = None) -> None:
        """With a `lecturer`, it has only their lectures."""
        lecturer = lecturer_named(instance, lecturer)
        self.result, self.instance, self.lecturer = result, instance, lecturer
        self.name = result.name or instance.name or "Timetable"
        if result.schedule is not None and (faults := check(instance, result.schedule).violations):
            raise InputError(f"the schedule is not valid for this instance: {faults[0].message}")
        by_position = periods_of(instance.slots, instance.timezone)
        self.periods = in_time_order(by_position)
        rank = {period.position: n for n, period in enumerate(self.periods)}
        moved = {move.lecture: move.before for move in result.moves or ()}
        entries = [self._entry(row, by_position, moved.get(row.lecture)) for row in result.schedule or ()]
        entries.sort(key=lambda entry: (rank[entry.first.position], instance.positions["rooms"][entry.room]))
        self.entries = [entry for entry in entries if lecturer is None or lecturer in entry.people]

    def _entry(self, row: Placement, periods: list[Period], before: Placement | None) -> Entry:
        instance, at = self.instance, self.instance.positions
        lecture, first = instance.lectures[at["lectures"][row.lecture]], at["slots"][row.slot]
        people = tuple(dict.fromkeys((row.lecturer, *lecture.co_lecturers)))
        poor = misfit(lecture, instance.rooms[at["rooms"][row.room]])
        left = before and self._left(before, row, periods)
        return Entry(
            lecture, people, row.room, periods[first], periods[first + lecture.length - 1], poor, left
        )

    def _left(self, before: Placement, after: Placement, periods: list[Period]) -> str:
        slots, when = self.instance.positions["slots"], f"in {before.slot}"
        if before.slot in slots and (period := periods[slots[before.slot]]).start:
            when = f"on {period.short_day} at {period.start:%H:%M}"
        parts = {"slot": when, "room": f"in {before.room}", "lecturer": f"with {before.lecturer}"}
        return ", ".join(
            text for part, text in parts.items() if getattr(before, part) != getattr(after, part)
        )

    def days(self) -> list[tuple[str, list[Period], list[Entry]]]:
        """Each day that has a lecture. Without clock times, each block counts as a day."""
        starting: dict[int, list[Entry]] = {}
        for entry in self.entries:
            starting.setdefault(entry.first.position, []).append(entry)
        days = [(day, list(run)) for day, run in groupby(self.periods, lambda period: period.day)]
        found = [
            (day, run, [e for period in run for e in starting.get(period.position, ())]) for day, run in days
        ]
        return [day for day in found if day[2]]

    def span(self, entry: Entry, needed_by: str) -> tuple[datetime, datetime]:
        if entry.first.start is None or entry.last.end is None:
            slot = entry.last.id if entry.first.start else entry.first.id
            raise InputError(
                f"{needed_by} needs clock times, and slot {quoted(slot)} has none; give the slots a "
                "start and an end"
            )
        return entry.first.start, entry.last.end

    def uid(self, lecture: str) -> uuid.UUID:
        """The same for a lecture however often the event is planned again."""
        return lecture_uid(self.result.published_as or self.result.name or self.instance.name, lecture)


def lecture_uid(event: str | None, lecture: str) -> uuid.UUID:
    return uuid.uuid5(uuid.uuid5(_UID_SPACE, event or ""), lecture)
