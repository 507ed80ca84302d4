"""Gives boxes their rows and columns. A row stands for five minutes in every column."""

from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from scheduler_core.formats.agenda import Day
from scheduler_core.formats.pages.boxes import Axis, Box, axis_of, overlapping

_ROW = 5
"""Minutes."""
_LONGEST_STRETCH = 120
"""The minutes without a start or an end that are drawn in full, however short other lectures are."""


class Column(NamedTuple):
    """The heading of a room or a day. A room that holds several lectures at once has several lanes."""

    name: str
    lanes: int = 1


class Placed(NamedTuple):
    """A box at its place. Rows and lanes count from 0."""

    box: Box
    row: int
    rows: int
    lane: int
    lanes: int
    names_room: bool
    """Whether the heading above it does not."""
    day: str | None = None
    """The heading of its day, if it is the first in a column that is one."""


@dataclass
class Grid:
    """Columns side by side, with time running down."""

    corner: str
    columns: list[Column]
    placed: list[Placed]
    labels: list[tuple[int, str]]
    """Each with its row."""
    rows: int
    short_rows: float
    """How many a short lecture takes, which is what must be tall enough to read."""

    @property
    def lanes(self) -> int:
        """Of all columns."""
        return sum(column.lanes for column in self.columns)

    @property
    def label_width(self) -> int:
        """In characters. A longer label wraps."""
        return min(max([5, *(len(text) for _, text in self.labels)]), 16)


def short_minutes(axes: Iterable[Axis]) -> int:
    """The length of a short lecture: few are shorter, and those stretch their rows to fit their text."""
    lengths = sorted(box.end - box.start for axis in axes for box in axis.boxes if box.entries)
    return min(max(lengths[len(lengths) // 6], 15), 120) if lengths else 60


class _Rows:
    """The row at which each start, end and label lies. Time in which nothing starts or ends is cut short."""

    def __init__(self, axis: Axis, short: int) -> None:
        boxes = [*axis.boxes, *axis.kept]
        held = sorted((box for box in boxes if not box.breaks), key=lambda box: box.start)
        edges = sorted({minute for box in boxes for minute in (box.start, box.end)})
        longest = max(_LONGEST_STRETCH, 3 * short)
        cut = [range(start + 1, end) for start, end in pairwise(edges) if end - start > longest]
        busy, labels = [], {}
        for run in overlapping(held):
            busy.append(span := range(run[0].start, max(box.end for box in run)))
            labels[span.start] = axis.starts[span.start]
            if run[-1].start > span.start:
                # A label needs some height, and so keeps its distance from the others and from the end.
                clear = range(span.start + short // 2, span.stop - short // 3)
                labels |= {at: text for at, text in axis.marks.items() if at in clear and not _in(at, cut)}
        edges = sorted({*edges, *labels})
        heights = []
        for start, end in pairwise(edges):
            most = longest if _in(start, busy) else 0.6 * short
            heights.append(max(min(round(end / _ROW) - round(start / _ROW), round(most / _ROW)), 1))
        self._at = dict(zip(edges, accumulate(heights, initial=0), strict=False))
        self.count = sum(heights)
        self.labels = [(self._at[minute], text) for minute, text in sorted(labels.items())]

    def of(self, box: Box) -> tuple[int, int]:
        """Its first row, and how many it takes."""
        return self._at[box.start], self._at[box.end] - self._at[box.start]


def _in(minute: int, spans: Iterable[range]) -> bool:
    return any(minute in span for span in spans)


def by_rooms(corner: str, axis: Axis, rooms: Sequence[str], plenary: Set[str], short: int) -> Grid:
    """A day in these rooms. Breaks span them all, and so does a `plenary` lecture with none beside it."""
    alone = [run[0] for run in overlapping(axis.boxes) if len(run) == 1 and len(run[0].entries) == 1]
    spanning = {id(box) for box in alone if box.entries[0].lecture.id in plenary}
    spanning |= {id(box) for box in axis.boxes if box.breaks}
    own: dict[str, list[Box]] = {room: [] for room in rooms}
    for box in axis.boxes:
        if id(box) not in spanning and box.entries[0].room in own:
            own[box.entries[0].room].append(box)
    columns, lanes_of, left = [], {}, 0
    for room, boxes in own.items():
        runs = [(run, _lanes(run)) for run in overlapping(boxes)]
        width = max((max(lanes) + 1 for _, lanes in runs), default=1)
        for run, lanes in runs:
            for box, lane in zip(run, lanes, strict=True):
                lanes_of[id(box)] = (left + lane, width if len(run) == 1 else 1)
        columns.append(Column(room, width))
        left += width
    lanes_of |= dict.fromkeys(spanning, (0, max(left, 1)))
    boxes = [box for box in axis.boxes if id(box) in lanes_of]
    rows = _Rows(replace(axis, boxes=boxes), short)
    placed = [Placed(box, *rows.of(box), *lanes_of[id(box)], id(box) in spanning) for box in boxes]
    return Grid(corner, columns, placed, rows.labels, rows.count, short / _ROW)


def _lanes(run: Sequence[Box]) -> list[int]:
    """For each box, the first lane that is free at its start."""
    free_from: list[int] = []
    lanes = []
    for box in run:
        lane = next((n for n, end in enumerate(free_from) if end <= box.start), len(free_from))
        free_from[lane : lane + 1] = [box.end]
        lanes.append(lane)
    return lanes


def by_days(days: Sequence[Day], short: int) -> Grid:
    """Days side by side, in each of which one thing follows another."""
    axes = list(map(axis_of, days))
    whole = Axis([], {}, {})
    for axis in axes:
        whole.boxes += axis.boxes
        whole.marks |= axis.marks
        whole.starts |= axis.starts
    rows = _Rows(whole, short)
    placed = [
        Placed(box, *rows.of(box), lane, 1, True, None if n else day.heading)
        for lane, (day, axis) in enumerate(zip(days, axes, strict=True))
        for n, box in enumerate(axis.boxes)
    ]
    return Grid("", [Column(day.short) for day in days], placed, rows.labels, rows.count, short / _ROW)
