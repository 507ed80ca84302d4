"""The jobs behind each mark of a report, and what their bounds prove about the order of costs."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from typing import NamedTuple

from producer.outputs.tidy import outcome_of
from scheduler_core.wording import counted, figure
from workers.jobs import JobResult, Value


class Sample(NamedTuple):
    """What a report keeps of one job."""

    number: int
    name: str
    parameters: dict[str, Value]
    outcome: str
    cost: float | None
    bound: float
    """Minus infinity if there is none."""
    dropped: int
    is_replanned: bool
    may_move_fewer: bool
    """If so, the best timetable may cost more than this one, since moves count first."""
    reason: int | None

    @classmethod
    def of(cls, job: JobResult, reason: int | None) -> "Sample":
        """`reason` is the number under which the report lists the job's reason."""
        best = job.best or job
        bound = best.objective if best.status == "optimal" else best.bound
        is_replanned = best.moves is not None
        return cls(
            number=job.index,
            name=job.name or job.job,
            parameters=job.parameters,
            outcome=outcome_of(job),
            cost=best.objective,
            bound=-math.inf if bound is None else bound,
            dropped=len(best.dropped),
            is_replanned=is_replanned,
            may_move_fewer=is_replanned and len(best.moves or ()) != best.moves_bound,
            reason=reason,
        )

    @property
    def numbered(self) -> str:
        """A name that no other job has."""
        return f"{self.number}: {self.name}"


@dataclass(slots=True)
class Point:
    """The jobs that one mark stands for. The least possible cost lies between `bound` and `cost`."""

    outcomes: Counter[str] = field(default_factory=Counter)
    scheduled: list[Sample] = field(default_factory=list)
    """Those that have a timetable."""
    reason: int | None = None
    """The number of the first reason that a job gives."""
    expected: int = 0
    """How many jobs the fullest point of the chart has."""
    is_alike: bool = True
    """Whether it is a mean over the same values as that point."""

    def add(self, sample: Sample) -> None:
        """Count in one job."""
        self.outcomes[sample.outcome] += 1
        self.reason = self.reason or sample.reason
        if sample.cost is not None:
            self.scheduled.append(sample)

    @property
    def cost(self) -> float:
        """The mean cost of the timetables. There must be one."""
        return _mean([sample.cost or 0 for sample in self.scheduled])

    @property
    def bound(self) -> float:
        """The mean of their bounds."""
        return _mean([sample.bound for sample in self.scheduled])

    @property
    def is_proven(self) -> bool:
        """Whether each timetable is proven best."""
        return all(one.bound == one.cost and not one.may_move_fewer for one in self.scheduled)

    @property
    def is_comparable(self) -> bool:
        """Whether its cost stands for the same jobs as that of other points, and its bounds hold."""
        is_full = self.is_alike and 0 < len(self.scheduled) == self.expected
        return is_full and not any(sample.may_move_fewer for sample in self.scheduled)

    @property
    def is_infeasible(self) -> bool:
        """Whether every job is proven to have no timetable."""
        return set(self.outcomes) == {"infeasible"}

    @property
    def dropped(self) -> int:
        """The most lectures that one of its timetables leaves out."""
        return max((sample.dropped for sample in self.scheduled), default=0)

    @property
    def label(self) -> str:
        """The cost, or the range in which the least cost lies, rounded for a chart."""
        if self.bound == self.cost:
            return _rounded(self.cost)
        # Outwards, so that the range stays true.
        highest = _rounded(self.cost, ROUND_CEILING)
        return (
            f"≤ {highest}" if self.bound == -math.inf else f"{_rounded(self.bound, ROUND_FLOOR)} to {highest}"
        )

    @property
    def caveats(self) -> list[str]:
        """What a reader of the cost must know, in a few words each."""
        caveats = []
        if 0 < len(self.scheduled) < self.expected:
            caveats.append(f"{len(self.scheduled):,} of {self.expected:,} jobs")
        elif not self.is_alike:
            caveats.append("a mean over other values")
        if self.dropped:
            is_same = all(sample.dropped == self.dropped for sample in self.scheduled)
            caveats.append(f"{self.dropped:,} left out" if is_same else f"up to {self.dropped:,} left out")
        if any(sample.outcome not in ("optimal", "feasible") for sample in self.scheduled):
            caveats.append("best so far")
        if any(sample.may_move_fewer for sample in self.scheduled):
            caveats.append("moves not proven")
        return caveats

    @property
    def tally(self) -> str:
        """The outcomes in words."""
        if self.outcomes.total() == 1:
            return next(iter(self.outcomes))
        return ", ".join(f"{count:,} {outcome}" for outcome, count in self.outcomes.items())

    @property
    def summary(self) -> str:
        """The cost and the outcomes in words, for a tooltip."""
        if not self.scheduled:
            return self.tally
        mean = [f"the mean of {counted(len(self.scheduled), 'job')}"] if len(self.scheduled) > 1 else []
        return f"{', '.join([f'cost {self.label}', *mean, *self.caveats])} ({self.tally})"


def is_order_proven(one: Point, other: Point) -> bool:
    """Whether it is proven which of two points costs less, or that they cost the same."""
    if not (one.is_comparable and other.is_comparable):
        return False
    return one.cost < other.bound or other.cost < one.bound or (one.is_proven and other.is_proven)


class Ranking:
    """What the bounds prove among the comparable points of a chart."""

    def __init__(self, points: Iterable[Point]) -> None:
        ranges = sorted((point.bound, point.cost) for point in points if point.is_comparable)
        self._ranges = ranges
        # Ranges that overlap, directly or through others, form a tier. Only tiers are proven to differ.
        self._tiers: dict[tuple[float, float], float] = {}
        tier, highest = None, -math.inf
        for bound, cost in ranges:
            if tier is None or bound > highest:
                tier = cost
            self._tiers[bound, cost] = tier
            highest = max(highest, cost)
        self._cheapest = min(self._tiers.values(), default=0)
        self._spread = max(self._tiers.values(), default=0) - self._cheapest

    def heat(self, point: Point) -> float:
        """From 0 to 1. Of two comparable points, the one with more is proven to cost more."""
        return round((self._tiers[point.bound, point.cost] - self._cheapest) / (self._spread or 1), 2)

    def is_lowest(self, point: Point) -> bool:
        """Whether it is proven that no other costs less, and that some cost more."""
        if not point.is_comparable or point.cost >= self._ranges[-1][0]:
            return False
        is_first = self._ranges[0] == (point.bound, point.cost)
        lowest_other_bound, _ = self._ranges[1 if is_first else 0]
        return point.cost <= lowest_other_bound


def _mean(values: list[float]) -> float:
    if len(values) == 1 and isinstance(values[0], int):
        return values[0]
    # Rounded, or the noise of floats would tell equal costs apart.
    return float(f"{math.fsum(values) / len(values):.13g}")


def _rounded(cost: float, rounding: str = ROUND_HALF_EVEN) -> str:
    digits = len(str(int(abs(cost)))) + 2
    return figure(float(Context(digits, rounding).create_decimal(repr(cost))))
