"""One page that shows how cost changes over what a sweep varied, and where no timetable exists."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import msgspec

from producer.outputs import charts
from producer.outputs.charts import Point
from producer.outputs.tidy import dropped_count, unmet_count
from scheduler_core.formats.pages.rendering import templates
from scheduler_core.wording import counted
from workers.jobs import JobResult, Value, settings_of, spelt
from workers.ledger.views import BatchStatus

_MOST_LISTED, _MOST_REASONS, _MOST_PANELS = 300, 200, 12
_MOST_ON_A_LINE, _MOST_ON_A_MAP = 400, 40


class _Sample(NamedTuple):
    parameters: dict[str, Value]
    outcome: str
    cost: float | None
    reason: int | None


class _Reason(NamedTuple):
    number: int
    message: str
    changes: list[str]
    where: list[str]


class Report:
    """Gathers a batch's jobs, and makes the page from them."""

    def __init__(self) -> None:
        self._samples: list[_Sample] = []
        self._listed: list[tuple[JobResult, str]] = []
        self._reasons: dict[str, _Reason] = {}

    def add(self, job: JobResult) -> None:
        """Take in one job."""
        if len(self._listed) < _MOST_LISTED:
            brief = msgspec.structs.replace(job, schedule=None, moves=None, breakdown=None, partial=None)
            self._listed.append((brief, _given_up(job)))
        if job.reason and job.reason not in self._reasons and len(self._reasons) < _MOST_REASONS:
            changes = job.explanation.advice if job.explanation else []
            self._reasons[job.reason] = _Reason(len(self._reasons) + 1, job.reason, changes, [])
        if reason := self._reasons.get(job.reason or ""):
            reason.where.append(", ".join(settings_of(job)) or job.name or job.job)
        parameters = job.parameters or {"instance": job.name or job.job}
        self._samples.append(
            _Sample(parameters, job.status or job.state, job.objective, reason.number if reason else None)
        )

    def page(self, batch: BatchStatus) -> str:
        """The report as HTML."""
        axes = self._axes()
        shown = sorted(axes, key=lambda name: -len(axes[name]))
        if len(shown) > 1 and "seed" in shown:
            shown.remove("seed")
        while math.prod(len(axes[name]) for name in shown[2:]) > _MOST_PANELS:
            shown.pop()
        costs = [point.cost for point in self._points(shown).values() if point.cost is not None]
        most = _MOST_ON_A_LINE if len(shown) == 1 else _MOST_ON_A_MAP
        return (
            templates("producer.outputs")
            .get_template("report.html")
            .render(
                batch=batch,
                axes=shown,
                averaged=[name for name in axes if name not in shown],
                thinned=[name for name in shown if len(axes[name]) > most],
                findings=[
                    finding for name in shown for finding in self._findings(name, axes[name], len(shown) > 1)
                ],
                panels=list(self._panels({name: _thinned(axes[name], most) for name in shown})),
                cheapest=min(costs, default=0),
                spread=max(costs, default=0) - min(costs, default=0),
                reasons=list(self._reasons.values()),
                jobs=self._listed,
                box=charts,
                spelt=spelt,
                settings_of=settings_of,
            )
        )

    def _axes(self) -> dict[str, list[Value]]:
        seen: defaultdict[str, dict[Value, None]] = defaultdict(dict)
        for sample in self._samples:
            for name, value in sample.parameters.items():
                seen[name][value] = None
        axes = {name: _in_order(list(values)) for name, values in seen.items()}
        varied = {name: values for name, values in axes.items() if len(values) > 1}
        return varied or dict(list(axes.items())[:1])

    def _points(self, names: Sequence[str]) -> dict[tuple[Value, ...], Point]:
        points: defaultdict[tuple[Value, ...], Point] = defaultdict(Point)
        for sample in self._samples:
            point = points[tuple(sample.parameters.get(name) for name in names)]
            point.outcomes[sample.outcome] += 1
            point.reason = point.reason or sample.reason
            if sample.cost is not None:
                point.total, point.scheduled = point.total + sample.cost, point.scheduled + 1
        return points

    def _panels(self, axes: Mapping[str, list[Value]]) -> Iterator[dict[str, Any]]:
        names, points = list(axes), self._points(list(axes))
        if len(names) == 1:
            yield {
                "line": charts.line_chart(axes[names[0]], {key[0]: point for key, point in points.items()})
            }
        if len(names) <= 1:
            return
        across, down = axes[names[0]], axes[names[1]]
        for rest in product(*(axes[name] for name in names[2:])):
            yield {
                "title": ", ".join(
                    f"{name} = {spelt(value)}" for name, value in zip(names[2:], rest, strict=True)
                ),
                "across": across,
                "rows": [(y, [points[x, y, *rest] for x in across]) for y in down],
            }

    def _findings(self, name: str, values: list[Value], among_others: bool) -> Iterator[str]:
        """Only what the results prove."""
        if name in ("seed", "size") or not _numeric(values):
            return
        points = self._points([name])
        along = [points[value,] for value in values]
        first = next((n for n, point in enumerate(along) if point.scheduled), 0)
        none_below = all(set(point.outcomes) == {"infeasible"} for point in along[:first])
        if first and none_below and values[first] is not None:
            company = ", whatever the other values" if among_others else ""
            yield (
                f"A timetable needs {name} of at least {spelt(values[first])}: below that there is "
                f"none{company}."
            )
        costs = [
            point.cost
            for point in along[first:]
            if set(point.outcomes) == {"optimal"} and point.cost is not None
        ]
        if not among_others and len(costs) == len(along) - first > 1 and costs == sorted(costs, reverse=True):
            level = first + costs.index(costs[-1])
            if level < len(along) - 1:
                yield f"From {name} = {spelt(values[level])} on, the cost stays at {along[level].label}."


def _given_up(job: JobResult) -> str:
    dropped, unmet = dropped_count(job), unmet_count(job)
    parts = (dropped and f"{dropped:,} left out", unmet and f"{counted(unmet, 'wish', 'wishes')} not met")
    return ", ".join(part for part in parts if part)


def _numeric(values: Sequence[Value]) -> bool:
    return all(isinstance(value, int | float | None) for value in values)


def _in_order(values: list[Value]) -> list[Value]:
    """Numbers rise, with `none`, which is no limit, last. Names stay as they were given."""
    if not _numeric(values):
        return values
    return sorted(values, key=lambda value: math.inf if value is None else float(value))


def _thinned(values: list[Value], most: int) -> list[Value]:
    if len(values) <= most:
        return values
    return [values[n * (len(values) - 1) // (most - 1)] for n in range(most)]
