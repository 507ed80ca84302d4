"""One row a job, or one a group of jobs."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from scheduler_core.errors import InputError
from scheduler_core.model.result import STATUSES
from scheduler_core.wording import unknown
from workers.jobs import JobResult, Value


def dropped_count(job: JobResult) -> int | None:
    """How many lectures a job's schedule, or else its partial timetable, leaves out."""
    if job.partial:
        return len(job.partial.left_out)
    return None if job.objective is None else len(job.dropped)


def unmet_count(job: JobResult) -> int | None:
    """How many wishes a job's schedule does not meet. One about each track, say, counts for each track."""
    if job.objective is None:
        return None
    return sum(len(wish.unmet) for wish in job.breakdown.rules) if job.breakdown else 0


_COUNTED = {"dropped": dropped_count, "unmet_wishes": unmet_count}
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
    *_COUNTED,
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
    value: Value = _COUNTED[column](job) if column in _COUNTED else getattr(job, column)
    return value


def fields_of(job: JobResult) -> list[Value]:
    """A job's cells under COLUMNS."""
    return [_cell(job, name) for name in COLUMNS]


def row_with(fields: list[Value], parameters: list[Value]) -> list[Value]:
    """A job's row, with its parameters where `header_with` puts them."""
    return [*fields[:_LEADING], *parameters, *fields[_LEADING:]]


@dataclass(slots=True)
class Group:
    """Sums over jobs. Means are over those that have the figure."""

    outcomes: Counter[str] = field(default_factory=Counter)
    sums: dict[str, float] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)
    cheapest: float = math.inf
    dearest: float = -math.inf

    def add(self, job: JobResult) -> None:
        """Count in one job."""
        self.outcomes[job.status or job.state] += 1
        for name in _AVERAGED:
            if (value := getattr(job, name)) is not None:
                self.sums[name] = self.sums.get(name, 0) + value
                self.counts[name] += 1
        if job.objective is not None:
            self.cheapest, self.dearest = min(self.cheapest, job.objective), max(self.dearest, job.objective)

    def summary(self) -> dict[str, Value]:
        """The group's cells: counts by outcome, the range of costs, and means."""
        scheduled = self.counts["objective"] > 0
        return {
            "jobs": self.outcomes.total(),
            **{outcome: self.outcomes[outcome] for outcome in (*STATUSES, "failed")},
            "min_objective": self.cheapest if scheduled else None,
            "max_objective": self.dearest if scheduled else None,
            **{
                f"mean_{name}": self.sums[name] / self.counts[name] if name in self.sums else None
                for name in _AVERAGED
            },
        }


class Grouping:
    """Jobs grouped by their values of some parameters or columns."""

    def __init__(self, names: Sequence[str]) -> None:
        """Each name is a parameter's, or else a field's."""
        self._names = names
        self._groups: dict[tuple[Value, ...], Group] = {}
        self._known = dict.fromkeys(COLUMNS)

    def add(self, job: JobResult) -> None:
        """Count a job into its group."""
        self._known |= dict.fromkeys(job.parameters)
        key = tuple(
            job.parameters.get(name, _cell(job, name) if name in COLUMNS else None) for name in self._names
        )
        if key not in self._groups:
            self._groups[key] = Group()
        self._groups[key].add(job)

    def rows(self) -> Iterator[dict[str, Value]]:
        """A row for each group. Raises InputError for a name that no job has."""
        for name in self._names:
            if name not in self._known:
                raise InputError(f"cannot group by this: {unknown('name', name, self._known)}")
        for key, group in self._groups.items():
            summary = group.summary()
            names = [f"param_{name}" if name in summary else name for name in self._names]
            yield {**dict(zip(names, key, strict=True)), **summary}
