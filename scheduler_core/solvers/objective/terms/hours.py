"""The term on the time of day in another zone."""

from dataclasses import dataclass

from scheduler_core.solvers.objective.terms.term import Term, Timetable


@dataclass(frozen=True, kw_only=True)
class OutOfHours(Term):
    """A breach for each lecture that does not lie within the hours."""

    hours: str
    timezone: str

    def breaches(self, own: list[int], timetable: Timetable) -> int:
        outside, shape = timetable.timing.outside(self.hours, self.timezone), timetable.timing.shape
        return sum(int(outside[shape[k], timetable.start[k]]) for k in own)
