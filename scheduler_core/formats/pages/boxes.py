"""Lectures and breaks as boxes on a line of time, before they have rows and columns."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from scheduler_core.formats.agenda import Day, Entry, Pause, Period, absolute, hours

_MINUTE = timedelta(minutes=1)
_LONGEST_DAY = timedelta(hours=36)
"""Slots that last longer under one heading are drawn one after another, and not to scale."""
_SLOT = 60
"""The minutes that a slot is drawn as where there is no scale."""
_BETWEEN_BLOCKS = 15
_MOST_SLOTS_KEPT = 60


@dataclass
class Box:
    """The lectures that have one room for the same minutes, or breaks that overlap."""

    start: int
    end: int
    entries: list[Entry] = field(default_factory=list)
    breaks: list[Pause] = field(default_factory=list)


@dataclass
class Axis:
    """A day's boxes in the order of their starts, and the labels that may stand beside them."""

    boxes: list[Box]
    marks: dict[int, str]
    """Labels that are always worth a line: full hours, or the slots where there is no scale."""
    starts: dict[int, str]
    """Labels for where the day begins or resumes."""
    kept: list[Box] = field(default_factory=list)
    """Slots that are drawn even if they are free."""


def is_to_scale(day: Day) -> bool:
    """Whether a day has the clock times to be drawn by its minutes."""
    if not all(period.start and period.end for period in day.periods):
        return False
    return not day.periods or _times(day.periods[-1])[1] - _times(day.periods[0])[0] <= _LONGEST_DAY


def axis_of(day: Day) -> Axis:
    """Minutes count on from the clock's time at the day's opening, so that days can be compared."""
    return _to_scale(day) if is_to_scale(day) else _slot_by_slot(day)


def _times(period: Period) -> tuple[datetime, datetime]:
    assert period.start is not None
    assert period.end is not None
    return period.start, period.end


def _to_scale(day: Day) -> Axis:
    periods = [*day.periods, *(pause.period for pause in day.breaks)]
    opening = min((_times(period)[0] for period in periods), key=absolute)

    def minute(time: datetime) -> int:
        return 60 * opening.hour + opening.minute + (absolute(time) - absolute(opening)) // _MINUTE

    def box(start: datetime, end: datetime, closing: int) -> Box:
        return Box(minute(start), max(min(minute(end), closing), minute(start) + 1))

    boxes = []
    for entry in day.entries:
        start, end = _times(entry.first)
        boxes.append(box(start, entry.end or end, minute(_times(day.periods[-1])[1])))
        boxes[-1].entries.append(entry)
    for pause in day.breaks:
        boxes.append(box(pause.start, pause.end, minute(pause.start) + 24 * 60))
        boxes[-1].breaks.append(pause)
    marks = {minute(hour): f"{hour:%H:%M}" for period in day.periods for hour in _full_hours(*_times(period))}
    starts = {minute(start): f"{start:%H:%M}" for start, _ in map(_times, day.periods)}
    return Axis(_joined(boxes), marks, starts)


def _full_hours(start: datetime, end: datetime) -> Iterator[datetime]:
    hour = absolute(start) + (-start.minute % 60) * _MINUTE
    while hour < absolute(end):
        yield hour.astimezone(start.tzinfo) if start.tzinfo else hour
        hour += 60 * _MINUTE


def _slot_by_slot(day: Day) -> Axis:
    order: list[tuple[Period, Pause | None]] = [(pause.period, pause) for pause in day.breaks]
    order += [(period, None) for period in day.periods]
    boxes, starts, minute, block = [], {}, 0, day.periods[0].block
    for period, pause in sorted(order, key=lambda item: item[0].position):
        if pause:
            boxes.append(Box(minute, minute + _SLOT, breaks=[pause]))
        else:
            minute += _BETWEEN_BLOCKS * (period.block != block)
            starts[period.position], block = minute, period.block
        minute += _SLOT
    for entry in day.entries:
        last = min(entry.last.position, day.periods[-1].position)
        boxes.append(Box(starts[entry.first.position], starts[last] + _SLOT, [entry]))
    labels = {starts[period.position]: hours(period, period) for period in day.periods}
    kept = [Box(start, start + _SLOT) for start in labels] if len(labels) <= _MOST_SLOTS_KEPT else []
    return Axis(_joined(boxes), labels, labels, kept)


def _joined(boxes: Iterable[Box]) -> list[Box]:
    """Those of one lecture or break each, with the ones that belong together made one."""
    joined: list[Box] = []
    held: dict[tuple[str, int, int], Box] = {}
    resting = None
    for box in sorted(boxes, key=lambda box: box.start):
        if box.entries:
            twin = held.setdefault((box.entries[0].room, box.start, box.end), box)
        else:
            twin = resting = resting if resting and resting.end > box.start else box
        if twin is box:
            joined.append(box)
        else:
            twin.entries += box.entries
            twin.breaks += box.breaks
            twin.end = max(twin.end, box.end)
    return joined


def overlapping(boxes: Sequence[Box]) -> Iterator[list[Box]]:
    """Runs of boxes, in the order of their starts, that share no minute with another run."""
    run: list[Box] = []
    end = 0
    for box in boxes:
        if run and box.start >= end:
            yield run
            run = []
        end = max(end, box.end) if run else box.end
        run.append(box)
    if run:
        yield run
