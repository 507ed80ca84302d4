"""The costs of a problem as whole numbers, such that no placement costs less than 0."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from scheduler_core.arrays import Ints, spans
from scheduler_core.model.tables import CostTable
from scheduler_core.solvers.objective.scale import Scale
from scheduler_core.solvers.problem.baseline import Baseline
from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.problem.features import Feature
from scheduler_core.solvers.problem.problem import Problem


@dataclass(frozen=True, slots=True)
class Costs:
    """Tables in units of `scale`. A schedule's true cost is its total here plus `offset`."""

    problem: Problem
    scale: Scale
    offset: int
    room_slot: Ints
    attendee_slot: Ints
    pair: Ints
    lecture_room: Ints | None = None
    lecture_start: Ints | None = None
    full: CostTable | None = None
    full_least: int = 0
    """Taken off each entry of `full` as it is read, since a sparse table cannot be shifted."""
    drop: Ints | None = None
    """The cost of leaving out each lecture that may be left out."""
    weights: Mapping[int, int] = field(default_factory=dict)
    """The cost of a breach of each wish, by its position in the instance's rules."""
    baseline: Baseline | None = None
    move: int = 0
    """The cost of each move away from the baseline."""
    capped: bool = False
    """Whether some entries were lowered, so that these costs bound a schedule's but may not equal it."""

    @classmethod
    def zero(cls, problem: Problem) -> "Costs":
        return cls(
            problem,
            Scale(Fraction(1), exact=True),
            0,
            np.zeros((problem.rooms, problem.slots), dtype=np.int64),
            np.zeros((problem.attendees, problem.slots), dtype=np.int64),
            np.zeros(len(problem.pair_lecture), dtype=np.int64),
        )

    @property
    def features(self) -> Feature:
        """One for each part that a flow cannot price."""
        found = Feature.NONE
        for part, feature in (
            (self.lecture_room, Feature.ROOM_FIT),
            (self.lecture_start, Feature.START_COSTS),
            (self.full, Feature.FULL_COSTS),
            (self.baseline, Feature.BASELINE),
        ):
            if part is not None:
                found |= feature
        return found

    def of(self, columns: Columns) -> Ints:
        """The cost of each placement."""
        problem = self.problem
        pair, slot, room = columns
        lecture, lecturer = problem.pair_lecture[pair], problem.pair_lecturer[pair]
        total = self.of_times(pair, slot)
        if not problem.demands:
            total += self.room_slot[room, slot]
        elif self.room_slot.any():
            which, covered = spans(slot, problem.ends(lecture, slot) - slot)
            np.add.at(total, which, self.room_slot[room[which], covered])
        if self.lecture_room is not None:
            total += self.lecture_room[lecture, room]
        if self.full is not None:
            total += self.full.at(room, lecturer, lecture, slot).astype(np.int64) - self.full_least
        if self.baseline and self.move:
            total += self.move * self.baseline.strays(columns)
        return total

    def of_times(self, pair: Ints, slot: Ints) -> Ints:
        """The part of each placement's cost that its room has no bearing on."""
        problem = self.problem
        lecture, total = problem.pair_lecture[pair], self.pair[pair]
        if not problem.demands:
            total += self.attendee_slot[problem.pair_lecturer[pair], slot]
        elif self.attendee_slot.any():
            which, covered = spans(slot, problem.ends(lecture, slot) - slot)
            entry, attendee = problem.crews_of(pair[which])
            np.add.at(total, which[entry], self.attendee_slot[attendee, covered[entry]])
        if self.lecture_start is not None:
            total += self.lecture_start[lecture, slot]
        return total

    def of_leaving_out(self) -> Ints:
        """For each lecture, whether or not it may be."""
        prices = np.zeros(self.problem.lectures, dtype=np.int64) if self.drop is None else self.drop
        return prices + self.move * self.baseline.counted if self.baseline else prices

    def total(self, schedule: Columns) -> int:
        """Of a schedule's placements, and of the lectures that it leaves out."""
        held = schedule.held()
        total = int(self.of(held).sum())
        return total if held is schedule else total + int(self.of_leaving_out()[schedule.pair < 0].sum())

    def dearest(self) -> int:
        """No placement costs more than this."""
        problem = self.problem
        per_slot = self.room_slot.max(initial=0) + self.attendee_slot.max(initial=0) * problem.largest_crew
        tables = (self.pair, self.lecture_room, self.lecture_start)
        once = sum(int(table.max(initial=0)) for table in tables if table is not None)
        full = 0 if self.full is None else int(self.full.values.max(initial=0)) - self.full_least
        return int(per_slot) * int(problem.longest.max(initial=1)) + once + full + self.move

    def real(self, units: float) -> float:
        """A schedule's total, or a bound on it, in the user's terms."""
        if isinstance(units, int) and self.scale.unit == 1:
            return units + self.offset
        value = self.exactly(units)
        return int(value) if value.denominator == 1 else float(value)

    def exactly(self, units: float) -> Fraction:
        """The same without rounding."""
        return (Fraction(units) + self.offset) * self.scale.unit
