"""How much a schedule disrupts the published one, beyond the number of moves."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from scheduler_core.arrays import Ints, spans
from scheduler_core.model.clock import day_of, moment, zone_named
from scheduler_core.solvers.problem.baseline import Baseline
from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.problem.problem import Problem

_DAWN = 6
"""Slots after midnight belong to the evening before, if their block stops before this hour."""


class _When(NamedTuple):
    day: int
    midnight: int
    """When the day begins, in minutes."""
    minute: int

    def later_by(self, time: timedelta) -> "_When":
        return self._replace(minute=self.minute + time // timedelta(minutes=1))


class Disruption(IntEnum):
    """What is counted. Less of an earlier one outweighs any amount of a later one."""

    LEFT_OUT = 0
    OTHER_DAY = 1
    SHIFT = 2
    """The days between the two starts, plus the difference in their times of day."""
    OTHER_ROOM = 3
    TRACK_ROOMS = 4
    """The rooms that each track uses."""
    OTHER_LECTURER = 5


class DisruptionMeter:
    """Measures placements and schedules against a baseline."""

    def __init__(self, baseline: Baseline) -> None:
        self.baseline, self._problem = baseline, baseline.problem
        instance = self._problem.instance
        times, self._origin = _times(self._problem), baseline.placed.slot.copy()
        for lecture, time in _lost_times(baseline, times):
            self._origin[lecture] = len(times)
            times.append(time)
        self._day, self._midnight, self._minute = np.array(times).T
        # A programme's tracks are read as groups.
        labels = [
            [("track", k.track)] if k.track else [("group", g) for g in k.groups] for k in instance.lectures
        ]
        numbers: dict[tuple[str, str], int] = {}
        tracks = [numbers.setdefault(label, len(numbers)) for own in labels for label in own]
        self.tracks, self._tracks = len(numbers), np.array(tracks, dtype=np.int64)
        self._track_counts = np.array(list(map(len, labels)), dtype=np.int64)
        self._first_track = self._track_counts.cumsum() - self._track_counts
        published = (baseline.lecturer >= 0) | (baseline.placed.room >= 0) | (self._origin >= 0)
        self.matters = published | (self._track_counts > 0)
        """False for the lectures that are equally welcome anywhere."""

    def of_starts(self, lecture: Ints, slot: Ints) -> tuple[Ints, Ints]:
        """OTHER_DAY and SHIFT. Both are 0 where it is not known when the lecture was to be."""
        origin = np.where(self._origin[lecture] < 0, slot, self._origin[lecture])
        shift = abs(self._midnight[slot] - self._midnight[origin])
        shift += abs(self._minute[slot] - self._minute[origin])
        return (self._day[slot] != self._day[origin]) * 1, shift

    def of_placements(self, columns: Columns) -> Ints:
        """A row for each Disruption. LEFT_OUT and TRACK_ROOMS are 0, as only whole schedules have them."""
        lecture = self._problem.pair_lecture[columns.pair]
        room, lecturer = self.baseline.placed.room[lecture], self.baseline.lecturer[lecture]
        amounts = np.zeros((len(Disruption), len(lecture)), dtype=np.int64)
        amounts[Disruption.OTHER_DAY], amounts[Disruption.SHIFT] = self.of_starts(lecture, columns.slot)
        amounts[Disruption.OTHER_ROOM] = (room >= 0) & (columns.room != room)
        chosen = self._problem.pair_lecturer[columns.pair]
        amounts[Disruption.OTHER_LECTURER] = (lecturer >= 0) & (chosen != lecturer)
        return amounts

    def track_rooms(self, columns: Columns) -> tuple[Ints, Ints]:
        """Each use of a room by a track, as (column, a number for the track and room)."""
        lecture = self._problem.pair_lecture[columns.pair]
        column, entry = spans(self._first_track[lecture], self._track_counts[lecture])
        return column, self._tracks[entry] * self._problem.rooms + columns.room[column]

    def of(self, schedule: Columns) -> tuple[int, ...]:
        """The total of each kind of disruption."""
        held = schedule.held()
        amounts = self.of_placements(held).sum(axis=1)
        amounts[Disruption.LEFT_OUT] = self.baseline.counted[schedule.pair < 0].sum()
        amounts[Disruption.TRACK_ROOMS] = len(np.unique(self.track_rooms(held)[1]))
        return tuple(amounts.tolist())


def _times(problem: Problem) -> list[_When]:
    """Of each slot. Without clock times, slots stand in for minutes."""
    slots, zone = problem.instance.slots, zone_named(problem.instance.timezone)
    labels = list(map(day_of, slots))
    written = [datetime.fromisoformat(slot.start) for slot in slots if slot.start]
    timed = len(written) == len(slots)
    if timed:
        last_of_block = problem.timing.block.searchsorted(problem.timing.block, side="right") - 1
        for t, last in enumerate(last_of_block.tolist()):
            if (
                slots[t].day is None
                and written[last].hour < _DAWN
                and written[t].date() == written[last].date()
            ):
                labels[t] = (written[t].date() - timedelta(days=1)).isoformat()
    days: dict[str, list[int]] = {}
    for t, label in enumerate(labels):
        days.setdefault(label, []).append(t)
    longest, times = max(map(len, days.values())), dict[int, _When]()
    for day, own in enumerate(days.values()):
        if timed:
            first = _on_the_clock(written[own[0]], day)
            starts = {t: moment(slots[t].start or "", zone) for t in own}
            times |= {t: first.later_by(starts[t] - starts[own[0]]) for t in own}
        else:
            times |= {t: _When(day, day * longest, n) for n, t in enumerate(own)}
    return [times[t] for t in range(len(slots))]


def _on_the_clock(time: datetime, day: int) -> _When:
    return _When(day, time.toordinal() * 24 * 60, time.hour * 60 + time.minute)


def _lost_times(baseline: Baseline, times: list[_When]) -> Iterator[tuple[int, _When]]:
    """When lectures were to be whose slots are gone, if those were named by their start."""
    slots = baseline.problem.instance.slots
    if not (baseline.lost_slots and all(slot.start for slot in slots)):
        return
    starts = [datetime.fromisoformat(slot.start or "").replace(tzinfo=None) for slot in slots]
    for lecture, name in baseline.lost_slots.items():
        try:
            start = datetime.fromisoformat(name).replace(tzinfo=None)
        except ValueError:
            continue
        _, t = min((abs(other - start), t) for t, other in enumerate(starts))
        same_day = starts[t].date() == start.date()
        yield lecture, times[t].later_by(start - starts[t]) if same_day else _on_the_clock(start, -1)
