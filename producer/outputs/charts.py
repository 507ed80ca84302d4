"""The geometry of the report's charts."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from scheduler_core.wording import counted, figure
from workers.jobs import Value, spelt

WIDTH, HEIGHT = 880, 340
LEFT, RIGHT, TOP, BOTTOM = 72, 860, 18, 252
"""The edges of the plot. Points without a timetable get a strip of their own beneath it."""
_MOST_LABELS = 14


@dataclass(slots=True)
class Point:
    """The jobs that one mark stands for."""

    total: float = 0
    scheduled: int = 0
    outcomes: Counter[str] = field(default_factory=Counter)
    reason: int | None = None
    """The number of the first reason given for having no timetable."""

    @property
    def cost(self) -> float | None:
        """The mean cost of those that have a timetable."""
        return self.total / self.scheduled if self.scheduled else None

    @property
    def label(self) -> str:
        """That cost, rounded for a chart."""
        if self.cost is None:
            return figure(None)
        return figure(round(self.cost, 2) if abs(self.cost) >= 1 else float(f"{self.cost:.3g}"))

    @property
    def mixed(self) -> bool:
        """Whether some have a timetable and some have none."""
        return 0 < self.scheduled < self.outcomes.total()

    @property
    def sign(self) -> str:
        """The symbol for having no timetable: proven, or not."""
        return "✕" if self.outcomes["infeasible"] else "?"

    @property
    def summary(self) -> str:
        """The cost and the outcomes in words, for a tooltip."""
        outcomes = ", ".join(
            f"{count} {name}" if self.outcomes.total() > 1 else name for name, count in self.outcomes.items()
        )
        mean = f", the mean of {counted(self.scheduled, 'job')}" if self.scheduled > 1 else ""
        return f"cost {self.label}{mean} ({outcomes})" if self.scheduled else outcomes


class Mark(NamedTuple):
    """A point at its place in the chart. Without a cost it has no `y`."""

    x: float
    y: float | None
    value: str
    point: Point


class LineChart(NamedTuple):
    """What the template draws: marks, the SVG polylines between them, and labels by position."""

    marks: list[Mark]
    lines: list[str]
    x_labels: list[tuple[float, str]]
    y_labels: list[tuple[float, str]]


def line_chart(values: Sequence[Value], points: Mapping[Value, Point]) -> LineChart:
    """A chart of cost over the values of one parameter."""
    costs = [point.cost for point in points.values() if point.cost is not None]
    ticks = _ticks(min(costs, default=0), max(costs, default=0))

    def height(cost: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * (cost - ticks[0]) / (ticks[-1] - ticks[0]), 1)

    # Values are evenly spaced, as they were chosen: 10, 100, 1000 is as readable as 1, 2, 3.
    across = [round(LEFT + (RIGHT - LEFT) * (n + 0.5) / len(values), 1) for n in range(len(values))]
    marks, runs = [], [list[str]()]
    for x, value in zip(across, values, strict=True):
        point = points.get(value, Point())
        marks.append(Mark(x, None if point.cost is None else height(point.cost), spelt(value), point))
        if point.cost is None:
            runs.append([])
        else:
            runs[-1].append(f"{x},{marks[-1].y}")
    longest = min(max(len(mark.value) for mark in marks), 18)
    every = math.ceil(len(values) / min(_MOST_LABELS, (RIGHT - LEFT) // (8 * longest + 12)))
    joined = any(isinstance(value, int | float) for value in values)
    return LineChart(
        marks,
        [" ".join(run) for run in runs if len(run) > 1 and joined],
        [(mark.x, mark.value) for mark in marks[::every]],
        [(height(tick), figure(tick) if abs(tick) < 1e7 else f"{tick:.4g}") for tick in ticks],
    )


def _ticks(low: float, high: float) -> list[float]:
    if high - low <= 1e-9 * abs(high):
        low, high = low - max(abs(low) / 10, 1) * bool(low), high + max(abs(high) / 10, 1)
    magnitude = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(factor * magnitude for factor in (1, 2, 5, 10) if factor * magnitude * 5 >= high - low)
    return [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]
