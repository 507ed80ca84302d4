"""Which slots a lecture takes from each start, and the days and blocks in which slots lie."""

from datetime import UTC, datetime, timedelta
from functools import cached_property

import numpy as np

from scheduler_core.arrays import Bools, Ints
from scheduler_core.model.clock import blocks, daily_hours, day_of, moment, zone_named
from scheduler_core.model.instance import Instance

_TICK = timedelta(microseconds=1)
_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
_DAY = timedelta(days=1) // _TICK
_MINUTE = timedelta(minutes=1) // _TICK


class Timing:
    """Lectures of one *shape* (length or minutes, and changeover) share a row of each table by start.

    Attributes:
        shape: Of each lecture.
        end: The first slot after the lecture.
        cleared: The first slot in which another lecture may start in its room.
        in_block: Whether the lecture ends within the block in which it starts.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        slots = len(instance.slots)
        shapes: dict[tuple[int, int | None, int], int] = {}
        keys = [
            (k.length, k.minutes, instance.changeover if k.changeover is None else k.changeover)
            for k in instance.lectures
        ]
        self.shape: Ints = np.array([shapes.setdefault(key, len(shapes)) for key in keys], dtype=np.int64)
        self._shapes = list(shapes)
        runs = blocks(instance.slots, instance.timezone)
        self.block: Ints = np.arange(len(runs)).repeat([len(run) for run in runs])
        self.blocks = len(runs)
        self._outside: dict[tuple[str, str], Bools] = {}
        block_end = np.array([run.stop for run in runs], dtype=np.int64)[self.block]
        ends = np.zeros((len(shapes), slots), dtype=np.int64)
        for row, (length, minutes, _) in zip(ends, shapes, strict=True):
            if minutes is None:
                row[:] = np.arange(slots) + length
            else:
                row[:] = self._ticks[1].searchsorted(self._ticks[0] + minutes * _MINUTE) + 1
        self.in_block: Bools = ends <= block_end
        self.end: Ints = np.minimum(ends, slots)
        self.cleared = self.after([changeover for _, _, changeover in shapes])

    @cached_property
    def day(self) -> Ints:
        """Of each slot, numbered in the order met."""
        days: dict[str, int] = {}
        labels = map(day_of, self._instance.slots)
        return np.array([days.setdefault(label, len(days)) for label in labels], dtype=np.int64)

    @cached_property
    def days(self) -> int:
        return int(self.day.max(initial=-1)) + 1

    def after(self, pauses: list[int] | int) -> Ints:
        """By shape and start: the first slot that begins at least so many minutes after the lecture."""
        pauses = [pauses] * len(self._shapes) if isinstance(pauses, int) else pauses
        if not any(pauses):
            return self.end
        begins, ends = self._ticks
        first_free = self.end.copy()
        for row, (_, minutes, _), pause in zip(first_free, self._shapes, pauses, strict=True):
            over = ends[row - 1] if minutes is None else begins + minutes * _MINUTE
            np.maximum(row, begins.searchsorted(over + pause * _MINUTE), out=row)
        return first_free

    def outside(self, hours: str, timezone: str) -> Bools:
        """By shape and start: whether the lecture leaves these hours of the day in that zone."""
        if (hours, timezone) not in self._outside:
            (begins, ends), zone = self._ticks, zone_named(timezone)
            opening, length = (time // _TICK for time in daily_hours(hours))
            offsets = [(_EPOCH + tick * _TICK).astimezone(zone).utcoffset() for tick in begins.tolist()]
            since_opening = (
                begins + [(offset or timedelta()) // _TICK for offset in offsets] - opening
            ) % _DAY
            durations = ends[self.end - 1] - begins
            for row, (_, minutes, _) in zip(durations, self._shapes, strict=True):
                if minutes is not None:
                    row[:] = minutes * _MINUTE
            self._outside[hours, timezone] = since_opening + durations > length
        return self._outside[hours, timezone]

    @cached_property
    def _ticks(self) -> tuple[Ints, Ints]:
        """When each slot begins and ends. Only instances with clock times get to ask."""
        zone = zone_named(self._instance.timezone)

        def ticks(text: str | None) -> int:
            return (moment(text or "", zone).replace(tzinfo=UTC) - _EPOCH) // _TICK

        slots = self._instance.slots
        begins = np.array([ticks(slot.start) for slot in slots], dtype=np.int64)
        return begins, np.array([ticks(slot.end) for slot in slots], dtype=np.int64)
