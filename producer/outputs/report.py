"""One page that shows how cost changes over what a sweep varied, and where no timetable exists."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

from producer.batch import Batch
from producer.outputs import charts
from producer.outputs.findings import findings, meanings
from producer.outputs.origin import Origin
from producer.outputs.points import Point, Ranking, Sample
from producer.outputs.tidy import NOT_GIVEN, outcome_of, shortfalls, unmet_count
from scheduler_core.formats.pages.rendering import templates
from scheduler_core.model.result import STATUSES
from scheduler_core.wording import counted, listed
from workers.jobs import JobResult, Value, settings_of, spelt
from workers.ledger.views import BatchStatus

MAX_ROWS, MAX_REASONS, MAX_PLACES, MAX_ASSUMPTIONS = 300, 200, 4, 20
MAX_PANELS, MAX_ON_A_LINE, MAX_ON_A_MAP = 12, 400, 40

Points = dict[tuple[Value, ...], Point]


class _Row(NamedTuple):
    number: int
    name: str
    settings: str
    outcome: str
    remarks: str
    cost: float | None
    bound: float | None
    gap: float | None
    seconds: float | None


@dataclass
class _Reason:
    number: int
    outcome: str
    message: str
    changes: list[str]
    """Those that mend the first job."""
    places: list[str] = field(default_factory=list)
    jobs: int = 0


class Report:
    """Gathers a batch's jobs, and makes the page from them."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._samples: list[Sample] = []
        self._rows: list[_Row] = []
        self._reasons: dict[str, _Reason] = {}
        self._unlisted_reasons = 0
        self._assumptions: dict[str, None] = {}

    def add(self, job: JobResult) -> None:
        """Take in one job. Its schedule is not needed."""
        if len(self._rows) < MAX_ROWS:
            self._rows.append(_row(job))
        self._samples.append(Sample.of(job, self._note_reason(job)))
        self._assumptions |= dict.fromkeys(str(note) for note in job.notes if note.kind == "assumption")

    def page(self, status: BatchStatus) -> str:
        """The report as HTML."""
        solved = (sample.number for sample in self._samples if sample.outcome in STATUSES)
        origin = Origin.of(self._batch, next(solved, 0)) if self._samples else Origin("labels")
        instance_axis = _instance_axis(self._samples)
        samples = _told_apart(self._samples, instance_axis) if instance_axis else self._samples
        axes = _axes(samples)
        shown, averaged = _shown(axes, instance_axis)
        if instance_axis and averaged:  # a mean could merge instances that only share a name
            samples = [one._replace(parameters={instance_axis: one.numbered}) for one in samples]
            axes, shown, averaged = _axes(samples), [instance_axis], []
        most = MAX_ON_A_LINE if len(shown) == 1 else MAX_ON_A_MAP
        points = _points(samples, shown, averaged)
        ranking = Ranking(points.values())
        outcomes = Counter(sample.outcome for sample in samples)
        found: list[str] = []
        is_whole = len(samples) >= status.total  # else a job that is missing could prove a sentence wrong
        for name in shown:
            if is_whole and name != instance_axis:
                along = _points(samples, [name])
                by_value = {value: along[value,] for value in axes[name]}
                found += findings(name, by_value, origin, is_alone=len(along) == len(samples))
        template = templates("producer.outputs").get_template("report.html")
        return template.render(
            batch=status,
            outcomes=outcomes,
            warnings=[*shortfalls(status, outcomes), *_caveats(samples)],
            findings=found,
            meanings=list(meanings({name: axes[name] for name in axes if name != instance_axis}, origin)),
            assumptions=list(self._assumptions),
            max_assumptions=MAX_ASSUMPTIONS,
            axes=shown,
            averaged=listed([f"{name} ({counted(len(axes[name]), 'value')})" for name in averaged], 32),
            thinned=[name for name in shown if len(axes[name]) > most],
            points=list(points.values()),
            ranking=ranking,
            is_framed=any(map(ranking.is_lowest, points.values())),
            panels=list(_panels({name: _thinned(axes[name], most) for name in shown}, points)),
            reasons=list(self._reasons.values()),
            unlisted_reasons=self._unlisted_reasons,
            rows=self._rows,
            box=charts,
            spelt=spelt,
        )

    def _note_reason(self, job: JobResult) -> int | None:
        if not job.reason or job.state not in ("done", "failed"):
            return None
        if job.reason not in self._reasons:
            if len(self._reasons) == MAX_REASONS:
                self._unlisted_reasons += 1
                return None
            changes = job.explanation.advice if job.explanation else []
            self._reasons[job.reason] = _Reason(len(self._reasons) + 1, outcome_of(job), job.reason, changes)
        reason = self._reasons[job.reason]
        reason.jobs += 1
        if len(reason.places) < MAX_PLACES:
            reason.places.append(f"job {job.index} ({', '.join(settings_of(job)) or job.name or job.job})")
        return reason.number


def _row(job: JobResult) -> _Row:
    best = job.best or job
    unmet = unmet_count(best)
    remarks = (
        job.best and best.objective is not None and "best so far",
        best.dropped and f"{len(best.dropped):,} left out",
        best.partial and f"a partial timetable leaves {len(best.partial.left_out):,} out",
        unmet and f"{counted(unmet, 'wish', 'wishes')} not met",
        best.moves and counted(len(best.moves), "move"),
        job.cached and "reused from an earlier job",
    )
    return _Row(
        number=job.index,
        name=job.name or "",
        settings=", ".join(settings_of(job)),
        outcome=outcome_of(job),
        remarks=", ".join(remark for remark in remarks if remark),
        cost=best.objective,
        bound=best.bound,
        gap=best.gap,
        seconds=best.seconds,
    )


def _caveats(samples: Sequence[Sample]) -> Iterator[str]:
    scheduled = [sample for sample in samples if sample.cost is not None]
    if stopped := sum(sample.outcome not in STATUSES for sample in scheduled):
        yield f"For {counted(stopped, 'job')} without a final result, the cost is the best so far."
    if dropped := [sample.dropped for sample in scheduled if sample.dropped]:
        amount = counted(max(dropped), "lecture")
        amount = amount if min(dropped) == max(dropped) else f"up to {amount}"
        yield (
            f"Lectures are left out in {len(dropped):,} of {counted(len(scheduled), 'timetable')} "
            f"({amount}{' each' if len(dropped) > 1 else ''}). Their drop_cost is part of the cost."
        )
    if any(sample.is_replanned for sample in scheduled):
        yield "With a baseline the fewest moves come first, so a cheaper timetable with more moves may exist."


def _instance_axis(samples: Sequence[Sample]) -> str | None:
    """The name for an axis of instances, if the parameters do not tell every job from the others."""
    distinct = {frozenset(sample.parameters.items()) for sample in samples}
    if len(distinct) == len(samples) and any(distinct):
        return None
    name = "instance"
    while any(name in sample.parameters for sample in samples):
        name += "′"
    return name


def _told_apart(samples: Sequence[Sample], axis: str) -> list[Sample]:
    """The samples with their instance as a parameter: its name, and if that is shared its job's number."""
    distinct = {(sample.name, frozenset(sample.parameters.items())) for sample in samples}
    told_apart = []
    for sample in samples:
        label = sample.name if len(distinct) == len(samples) else sample.numbered
        told_apart.append(sample._replace(parameters={axis: label, **sample.parameters}))
    return told_apart


def _axes(samples: Sequence[Sample]) -> dict[str, list[Value]]:
    """Each parameter's values: numbers rising, then words as they were given, then `none`."""

    def place(value: Value) -> tuple[int, float]:
        return (0, value) if isinstance(value, int | float) else (2 if value is None else 1, 0)

    names = dict.fromkeys(name for sample in samples for name in sample.parameters)
    return {
        name: sorted(dict.fromkeys(sample.parameters.get(name, NOT_GIVEN) for sample in samples), key=place)
        for name in names
    }


def _shown(axes: Mapping[str, list[Value]], instance_axis: str | None) -> tuple[list[str], list[str]]:
    """The axes that are drawn, and those over which costs are averaged."""
    varied = [name for name in axes if len(axes[name]) > 1]
    shown = sorted(varied or list(axes)[:1], key=lambda name: (name != instance_axis, -len(axes[name])))
    if len(shown) > 1 and "seed" in shown and not instance_axis:
        shown.remove("seed")
    while math.prod(len(axes[name]) for name in shown[2:]) > MAX_PANELS:
        shown.pop()
    return shown, [name for name in varied if name not in shown]


def _points(samples: Sequence[Sample], names: Sequence[str], averaged: Sequence[str] = ()) -> Points:
    points: Points = defaultdict(Point)
    cases = defaultdict(set)
    for sample in samples:
        key = _values(sample, names)
        points[key].add(sample)
        cases[key].add(_values(sample, averaged))
    expected = max((point.outcomes.total() for point in points.values()), default=0)
    fullest = max(cases.values(), key=len, default=None)
    for key, point in points.items():
        point.expected, point.is_alike = expected, cases[key] == fullest
    return dict(points)


def _values(sample: Sample, names: Sequence[str]) -> tuple[Value, ...]:
    return tuple(sample.parameters.get(name, NOT_GIVEN) for name in names)


def _panels(axes: Mapping[str, list[Value]], points: Points) -> Iterator[dict[str, Any]]:
    names = list(axes)
    if len(names) == 1:
        along = {value: points[value,] for value in axes[names[0]]}
        yield {"line": charts.line_chart(along, is_scale=names[0] != "seed")}
    if len(names) <= 1:
        return
    across, down = axes[names[0]], axes[names[1]]
    for rest in product(*(axes[name] for name in names[2:])):
        settings = (f"{name} = {spelt(value)}" for name, value in zip(names[2:], rest, strict=True))
        yield {
            "title": ", ".join(settings),
            "across": across,
            "rows": [(y, [points.get((x, y, *rest)) for x in across]) for y in down],
        }


def _thinned(values: list[Value], most: int) -> list[Value]:
    if len(values) <= most:
        return values
    return [values[n * (len(values) - 1) // (most - 1)] for n in range(most)]
