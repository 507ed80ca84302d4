"""The geometry of the report's charts."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from producer.outputs.points import Point, is_order_proven
from scheduler_core.wording import figure
from workers.jobs import Value, spelt

WIDTH, HEIGHT = 880, 340
LEFT, RIGHT, TOP, BOTTOM = 72, 860, 32, 252
"""The edges of the plot. Points without a timetable get a strip of their own beneath it."""
_MOST_LABELS = 14
_CHARACTER_WIDTH = 7


class Mark(NamedTuple):
    """A point at its place in the chart. Without a cost it has no heights."""

    x: float
    y: float | None
    bound_y: float | None
    value: Value
    point: Point


class LineChart(NamedTuple):
    """What the template draws: marks, the pairs of them that a line joins, and labels by position."""

    marks: list[Mark]
    lines: list[tuple[Mark, Mark]]
    x_labels: list[tuple[float, str]]
    y_labels: list[tuple[float, str]]
    has_room: bool
    """Whether the marks are far enough apart to have their costs and caveats written on them."""


def line_chart(points: Mapping[Value, Point], *, is_scale: bool) -> LineChart:
    """A chart of cost over one parameter. `is_scale` unless its numbers are mere names, as seeds are."""
    scheduled = [point for point in points.values() if point.scheduled]
    ends = [end for point in scheduled for end in (point.bound, point.cost) if math.isfinite(end)]
    ticks = _ticks(min(ends, default=0), max(ends, default=0))

    def height(cost: float) -> float:
        share = (max(cost, ticks[0]) - ticks[0]) / (ticks[-1] - ticks[0])
        return round(BOTTOM - (BOTTOM - TOP) * share, 1)

    # Values are evenly spaced, as they were chosen: 10, 100, 1000 is as readable as 1, 2, 3.
    spacing = (RIGHT - LEFT) / len(points)
    marks = []
    for n, (value, point) in enumerate(points.items()):
        y, bound_y = (height(point.cost), height(point.bound)) if point.scheduled else (None, None)
        marks.append(Mark(round(LEFT + spacing * (n + 0.5), 1), y, bound_y, value, point))
    longest = min(max(len(spelt(value)) for value in points), 18)
    every = math.ceil(len(points) / min(_MOST_LABELS, (RIGHT - LEFT) // (8 * longest + 12)))
    texts = [text for point in scheduled for text in (point.label, ", ".join(point.caveats))]
    y_labels = [(height(tick), figure(tick) if abs(tick) < 1e7 else f"{tick:.4g}") for tick in ticks]
    return LineChart(
        marks=marks,
        lines=[pair for pair in pairwise(marks) if is_scale and _are_joined(*pair)],
        x_labels=[(mark.x, spelt(mark.value)) for mark in marks[::every]],
        y_labels=y_labels if scheduled else [],
        has_room=_CHARACTER_WIDTH * max([6, *map(len, texts)]) <= spacing,
    )


def _are_joined(one: Mark, other: Mark) -> bool:
    are_numbers = all(isinstance(mark.value, int | float) for mark in (one, other))
    return are_numbers and is_order_proven(one.point, other.point)


def _ticks(low: float, high: float) -> list[float]:
    if high - low <= 1e-9 * abs(high):
        low, high = low - max(abs(low) / 10, 1) * bool(low), high + max(abs(high) / 10, 1)
    magnitude = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(factor * magnitude for factor in (1, 2, 5, 10) if factor * magnitude * 5 >= high - low)
    return [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]
