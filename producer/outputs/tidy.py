"""One row a job, or one a group of jobs."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from producer.outputs.origin import KeptCounts
from scheduler_core.errors import InputError
from scheduler_core.model.result import STATUSES, Result
from scheduler_core.wording import counted, unknown
from workers.jobs import JobResult, Value

if TYPE_CHECKING:
    from producer.batch import Batch
    from workers.ledger.views import BatchStatus

NOT_GIVEN = "(not given)"
"""The value of a parameter that a job does not have, which is not the value `none`."""


def outcome_of(job: JobResult) -> str:
    """The status of a job's result, or else why it has none."""
    return "unreadable" if job.is_unreadable else job.status or job.state


def shortfalls(status: "BatchStatus", outcomes: Counter[str]) -> Iterator[str]:
    """Sentences on what a summary of jobs with these outcomes lacks of the whole batch."""
    if status.state == "incomplete":
        yield f"The batch is incomplete: submitting stopped after {counted(status.total, 'job')}."
    if status.state == "submitting":
        yield "The batch is incomplete: its jobs are still being submitted."
    missing = max(status.total - outcomes.total(), 0)
    lacking = {
        "unfinished": missing + outcomes["queued"] + outcomes["running"],
        **{outcome: outcomes[outcome] for outcome in ("cancelled", "failed", "unreadable")},
    }
    if total := sum(lacking.values()):
        causes = ", ".join(f"{count:,} {cause}" for cause, count in lacking.items() if count)
        yield f"There is no final result for {total:,} of {counted(status.total, 'job')}: {causes}."


def dropped_count(job: Result) -> int | None:
    """How many lectures a job's schedule, or else its partial timetable, leaves out."""
    if job.partial:
        return len(job.partial.left_out)
    return None if job.objective is None else len(job.dropped)


def unmet_count(job: Result) -> int | None:
    """How many wishes a job's schedule does not meet. One about each track, say, counts for each track."""
    if job.objective is None:
        return None
    return sum(len(wish.unmet) for wish in job.breakdown.rules) if job.breakdown else 0


_DERIVED: dict[str, Callable[[JobResult], Value]] = {
    "dropped": dropped_count,
    "unmet_wishes": unmet_count,
    # Of a job that is not done. Apart, since readers take `objective` for a final result.
    "best_objective": lambda job: job.best.objective if job.best else None,
    "best_bound": lambda job: job.best.bound if job.best else None,
    "best_dropped": lambda job: dropped_count(job.best) if job.best else None,
}
COLUMNS = (
    "job",
    "name",
    "state",
    "status",
    "objective",
    "bound",
    "gap",
    "gap_per_lecture",
    "seconds",
    "method",
    "bound_method",
    "worker",
    "attempts",
    "cached",
    "reason",
    *_DERIVED,
)
_AVERAGED = ("objective", "bound", "gap", "gap_per_lecture", "seconds")
_LEADING = 2


def header_with(parameters: Collection[str]) -> list[str]:
    """The table's header. Parameters follow the job and its name; one called like a column gets a prefix."""
    taken = {*COLUMNS, *parameters}
    names = []
    for name in parameters:
        column = name
        while name in COLUMNS and column in taken:
            column = f"param_{column}"
        names.append(column)
    return [*COLUMNS[:_LEADING], *names, *COLUMNS[_LEADING:]]


def _cell(job: JobResult, column: str) -> Value:
    value: Value = _DERIVED[column](job) if column in _DERIVED else getattr(job, column)
    return value


def fields_of(job: JobResult) -> list[Value]:
    """A job's cells under COLUMNS."""
    return [_cell(job, name) for name in COLUMNS]


def row_with(fields: list[Value], parameters: list[Value]) -> list[Value]:
    """A job's row, with its parameters where `header_with` puts them."""
    return [*fields[:_LEADING], *parameters, *fields[_LEADING:]]


@dataclass(slots=True)
class Group:
    """Sums over jobs. Costs, bounds and gaps are those of the same jobs: the ones that have a timetable."""

    outcomes: Counter[str] = field(default_factory=Counter)
    sums: dict[str, float] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)
    cheapest: float = math.inf
    dearest: float = -math.inf
    with_dropped: int = 0

    def add(self, job: JobResult) -> None:
        """Count in one job."""
        self.outcomes[outcome_of(job)] += 1
        for name in _AVERAGED if job.objective is not None else ("seconds",):
            if (value := getattr(job, name)) is not None:
                self.sums[name] = self.sums.get(name, 0) + value
                self.counts[name] += 1
        if job.objective is not None:
            self.cheapest, self.dearest = min(self.cheapest, job.objective), max(self.dearest, job.objective)
            self.with_dropped += bool(job.dropped)

    def summary(self) -> dict[str, Value]:
        """The group's cells: counts by outcome, the range of costs, and means."""
        scheduled = self.counts["objective"] > 0
        return {
            "jobs": self.outcomes.total(),
            **{outcome: self.outcomes[outcome] for outcome in (*STATUSES, "failed")},
            "min_objective": self.cheapest if scheduled else None,
            "max_objective": self.dearest if scheduled else None,
            **{f"mean_{name}": self._mean(name) for name in _AVERAGED},
            # Last, for programs that read the columns by their position.
            "cancelled": self.outcomes["cancelled"],
            "unfinished": self.outcomes["queued"] + self.outcomes["running"],
            "with_dropped": self.with_dropped,
        }

    def _mean(self, name: str) -> float | None:
        lacks_some = self.counts[name] < self.counts["objective"]
        return self.sums[name] / self.counts[name] if name in self.sums and not lacks_some else None


class Grouping:
    """Jobs grouped by their values of some parameters or columns."""

    def __init__(self, names: Sequence[str]) -> None:
        """Each name is a parameter's, or else a field's."""
        self._names = names
        self._groups: dict[tuple[Value, ...], Group] = {}
        self._known = dict.fromkeys(COLUMNS)
        self._kept = KeptCounts()

    def add(self, job: JobResult) -> None:
        """Count a job into its group."""
        self._known |= dict.fromkeys(job.parameters)
        self._kept.add(job)
        key = tuple(
            job.parameters.get(name, _cell(job, name) if name in COLUMNS else NOT_GIVEN)
            for name in self._names
        )
        if key not in self._groups:
            self._groups[key] = Group()
        self._groups[key].add(job)

    def rows(self) -> Iterator[dict[str, Value]]:
        """A row for each group. Raises InputError for a name that no job has."""
        for name in self._names:
            if name not in self._known:
                raise InputError(f"cannot group by this: {unknown('name', name, self._known)}")
        has_none = [None in column for column in zip(*self._groups, strict=True)]
        for key, group in self._groups.items():
            summary = group.summary()
            cells = {}
            for name, value, is_none_taken in zip(self._names, key, has_none, strict=True):
                is_empty = value == NOT_GIVEN and not is_none_taken
                cells[f"param_{name}" if name in summary else name] = None if is_empty else value
            yield cells | summary

    def notes(self, batch: "Batch") -> Iterator[str]:
        """What a reader of the rows must know."""
        groups = self._groups.values()
        outcomes = sum((group.outcomes for group in groups), Counter[str]())
        yield from shortfalls(batch.status(), outcomes)
        yield from self._kept.notes(batch)
        if partly := sum(0 < group.counts["objective"] < group.outcomes.total() for group in groups):
            yield (
                f"In {counted(partly, 'group')} only some jobs have a timetable, and the costs are those of "
                "these jobs alone."
            )
        if outcomes["feasible"]:
            yield (
                f"The cost of {counted(outcomes['feasible'], 'job')} is not proven least. Groups whose "
                "ranges from mean_bound to mean_objective overlap are not proven to differ."
            )
        if dropping := sum(group.with_dropped for group in groups):
            yield f"Lectures are left out in {counted(dropping, 'timetable')}; with_dropped counts these."
        if "name" in self._names and any(group.outcomes.total() > 1 for group in groups):
            yield "Jobs that share a name are in one group, even if their instances differ."
