"""The term on the time of day in another zone."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from scheduler_core.arrays import Ints
from scheduler_core.solvers.objective.terms.term import Term, Timetable

if TYPE_CHECKING:
    from scheduler_core.solvers.mip.formulation import Formulation
    from scheduler_core.solvers.mip.program import Sums


@dataclass(frozen=True, kw_only=True)
class OutOfHours(Term):
    """A breach for each lecture that does not lie within the hours."""

    hours: str
    timezone: str

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        outside, shape = timetable.timing.outside(self.hours, self.timezone), timetable.timing.shape
        return sum(int(outside[shape[k], timetable.start[k]]) for k in own)

    def formulate(self, mip: "Formulation", own: Ints) -> "list[Sums]":
        timing = mip.problem.timing
        outside = timing.outside(self.hours, self.timezone)[timing.shape[mip.lecture[own]], mip.slot[own]]
        return [mip.taken(own[outside])]
